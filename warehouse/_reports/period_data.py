"""The one query of a period, on reports.duckdb. Pages, statements and workbooks all read it."""

import json
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.report._statements.contents import (
    Contents,
    PeriodBooks,
    as_issued,
    contents_of,
    records,
)
from rimewatch.report._statements.period import PeriodTotals, days_within, period_totals
from rimewatch.report._statements.terms import Terms, of_period
from rimewatch.settings import SiteSettings
from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._reports.published import Reports

_OF_MONTHS = "month BETWEEN date_trunc('month', $first) AND $last"
_OF_DAYS = "day BETWEEN $first AND $last"


def require_period(first: date | None, last: date | None) -> None:
    """Either end may be open."""
    if first and last and last < first:
        raise InputError(f"The period ends on {last}, before it starts on {first}.")
    if any(day and not 1900 < day.year < 2200 for day in (first, last)):
        raise InputError("The period must lie between the years 1901 and 2199.")


@dataclass(eq=False)
class History:
    """Rows as they are shown, from which any period that lies within them can be cut."""

    settings: SiteSettings
    live: Terms
    closed: dict[pd.Timestamp, Terms]
    closings: pd.DataFrame
    days: pd.DataFrame
    parts: pd.DataFrame
    events: pd.DataFrame
    reviews: pd.DataFrame

    def period(self, first: date, last: date) -> PeriodBooks:
        """Without its restatements, which only a statement lists."""
        terms = self._terms(first, last)
        months = list(terms)
        return PeriodBooks(
            first=first,
            last=last,
            terms=terms,
            closings=self.closings[self.closings["month"].isin(months)],
            days=days_within(self.days, first, last),
            parts=days_within(self.parts, first, last),
            events=self.events[self.events["month"].isin(months)],
            reviews=self.reviews,
            restatements=pd.DataFrame(),
        )

    def totals(self, first: date, last: date) -> PeriodTotals:
        terms = of_period(list(self._terms(first, last).values()))
        return period_totals(self.days, terms, first, last)

    def _terms(self, first: date, last: date) -> dict[pd.Timestamp, Terms]:
        months = np.arange(np.datetime64(first, "M"), np.datetime64(last, "M") + 1)
        return {
            month: self._closed_as_named_now.get(month, self.live)
            for month in pd.DatetimeIndex(months.astype("datetime64[s]"))
        }

    @cached_property
    def _closed_as_named_now(self) -> dict[pd.Timestamp, Terms]:
        current = self.settings._current_name
        return {month: terms.renamed(current) for month, terms in self.closed.items()}


def read_history(
    reports: Reports,
    site: Site,
    first: date = date.min,
    last: date = date.max,
    only_split: str | None = None,
) -> History:
    def read(query: str, **more: str | None) -> pd.DataFrame:
        return reports.execute(query, {"first": first, "last": last, **more}).df()

    live = reports.sql("SELECT terms FROM month_terms WHERE month ISNULL").fetchall()[0][0]
    closed = read(f"FROM month_terms WHERE {_OF_MONTHS}")
    return History(
        settings=site.settings,
        live=Terms.from_json(live),
        closed={row.month: Terms.from_json(row.terms) for row in closed.itertuples()},
        closings=read(
            f"FROM closing_history WHERE {_OF_MONTHS} AND reopened_utc IS NULL ORDER BY month"
        ),
        days=read(f"FROM daily_terms WHERE {_OF_DAYS} ORDER BY turbine_id, day"),
        parts=read(
            f"FROM day_parts WHERE {_OF_DAYS} AND split = coalesce($split, split) ORDER BY ALL",
            split=only_split,
        ),
        events=read(f"FROM month_events WHERE {_OF_MONTHS}"),
        reviews=reports.sql("FROM reviews ORDER BY review_id").df(),
    )


def read_period(
    reports: Reports, site: Site, first: date, last: date, turbine_id: str | None = None
) -> PeriodBooks:
    require_period(first, last)
    history = read_history(reports, site, first, last)
    books = history.period(first, last)
    books.restatements = restatements_by_run(reports, first, last)
    if turbine_id is not None:
        return of_turbine(books, turbine_id)
    is_all_closed = history.closed.keys() == books.terms.keys()
    return _as_named_then(books, history.closed, site) if is_all_closed else books


