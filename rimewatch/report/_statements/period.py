"""The figures of any period of days, by turbine and for the farm."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.losses._intervals.money import summed_money
from rimewatch.losses._totals.periods import TOTALS, midnight_utc, with_shares
from rimewatch.report._html.summary import added_up
from rimewatch.settings import SiteSettings


@dataclass
class PeriodTotals:
    turbines: pd.DataFrame
    farm: pd.Series


def period_totals(
    terms: pd.DataFrame,
    first_days: pd.Series,
    first: pd.Timestamp,
    last: pd.Timestamp,
    site: SiteSettings,
) -> PeriodTotals:
    """``terms`` has the period's days, and ``first_days`` every turbine's first day with data."""
    stated = {name: site.turbine(name) for name in first_days.index}
    # The farm's own first days count whole, so that a period which the data only touches shows it.
    since = [
        pd.Timestamp(
            own.commissioned
            or (first if first_days[name] == first_days.min() else first_days[name])
        )
        for name, own in stated.items()
    ]
    until = [pd.Timestamp(own.retired or last) for own in stated.values()]
    begins = np.maximum(np.array(since, "datetime64[D]"), np.datetime64(first, "D"))
    ends = np.minimum(np.array(until, "datetime64[D]"), np.datetime64(last, "D")) + 1
    hours = pd.Series(
        (midnight_utc(ends, site) - midnight_utc(begins, site)).total_seconds() / 3600,
        first_days.index,
    )
    table = terms.groupby("turbine_id")[[*TOTALS, "t19_loss_kwh"]].sum(min_count=1)
    table = table.assign(**summed_money(terms, [terms["turbine_id"]]))
    hours = hours[(hours > 0) | hours.index.isin(table.index)].clip(lower=1)
    table = with_shares(table.reindex(hours.index), site)
    table["coverage_pct"] = (100 * table["known_hours"].fillna(0) / hours).clip(upper=100)
    farm = added_up(table)
    farm["coverage_pct"] = min(100 * table["known_hours"].sum() / max(hours.sum(), 1), 100)
    farm["t19_loss_kwh"] = table["t19_loss_kwh"].sum(min_count=1)
    return PeriodTotals(table.rename_axis("turbine_id").reset_index(), farm)
