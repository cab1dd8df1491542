"""A site's report tables, and the API's answers, as frames and charts for a notebook."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from rimewatch.errors import InputError, RimewatchError
from rimewatch.losses._totals.periods import midnight_utc
from rimewatch.report._notebook import figures
from rimewatch.report._notebook.summary import summary_html
from rimewatch.site import Site
from warehouse._db.declare import quoted
from warehouse._db.reading import open_reports
from warehouse._pages import listings
from warehouse._pages.traces import find_trace
from warehouse._pages.turbine_data import read_measurements
from warehouse._reports.period_data import read_statement, require_period
from warehouse._reports.published import is_of_this_release, table_sizes

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Day: TypeAlias = date | str | None
_LISTED_TABLES = {"events": "icing_events", "alarms": "alarms", "outlook": "icing_outlook"}
_ALL_ROWS = 10**12
_HELD = (
    "The measurements cannot be read: a run or another program holds warehouse.duckdb, or it is "
    "missing. Try again when that has ended. The tables can be read meanwhile."
)


class SiteReports:
    """Each table is read when it is asked for, as the latest run left it. No run is held up.

    ``first`` and ``last`` are days of the site's zone, both included, as dates or as
    ``"2024-02-01"``. Without them the period is all of the data.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._sizes()

    def _sizes(self) -> dict[str, int]:
        with open_reports(self._site) as reports:
            return table_sizes(reports)

    @property
    def tables(self) -> list[str]:
        return list(self._sizes())

    def table(self, name: str) -> pd.DataFrame:
        """Also ``site[name]`` and ``site.name``. Times are in UTC, and days are the site's."""
        with open_reports(self._site) as reports:
            if name not in (names := table_sizes(reports)):
                raise InputError(f"There is no table {name!r}. There are {', '.join(names)}.")
            found = reports.table(quoted(name))
            types = dict(zip(found.columns, map(str, found.types), strict=True))
            frame = found.df()
        for column in frame:
            if types[column] == "TIMESTAMP":
                frame[column] = frame[column].dt.tz_localize("UTC")
        return frame

    __getitem__ = table

    def read_losses(self, first: Day = None, last: Day = None) -> pd.DataFrame:
        """Each turbine's figures, as in the period's statement.

        ``attrs`` has the farm's ``figures``, the ``cautions``, and the days ``from`` and ``to``.
        """
        contents = read_statement(self._current(), *self._period(first, last))
        frame = pd.DataFrame(contents["turbines"])
        numbers = frame.filter(regex="_(kwh|hours|pct|money)$")
        frame = frame.astype(dict.fromkeys(numbers, float))
        frame["currency"] = contents["figures"]["currency"]
        frame.attrs = {name: contents[name] for name in ("from", "to", "figures", "cautions")}
        return frame

    def read_events(
        self, first: Day = None, last: Day = None, turbine: str | None = None
    ) -> pd.DataFrame:
        """The rows of ``icing_events`` that touch the period, each with its whole loss."""
        return self._listed("events", first, last, turbine)

    def read_alarms(
        self,
        first: Day = None,
        last: Day = None,
        turbine: str | None = None,
        only_open: bool = False,
    ) -> pd.DataFrame:
        """The rows of ``alarms`` that were open in the period."""
        return self._listed("alarms", first, last, turbine, only_open)

    def read_outlook(
        self, first: Day = None, last: Day = None, turbine: str | None = None
    ) -> pd.DataFrame:
        """The latest issue in ``icing_outlook``. Its ``issued_utc`` says how old it is."""
        return self._listed("outlook", first, last, turbine)

    def plot_event(self, event: str | pd.Series | None = None) -> "Figure":
        """Power, wind and temperature round an event, beside the neighbours'.

        ``event`` is the ``event_id`` or the row of an event, which may be a doubtful one. By
        default it is the costliest.
        """
        site = self._current()
        others = [self.table("doubtful_events"), self.table("live_events")]
        chosen = figures.choose_event(event, self.table("icing_events"), others)
        start, end = (chosen[name].tz_convert(None) for name in ("start_utc", "end_utc"))
        trace = find_trace(site, chosen["turbine_id"], start, end, chosen)
        if trace is None:
            raise RimewatchError(_HELD)
        return figures.event_figure(trace, chosen, site.settings.timezone)

    def plot_power_curve(
        self, turbine: str | None = None, first: Day = None, last: Day = None
    ) -> "Figure":
        """A turbine's power against the wind, with its iced points and today's reference curve."""
        site = self._current()
        newest = self.table("turbines").set_index("turbine_id")["last_utc"].dropna()
        name = figures.choose_turbine(turbine, newest.index)
        first, last = self._period(first, last)
        found = read_measurements(site, name, newest[name].tz_convert(None), first, last)
        if found is None:
            raise RimewatchError(_HELD)
        bins = self.table("reference_bins").query("channel == 'power_kw' and sector_deg.isna()")
        title = f"{name}, {first} to {last}"
        return figures.power_curve_figure(found.points, bins[bins["turbine_id"] == name], title)

    def _current(self) -> Site:
        if not is_of_this_release(self._site):
            raise InputError(
                "An earlier release published this site's tables. Renew them with "
                f"`rimewatch run {self._site.folder}`."
            )
        return self._site

    def _period(self, first: Day, last: Day) -> tuple[date, date]:
        earliest, latest = listings.days_with_data(self._site)
        end = _day(last)
        start = _day(first) or min(earliest or date.today(), end or date.max)
        end = end or max(latest or start, start)
        require_period(start, end)
        return start, end

    def _listed(
        self, name: str, first: Day, last: Day, turbine: str | None, only_open: bool = False
    ) -> pd.DataFrame:
        site = self._current()
        start = _day(first)
        end = _day(last)
        require_period(start, end)
        if turbine is not None:
            turbine = figures.choose_turbine(turbine, list(self.table("turbines")["turbine_id"]))
        since = _midnight_utc(start, site) if start else None
        before = _midnight_utc(end + timedelta(days=1), site) if end else None
        choice = listings.Choice(since, before, turbine, only_open)
        rows, _ = listings.listed(site, name, choice, _ALL_ROWS, 0)
        return _typed(rows, site, _LISTED_TABLES[name])

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._sizes():
            raise AttributeError(f"The site has no table {name!r}. `.tables` lists them.")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<{self._site.settings.name}: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        name = self._site.settings.name
        hint = (
            "Frames: read_losses(), read_events(), read_alarms(), read_outlook(), and "
            f"{len(self.tables)} tables such as icing_loss_monthly, which .tables lists. "
            "Charts: plot_event(), plot_power_curve()."
        )
        try:
            losses = self.read_losses()
        except InputError as error:
            return summary_html(name, pd.DataFrame(), [str(error)], hint)
        title = f"{name}: icing from {losses.attrs['from']} to {losses.attrs['to']}"
        if losses.empty:
            title = f"{name} has no data yet"
        return summary_html(title, losses, losses.attrs["cautions"], hint)