def _by_turbine(books: PeriodBooks) -> dict[str, pd.DataFrame]:
    frames = vars(books).items()
    return {name: own for name, own in frames if "turbine_id" in getattr(own, "columns", ())}


def of_turbine(books: PeriodBooks, turbine_id: str) -> PeriodBooks:
    if not any(turbine_id in terms.first_days for terms in books.terms.values()):
        raise InputError(f"There is no turbine {turbine_id!r}.")
    frames = {
        name: own[own["turbine_id"] == turbine_id] for name, own in _by_turbine(books).items()
    }
    terms = {
        month: replace(own, first_days={k: v for k, v in own.first_days.items() if k == turbine_id})
        for month, own in books.terms.items()
    }
    return replace(books, terms=terms, **frames)


def _as_named_then(
    books: PeriodBooks, closed: dict[pd.Timestamp, Terms], site: Site
) -> PeriodBooks:
    """A turbine that is renamed keeps its name in a period that was closed before."""
    current = site.settings._current_name
    then = {current(name): name for terms in closed.values() for name in terms.first_days}
    frames = {
        name: own.assign(turbine_id=own["turbine_id"].replace(then))
        for name, own in _by_turbine(books).items()
    }
    terms = {
        month: own.renamed(lambda name: then.get(name, name)) for month, own in books.terms.items()
    }
    return replace(books, terms=terms, **frames)


def period_contents(site: Site, first: date, last: date) -> Contents:
    with open_reports(site) as reports:
        return contents_of(read_period(reports, site, first, last))


def read_statement(site: Site, first: date, last: date, turbine_id: str | None = None) -> Contents:
    """That of one closed month is the one that its closing stored."""
    with open_reports(site) as reports:
        days = {"first": first, "last": last}
        stored = reports.execute(
            "SELECT statement FROM statements JOIN closing_history USING (closing_id, month) WHERE "
            "month = $first AND last_day(month) = $last AND reopened_utc IS NULL",
            days,
        ).fetchone()
        if stored and turbine_id is None:
            contents = json.loads(stored[0])
        else:
            contents = contents_of(read_period(reports, site, first, last, turbine_id))
        pending = reports.execute(f"FROM pending_adjustments WHERE {_OF_MONTHS}", days).df()
        return as_issued(
            contents, pending[pending["turbine_id"] == (turbine_id or pending["turbine_id"])]
        )


def read_closed_statement(site: Site, closing_id: int) -> Contents:
    """As it was closed, also if the month has been reopened since."""
    with open_reports(site) as reports:
        found = reports.execute(
            "SELECT *, last_day(month) AS last_day FROM closing_history "
            "LEFT JOIN statements USING (closing_id, month) WHERE closing_id::VARCHAR = ?",
            [str(closing_id)],
        ).df()
    if found.empty:
        raise InputError(f"There is no closing {closing_id}. `closing_history` lists them.")
    closing = found.iloc[0]
    if pd.isna(closing["reopened_utc"]):
        return read_statement(site, closing["month"].date(), closing["last_day"].date())
    if pd.isna(closing["statement"]):
        raise InputError(f"An earlier release made closing {closing_id}, and kept no statement.")
    (reopening,) = records(found[["reopened_utc", "reopened_by", "reopen_note"]])
    return as_issued(json.loads(closing["statement"]), pd.DataFrame()) | {"reopening": reopening}


def restatements_by_run(reports: Reports, first: date, last: date) -> pd.DataFrame:
    return reports.execute(
        "SELECT min(created_utc) AS created_utc, turbine_id, coalesce(changed_by, reason) AS "
        "cause, count(*) AS days, min(day) AS first_day, max(day) AS last_day, "
        "sum(old_loss_kwh ORDER BY day) AS old_loss_kwh, sum(new_loss_kwh ORDER BY day) AS "
        "new_loss_kwh FROM restatements WHERE day BETWEEN ? AND ? "
        "GROUP BY run_id, turbine_id, cause ORDER BY run_id, 1, turbine_id, cause",
        [first, last],
    ).df()
