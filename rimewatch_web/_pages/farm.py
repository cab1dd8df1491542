"""A farm's page: what is iced now, and the cost of any period. And its open alarms."""

import re

from fastapi import APIRouter, Request, Response

from rimewatch.report._html.outlook import outlook_section
from rimewatch_web._pages.farm_map import farm_map
from rimewatch_web._pages.page import Form, OfSite, done, link, page
from rimewatch_web._pages.period import Chosen
from rimewatch_web._pages.present import alarm_list, present_of
from rimewatch_web._pages.timeline import timeline
from warehouse._books.requests import request_acknowledgement

router = APIRouter(prefix="/sites/{slug}")
_MOST_ALARMS = 8
#: A path of this service, and no other host's.
_OWN_PAGE = re.compile(r"/(sites/[\w./%-]+)?(\?[\w=&%+.~-]*)?")


@router.get("")
def farm(request: Request, served: OfSite, choice: Chosen) -> Response:
    """Unless a period is given: the latest winter's season, as far as it has data."""
    present = present_of(served)
    edition = served.edition()
    first, last = choice.within(edition.winter)
    ahead, charts = outlook_section(
        edition.outlook, edition.farm_outlook, edition.outlook_skill, present.settings
    )
    shown = {
        "present": present,
        "alarms": alarm_list(present.alarms, _MOST_ALARMS),
        "map": farm_map(present.turbines, present.settings),
        "ahead": ahead,
        "charts": charts,
        "first": first,
        "last": last,
        "totals": None,
    }
    if edition.winter:
        books = edition.history.period(first, last)
        totals = edition.totals(first, last)
        shown |= {
            "totals": totals,
            "seasons": edition.seasons,
            "cautions": books.cautions(totals),
            "timeline": timeline(books, list(present.turbines), present.settings.timezone),
        }
    return page(request, "site.html", served, choice.status, **shown)


@router.get("/alarms")
def alarms(request: Request, served: OfSite) -> Response:
    found = present_of(served).alarms
    return page(request, "alarms.html", served, alarms=alarm_list(found, len(found)))


@router.post("/acknowledge")
def acknowledge(request: Request, served: OfSite, form: Form) -> Response:
    request_acknowledgement(served.open(), form.get("alarm_id", ""), form["by"], form.get("note"))
    back = form.get("back", "")
    return done(served, form, back if _OWN_PAGE.fullmatch(back) else link(request, served.url))