def _day(day: Day) -> date | None:
    if day is None:
        return None
    with suppress(ValueError, TypeError):
        return date.fromisoformat(f"{day:%Y-%m-%d}" if isinstance(day, date) else day)
    raise InputError(f"{day!r} is not a day such as '2024-02-01'.")


def _midnight_utc(day: date, site: Site) -> datetime:
    (midnight,) = midnight_utc(np.array([day], "datetime64[D]"), site.settings)
    naive: datetime = midnight.tz_convert(None).to_pydatetime()
    return naive


def _typed(rows: list[dict[str, Any]], site: Site, table: str) -> pd.DataFrame:
    """With the table's columns and types, also where there is no row or no value."""
    with open_reports(site) as reports:
        found = reports.table(table)
        types = dict(zip(found.columns, map(str, found.types), strict=True))
    frame = pd.DataFrame(rows, columns=list(types))
    for column, kind in types.items():
        if kind == "TIMESTAMP":
            frame[column] = pd.to_datetime(frame[column], utc=True, format="ISO8601").dt.as_unit(
                "us"
            )
        elif kind in ("DOUBLE", "FLOAT"):
            frame[column] = frame[column].astype(float)
    return frame


def open_site(path: str | Path) -> SiteReports:
    """The report tables of the site in this folder."""
    return SiteReports(Site.open(path))
