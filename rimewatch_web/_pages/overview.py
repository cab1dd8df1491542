"""The first page: what is iced now, the pipeline's health, and the loss of any period."""

from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from rimewatch.errors import InputError
from rimewatch.report._html.charts import icing_map
from rimewatch.report._html.outlook import outlook_section
from rimewatch.report._statements.period import days_within
from rimewatch_web._pages.page import Form, OfSite, done, page, period_of
from rimewatch_web._pages.portfolio import portfolio_of
from rimewatch_web._server.sites import Served, why_broken
from warehouse._books.queue import waiting
from warehouse._books.requests import request_acknowledgement
from warehouse._db.reading import open_reports
from warehouse._reports import page_data
from warehouse._reports.health import condition, reporting_and_silent
from warehouse._reports.period_data import read_period, require_period

router = APIRouter()
First = Annotated[date | None, Query(alias="from")]
Last = Annotated[date | None, Query(alias="to")]
_ICE = ("reduced", "standstill", "ice")
_MOST_MAP_DAYS = 800


def _overview(served: Served, first: date | None, last: date | None) -> dict[str, Any]:
    """Unless a period is given: the latest winter's season, as far as it has data."""
    site = served.open()
    with open_reports(site) as reports:
        seasons, winter = page_data.seasons(reports, site.settings)
        first = first or (winter[0] if winter else date.today())
        last = last or max(winter[1] if winter else first, first)
        books = read_period(reports, site, first, last)
        totals = books.totals() if winter else None
        alarms = page_data.open_alarms(reports)
        seen = {
            one["alarm_id"]: one["by"]
            for _, one in reversed(waiting(site))
            if one["kind"] == "acknowledge"
        }
        alarms["acknowledged_by"] = [
            name if isinstance(name, str) else seen.get(alarm_id)
            for alarm_id, name in zip(alarms["alarm_id"], alarms["acknowledged_by"], strict=True)
        ]
        reporting, silent = reporting_and_silent(site)
        iced = set(alarms["turbine_id"][alarms["kind"].isin(_ICE)])
        return {
            "served": served,
            "settings": site.settings,
            "first": first,
            "last": last,
            "seasons": seasons,
            "totals": totals,
            "days": books.days,
            "alarms": alarms,
            "iced": sorted(iced & reporting.keys()),
            "silent": silent,
            "is_silent": not reporting,
            "newest": page_data.newest_stamp(reports),
            "cautions": books.cautions(totals) if totals else [],
            "health": condition(site),
        }


def _checked(first: date | None, last: date | None) -> tuple[date | None, date | None, str | None]:
    """A mistake in the form is the form's, and the usual period is shown beside it."""
    try:
        require_period(first, last)
    except InputError as error:
        return None, None, str(error)
    return first, last, None


def _farm(served: Served, first: date | None, last: date | None) -> dict[str, Any]:
    """A site that cannot be read does not hide the others."""
    try:
        why = served.why_not_ready()
        return {"served": served, "why": why} | ({} if why else _overview(served, first, last))
    except Exception as error:
        return {"served": served, "why": why_broken(error)}


@router.get("/")
def home(request: Request, first: First = None, last: Last = None) -> Response:
    """Unless a period is given, all farms are shown for the latest winter of any."""
    first, last, error = _checked(first, last)
    sites = list(request.app.state.sites.values())
    farms = [_farm(served, first, last) for served in sites]
    if len(sites) == 1 and not farms[0]["why"]:
        return _site_page(request, sites[0], farms[0], error)
    if periods := [(farm["first"], farm["last"]) for farm in farms if farm.get("totals")]:
        first, last = max(periods)[0], max(end for _, end in periods)
        farms = [
            farm
            if (farm.get("first", first), farm.get("last", last)) == (first, last)
            else _farm(farm["served"], first, last)
            for farm in farms
        ]
    shown = {"farms": farms, "portfolio": portfolio_of(farms), "period_error": error}
    return page(request, "home.html", None, 400 if error else 200, first=first, last=last, **shown)


@router.get("/sites/{slug}")
def site_page(request: Request, served: OfSite, first: First = None, last: Last = None) -> Response:
    first, last, error = _checked(first, last)
    return _site_page(request, served, _overview(served, first, last), error)


def _site_page(
    request: Request, served: Served, farm: dict[str, Any], error: str | None
) -> Response:
    since = max(farm["first"], farm["last"] - timedelta(days=_MOST_MAP_DAYS))
    daily = days_within(farm["days"], since, farm["last"])
    with open_reports(served.open()) as reports:
        hours, skill = page_data.outlook(reports, farm["newest"])
    ahead, charts = outlook_section(hours, skill, farm["settings"])
    if len(daily):
        charts["map"] = icing_map(daily, sorted(daily["turbine_id"].unique()))
    shown = {"farm": farm, "ahead": ahead, "charts": charts, "period_error": error}
    return page(request, "site.html", served, 400 if error else 200, **shown)


@router.post("/sites/{slug}/acknowledge")
def acknowledge(request: Request, served: OfSite, form: Form) -> Response:
    request_acknowledgement(served.open(), form.get("alarm_id", ""), form["by"], form.get("note"))
    return done(served, form, served.url + period_of(request))
