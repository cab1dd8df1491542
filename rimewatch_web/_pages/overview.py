"""The first page: what is iced now, the pipeline's health, and the loss of any period."""

from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from rimewatch._names.text import as_text
from rimewatch.errors import RimewatchError
from rimewatch.report._html.charts import icing_map
from rimewatch.report._html.outlook import outlook_section
from rimewatch.report._statements.period import days_within
from rimewatch_web._pages.page import Form, OfSite, done, page
from rimewatch_web._server.sites import Served
from warehouse._books.queue import waiting
from warehouse._books.requests import request_acknowledgement
from warehouse._db.reading import open_reports
from warehouse._reports import page_data
from warehouse._reports.health import condition
from warehouse._reports.period_data import read_period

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
            one["alarm_id"]: one["by"] for _, one in waiting(site) if one["kind"] == "acknowledge"
        }
        alarms["acknowledged_by"] = [
            seen.get(*pair)
            for pair in zip(alarms["alarm_id"], alarms["acknowledged_by"], strict=True)
        ]
        return {
            "served": served,
            "settings": site.settings,
            "first": first,
            "last": last,
            "seasons": seasons,
            "totals": totals,
            "days": books.days,
            "alarms": alarms,
            "iced": sorted(set(alarms["turbine_id"][alarms["kind"].isin(_ICE)])),
            "newest": page_data.newest_stamp(reports),
            "cautions": books.cautions(totals) if totals else [],
            "health": condition(site),
        }


@router.get("/")
def home(request: Request, first: First = None, last: Last = None) -> Response:
    """A site that cannot be read does not hide the others."""
    sites = list(request.app.state.sites.values())
    farms = []
    for served in sites:
        try:
            why = served.why_not_ready()
            farms.append(
                {"served": served, "why": why} | ({} if why else _overview(served, first, last))
            )
        except Exception as error:
            kind = "" if isinstance(error, RimewatchError) else f"{type(error).__name__}: "
            farms.append({"served": served, "why": as_text(f"{kind}{error}")})
    if len(sites) == 1 and not farms[0]["why"]:
        return _site_page(request, sites[0], farms[0])
    return page(request, "home.html", farms=farms, first=first, last=last)


@router.get("/sites/{slug}")
def site_page(request: Request, served: OfSite, first: First = None, last: Last = None) -> Response:
    return _site_page(request, served, _overview(served, first, last))


def _site_page(request: Request, served: Served, farm: dict[str, Any]) -> Response:
    since = max(farm["first"], farm["last"] - timedelta(days=_MOST_MAP_DAYS))
    daily = days_within(farm["days"], since, farm["last"])
    with open_reports(served.open()) as reports:
        hours, skill = page_data.outlook(reports, farm["newest"])
    ahead, charts = outlook_section(hours, skill, farm["settings"])
    if len(daily):
        charts["map"] = icing_map(daily, sorted(daily["turbine_id"].unique()))
    return page(request, "site.html", served, farm=farm, ahead=ahead, charts=charts)


@router.post("/sites/{slug}/acknowledge")
def acknowledge(served: OfSite, form: Form) -> Response:
    request_acknowledgement(served.open(), form.get("alarm_id", ""), form["by"], form.get("note"))
    return done(served, form, served.url)
