"""Months, statements, restatements and backfills."""

from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from rimewatch.errors import InputError
from rimewatch.report._statements.files import render
from rimewatch.report._statements.period import GOOD_COVERAGE_PCT
from rimewatch.report._statements.statement import compose
from rimewatch.report._statements.workbook import audit_workbook
from rimewatch_web._pages.page import Form, OfSite, ask_first, done, link, page
from warehouse._books.intervals import last_day
from warehouse._books.queue import waiting
from warehouse._books.requests import month_of, request_closing
from warehouse._db.reading import open_reports
from warehouse._pages import page_data
from warehouse._reports import published
from warehouse._reports.period_data import (
    read_closed_statement,
    read_statement,
    restatements_by_run,
)

router = APIRouter(prefix="/sites/{slug}")
Format = Annotated[Literal["pdf", "xlsx", "html"], Query(alias="format")]
_MOST_ROWS = 500
_TYPES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html; charset=utf-8",
}


@router.get("/months")
def months(request: Request, served: OfSite) -> Response:
    site = served.open()
    queued = {one["month"][:7] for _, one in waiting(site) if "month" in one}
    with open_reports(site) as reports:
        rows, pending, closings = page_data.months(reports)
    return page(
        request,
        "months.html",
        served,
        months=rows,
        pending=pending,
        closings=closings,
        queued_months=queued,
    )


@router.post("/months")
def close_or_reopen(request: Request, served: OfSite, form: Form) -> Response:
    """A form with ``ask`` first hears what a reopening does, or that a month is mostly unknown."""
    site = served.open()
    month = month_of(form.get("close") or form.get("reopen", ""))
    if (
        "ask" in form
        and "reopen" in form
        and (kwh := published.pending_kwh(site, month)) is not None
    ):
        said = [
            f"Its pending adjustments take effect, which moves it by {kwh / 1000:+,.1f} MWh. "
            "The statement as it was closed is kept."
        ]
        return ask_first(request, served, form, f"Reopen {month:%Y-%m}?", said, "Reopen it")
    if "ask" in form and "close" in form:
        contents = read_statement(site, month, last_day(month))
        if contents["figures"]["coverage_pct"] < GOOD_COVERAGE_PCT:
            said = [compose(contents).headline, *contents["cautions"]]
            return ask_first(request, served, form, f"Close {month:%Y-%m}?", said, "Close it")
    request_closing(site, month, form["by"], form.get("note"), reopen="reopen" in form)
    return done(served, form, link(request, f"{served.url}/months"))


def download(content: bytes, name: str, kind: str) -> Response:
    place = "inline" if kind == "html" else "attachment"
    headers = {"Content-Disposition": f'{place}; filename="{name}.{kind}"'}
    return Response(content, media_type=_TYPES[kind], headers=headers)


@router.get("/statement")
def statement(
    served: OfSite,
    first: Annotated[date, Query(alias="from")],
    last: Annotated[date, Query(alias="to")],
    kind: Format = "pdf",
) -> Response:
    content = render(compose(read_statement(served.open(), first, last)), kind)
    return download(content, f"statement-{served.slug}-{first}-{last}", kind)


@router.get("/closings/{closing_id}")
def closed_statement(served: OfSite, closing_id: int, kind: Format = "pdf") -> Response:
    content = render(compose(read_closed_statement(served.open(), closing_id)), kind)
    return download(content, f"statement-{served.slug}-closing-{closing_id}", kind)


@router.get("/audit")
def audit(
    served: OfSite,
    first: Annotated[date | None, Query(alias="from")] = None,
    last: Annotated[date | None, Query(alias="to")] = None,
    turbine: str | None = None,
    event: Annotated[str | None, Query(pattern=r"^\w+$")] = None,
) -> Response:
    """Only the warehouse has the intervals, so this waits for a run to end."""
    from flows._runs.by_hand import books_at_rest
    from warehouse._books.audit import audit_of_event, audit_of_period

    if not (event or (first and last)):
        raise InputError("Give from and to, or an event.")
    with books_at_rest(served.open()) as warehouse:
        found = (
            audit_of_period(warehouse, first, last, turbine)
            if first and last
            else audit_of_event(warehouse, event or "")
        )
    name = f"audit-{served.slug}-{found.contents['from']}-{found.contents['to']}"
    return download(audit_workbook(found), name, "xlsx")


@router.get("/restatements")
def restatements(request: Request, served: OfSite) -> Response:
    with open_reports(served.open()) as reports:
        rows = restatements_by_run(reports, date.min, date.max)[::-1]
    return page(request, "restatements.html", served, restatements=rows, most=_MOST_ROWS)


@router.get("/backfill")
def backfill(request: Request, served: OfSite) -> Response:
    turbines = [row[0] for row in published.turbines(served.open())]
    return page(request, "backfill.html", served, job=served.backfill, turbines=turbines)


@router.post("/backfill")
def start_backfill(request: Request, served: OfSite, form: Form) -> Response:
    asked = {name: form.get(name, "") for name in ("from", "to", "turbine", "models", "note")}
    served.start_backfill(asked, is_dry_run="apply" not in form, by=form["by"])
    return done(served, form, link(request, f"{served.url}/backfill"))
