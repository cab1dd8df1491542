"""Released functions on frames. The product's own stages work on ``Columns``."""

from collections.abc import Mapping

import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.losses._intervals.accounting import account_for, no_findings
from rimewatch.losses._totals.events import events_in
from rimewatch.losses._totals.periods import totals_by_day


def account(
    rows: pd.DataFrame, found: pd.DataFrame, warm_figures: Mapping[str, float] | None = None
) -> pd.DataFrame:
    return account_for(Columns.of(rows), Columns.of(found), warm_figures).frame(rows.index)


def nothing_found(rows: pd.DataFrame) -> pd.DataFrame:
    return no_findings(Columns.of(rows)).frame(rows.index)


def find_events(intervals: pd.DataFrame, max_gap_hours: float) -> pd.DataFrame:
    return events_in(Columns.of(intervals), max_gap_hours).frame()


def daily_totals(intervals: pd.DataFrame, zone: str) -> pd.DataFrame:
    return totals_by_day(Columns.of(intervals), zone).frame()
