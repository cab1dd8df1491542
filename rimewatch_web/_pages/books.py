"""Months, statements, restatements and backfills."""

from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from rimewatch.report._statements.files import render
from rimewatch.report._statements.statement import compose
from rimewatch_web._pages.page import Form, OfSite, done, page
from warehouse._books.requests import month_of, request_closing
from warehouse._db.reading import open_reports
from warehouse._reports import page_data, published
from warehouse._reports.period_data import read_statement, restatements_by_run

router = APIRouter(prefix="/sites/{slug}")
_MOST_ROWS = 500
_TYPES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html; charset=utf-8",
}


@router.get("/months")
def months(request: Request, served: OfSite) -> Response:
    with open_reports(served.open()) as reports:
        rows, pending = page_data.months(reports)
    return page(request, "months.html", served, months=rows, pending=pending)


@router.post("/months")
def close_or_reopen(served: OfSite, form: Form) -> Response:
    month = month_of(form.get("close") or form.get("reopen", ""))
    request_closing(served.open(), month, form["by"], form.get("note"), reopen="reopen" in form)
    return done(served, form, f"{served.url}/months")


@router.get("/statement")
def statement(
    served: OfSite,
    first: Annotated[date, Query(alias="from")],
    last: Annotated[date, Query(alias="to")],
    kind: Annotated[Literal["pdf", "xlsx", "html"], Query(alias="format")] = "pdf",
) -> Response:
    content = render(compose(read_statement(served.open(), first, last)), kind)
    place = "inline" if kind == "html" else "attachment"
    name = f"statement-{served.slug}-{first}-{last}.{kind}"
    return Response(
        content,
        media_type=_TYPES[kind],
        headers={"Content-Disposition": f'{place}; filename="{name}"'},
    )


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
def start_backfill(served: OfSite, form: Form) -> Response:
    asked = {name: form.get(name, "") for name in ("from", "to", "turbine", "models", "note")}
    served.start_backfill(asked, is_dry_run="apply" not in form, by=form["by"])
    return RedirectResponse(f"{served.url}/backfill", 303)
