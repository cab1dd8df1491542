"""The first page: all the farms that a person may see, now and over any period."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from rimewatch.report._statements.files import render
from rimewatch.report._statements.portfolio import compose_portfolio, labels_of, portfolio_contents
from rimewatch.report._statements.portfolio_sums import add_up
from rimewatch_web._pages import farm
from rimewatch_web._pages.books import Format, download
from rimewatch_web._pages.page import page
from rimewatch_web._pages.period import Chosen
from rimewatch_web._pages.present import Present, alarm_list, present_of
from rimewatch_web._server.sites import Served, visible_sites, why_broken
from warehouse._books.queue import count_waiting
from warehouse._heating.assessment import heating_or_need
from warehouse._reports.climate import long_term_or_need
from warehouse._reports.day_ahead import read_day_ahead
from warehouse._reports.period_data import read_statement

router = APIRouter()
_MOST_ALARMS = 10


@router.get("/")
def home(request: Request, choice: Chosen) -> Response:
    """Unless a period is given, all farms are shown for the latest winter of any."""
    sites = visible_sites(request)
    request.state.queued = sum(count_waiting(served.folder) for served in sites)
    presents, broken = _read(sites)
    if len(sites) == len(presents) == 1:
        return farm.farm(request, sites[0], choice)
    winters = [winter for own in presents if (winter := own.served.edition().winter)]
    usual = (max(winters)[0], max(end for _, end in winters)) if winters else None
    first, last = choice.within(usual)
    farms = {own.served.slug: _figures(own.served, first, last) for own in presents}
    farms |= {served.slug: {} for served in broken}
    names = {own.served.slug: own.settings.name for own in presents}
    shown = {
        "presents": presents,
        "broken": broken,
        "labels": {served.slug: served.slug for served in broken} | labels_of(names),
        "alarms": alarm_list([alarm for own in presents for alarm in own.alarms], _MOST_ALARMS),
        "farms": farms,
        "portfolio": add_up(farms) if farms else None,
        "first": first,
        "last": last,
    }
    return page(request, "home.html", None, choice.status, **shown)


@router.get("/statement")
def owners_report(
    request: Request,
    first: Annotated[date, Query(alias="from")],
    last: Annotated[date, Query(alias="to")],
    kind: Format = "pdf",
) -> Response:
    """Of all the farms or none, since a report is passed on without the page's warnings."""
    sites = visible_sites(request)
    if not sites:
        raise HTTPException(403, "You have no role at any site.")
    for served in sites:
        if why := served.why_not_ready():
            raise HTTPException(503, f"Cannot read {served.slug}, so there is no total. {why}")
    statements = {served.slug: read_statement(served.open(), first, last) for served in sites}
    long_term = {served.slug: long_term_or_need(served.open()) for served in sites}
    heating = {served.slug: heating_or_need(served.open(), first, last) for served in sites}
    tomorrow = {served.slug: read_day_ahead(served.open()) for served in sites}
    report = compose_portfolio(portfolio_contents(statements), long_term, tomorrow, heating)
    content = render(report, kind)
    return download(content, f"statement-portfolio-{first}-{last}", kind)


def _figures(served: Served, first: date, last: date) -> dict[str, Any]:
    edition = served.edition()
    if not edition.winter:
        return {}
    totals = edition.totals(first, last)
    service_hours = totals.service_hours.sum()
    return {**totals.farm, "currency": totals.currency, "service_hours": service_hours}


def _read(sites: list[Served]) -> tuple[list[Present], dict[Served, str]]:
    """A site that cannot be read does not hide the others."""
    presents = []
    broken = {}
    for served in sites:
        try:
            if why := served.why_not_ready():
                broken[served] = why
            else:
                presents.append(present_of(served))
        except Exception as error:
            broken[served] = why_broken(error)
    return presents, broken
