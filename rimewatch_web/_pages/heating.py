"""A farm's blade heating: its warranty and its gain, or what a system would have saved."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.files import cells_as_text, render
from rimewatch.report._statements.heating import compose_heating, findings, headline
from rimewatch_web._pages.books import Format, download
from rimewatch_web._pages.page import OfSite, page
from rimewatch_web._pages.period import Chosen
from rimewatch_web._server.sites import Served
from warehouse._heating.assessment import assess
from warehouse._heating.days import days_at_hand
from warehouse._reports.period_data import require_period

router = APIRouter(prefix="/sites/{slug}/heating")
_NOT_YET = "The heating has not been assessed yet, and a run is under way. Try again after it."


def _assessed(served: Served, first: date, last: date) -> Contents | None:
    site = served.open()
    days = days_at_hand(site, fresh=False)
    if days is None:
        return None
    return assess(served.edition().history, days, first, last, site.settings.heating)


@router.get("")
def heating(request: Request, served: OfSite, choice: Chosen) -> Response:
    edition = served.edition()
    first, last = choice.within(edition.winter)
    contents = _assessed(served, first, last) if edition.winter else None
    shown: dict[str, Any] = {
        "first": first,
        "last": last,
        "seasons": edition.seasons if edition.winter else None,
        "contents": contents,
        "headline": _NOT_YET if edition.winter else "The site has no scored data yet.",
        "sections": [],
    }
    if contents:
        sections = [(section, cells_as_text(section)) for section in findings(contents)]
        shown |= {"headline": headline(contents), "sections": sections}
    return page(request, "heating.html", served, choice.status, **shown)


@router.get("/statement")
def statement(
    served: OfSite,
    first: Annotated[date, Query(alias="from")],
    last: Annotated[date, Query(alias="to")],
    kind: Format = "pdf",
) -> Response:
    require_period(first, last)
    contents = _assessed(served, first, last)
    if contents is None:
        raise HTTPException(503, _NOT_YET)
    content = render(compose_heating(contents), kind)
    return download(content, f"heating-{served.slug}-{first}-{last}", kind)
