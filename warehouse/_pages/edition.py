"""What the pages show of one reports.duckdb. It is read once, and then answers for any period."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any

import pandas as pd

from rimewatch.losses._totals.parts import EVENT
from rimewatch.report._statements.period import PeriodTotals, latest_winter, seasons
from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._pages import page_data
from warehouse._reports.day_ahead import latest_farm_outlook
from warehouse._reports.period_data import History, read_history

_MOST_PERIODS = 32


@dataclass(eq=False)
class Edition:
    history: History
    turbines: list[dict[str, Any]]
    """With each one's latest readings."""
    alarms: list[dict[str, Any]]
    """The open ones, the gravest first."""
    live_events: pd.DataFrame
    outlook: pd.DataFrame
    outlook_skill: pd.DataFrame
    farm_outlook: pd.DataFrame
    turbine_details: dict[str, pd.DataFrame]
    _totals: dict[tuple[date, date], PeriodTotals] = field(default_factory=dict)

    def totals(self, first: date, last: date) -> PeriodTotals:
        found = self._totals.get((first, last))
        if found is None:
            found = self.history.totals(first, last)
            recent = list(self._totals.items())[-_MOST_PERIODS:]
            self._totals = dict(recent) | {(first, last): found}
        return found

    def event(self, event_id: str) -> Any:
        """As it stands now; or, if it is gone, as a closed month shows it. Else None."""
        for events in (self.live_events, self.history.events.sort_values("month")):
            for row in events[events["event_id"] == event_id].itertuples():
                return row
        return None

    @cached_property
    def seasons(self) -> pd.DataFrame:
        """Those with data, the latest first."""
        return seasons(self.history.days, self.history.settings)

    @cached_property
    def winter(self) -> tuple[date, date] | None:
        days = self.history.days
        return latest_winter(days, self.history.settings) if len(days) else None

    @cached_property
    def forecast_c(self) -> dict[str, list[tuple[datetime, float]]]:
        """The air at each turbine, by the hour."""
        known = self.outlook.dropna(subset="temperature_c")
        return {
            str(name): list(zip(own["timestamp"], own["temperature_c"], strict=True))
            for name, own in known.groupby("turbine_id")
        }


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """With None for all that is missing."""
    rows: list[dict[str, Any]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return rows


def read_edition(site: Site) -> Edition:
    with open_reports(site) as reports:
        return Edition(
            read_history(reports, site, only_split=EVENT),
            _rows(page_data.turbines(reports)),
            _rows(page_data.open_alarms(reports)),
            page_data.live_events(reports),
            *page_data.outlook(reports),
            latest_farm_outlook(reports),
            page_data.turbine_details(reports),
        )
