"""The one query of a period, on reports.duckdb. Pages, statements and workbooks all read it."""

import json
from dataclasses import replace
from datetime import date

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.report._statements.contents import (
    Contents,
    PeriodBooks,
    as_issued,
    contents_of,
    records,
)
from rimewatch.report._statements.terms import Terms
from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._reports.published import Reports

_OF_MONTHS = "month BETWEEN date_trunc('month', $first) AND $last"


def require_period(first: date | None, last: date | None) -> None:
    """Either end may be open."""
    if first and last and last < first:
        raise InputError(f"The period ends on {last}, before it starts on {first}.")
    if any(day and not 1900 < day.year < 2200 for day in (first, last)):
        raise InputError("The period must lie between the years 1901 and 2199.")


def read_period(
    reports: Reports, site: Site, first: date, last: date, turbine_id: str | None = None
) -> PeriodBooks:
    require_period(first, last)

    def read(query: str) -> pd.DataFrame:
        return reports.execute(query, {"first": first, "last": last}).df()

    months = pd.date_range(first.replace(day=1), last, freq="MS")
    stored = dict(reports.sql("SELECT month::TIMESTAMP, terms FROM month_terms").fetchall())
    live = Terms.from_json(stored.pop(None))
    closed = {month: Terms.from_json(stored[month]) for month in months if month in stored}
    books = PeriodBooks(
        first=first,
        last=last,
        terms={
            month: closed[month].renamed(site.settings._current_name) if month in closed else live
            for month in months
        },
        closings=read(
            f"FROM closing_history WHERE {_OF_MONTHS} AND reopened_utc IS NULL ORDER BY month"
        ),
        days=read("FROM daily_terms WHERE day BETWEEN $first AND $last ORDER BY turbine_id, day"),
        parts=read("FROM day_parts WHERE day BETWEEN $first AND $last ORDER BY ALL"),
        events=read(f"FROM month_events WHERE {_OF_MONTHS}"),
        reviews=reports.sql("FROM reviews ORDER BY review_id").df(),
        restatements=restatements_by_run(reports, first, last),
    )
    if turbine_id is not None:
        return _of_turbine(books, turbine_id)
    return _as_named_then(books, closed, site) if len(closed) == len(months) else books


def _by_turbine(books: PeriodBooks) -> dict[str, pd.DataFrame]:
    frames = vars(books).items()
    return {name: own for name, own in frames if "turbine_id" in getattr(own, "columns", ())}


def _of_turbine(books: PeriodBooks, turbine_id: str) -> PeriodBooks:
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
