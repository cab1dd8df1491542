"""The JSON API. It only reads."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.security import HTTPBearer
from pydantic import BaseModel

from rimewatch.errors import InputError
from rimewatch.site import Site
from rimewatch_web._server.sites import Served, visible_sites, why_broken
from warehouse._pages import listings
from warehouse._reports.day_ahead import read_day_ahead
from warehouse._reports.period_data import read_statement, require_period

# The guard checks the token. This only puts it into the OpenAPI document.
router = APIRouter(prefix="/api/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])
First = Annotated[date | None, Query(alias="from", description="A day of the site's zone.")]
Last = Annotated[date | None, Query(alias="to", description="Included.")]


class SiteEntry(BaseModel):
    site: str
    name: str | None = None
    timezone: str | None = None
    last_good_utc: datetime | None = None
    problems: list[str]


class Sites(BaseModel):
    items: list[SiteEntry]


class Page(BaseModel):
    items: list[dict[str, Any]]
    total: int
    next: str | None
    """The path of the next page."""


def _site(request: Request, site: str) -> Site:
    served: Served | None = request.app.state.sites.get(site)
    if served is None:
        raise HTTPException(404, "There is no such site. /api/v1/sites lists them.")
    if why := served.why_not_ready():
        raise HTTPException(503, why)
    return served.open()


OfSite = Annotated[Site, Depends(_site)]


class Paging:
    def __init__(
        self,
        request: Request,
        site: OfSite,
        first: First = None,
        last: Last = None,
        turbine: str | None = None,
        limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
        offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    ) -> None:
        require_period(first, last)
        if turbine is not None and turbine not in listings.turbine_ids(site):
            raise InputError(f"There is no turbine {turbine!r}.")
        self._url = request.url
        self._site = site
        self._since = _midnight_utc(first, site) if first else None
        self._before = _midnight_utc(last, site, days_later=1) if last else None
        self._turbine = turbine
        self._limit = limit
        self._offset = offset

    def of(self, name: str, only_open: bool = False) -> Page:
        choice = listings.Choice(self._since, self._before, self._turbine, only_open)
        items, total = listings.listed(self._site, name, choice, self._limit, self._offset)
        reached = self._offset + self._limit
        following = self._url.include_query_params(offset=reached)
        path = f"{following.path}?{following.query}" if reached < total else None
        return Page(items=items, total=total, next=path)


def _midnight_utc(day: date, site: Site, days_later: int = 0) -> datetime:
    local = datetime.combine(day + timedelta(days_later), time(), ZoneInfo(site.settings.timezone))
    return local.astimezone(UTC).replace(tzinfo=None)


Paged = Annotated[Paging, Depends()]


@router.get("/sites")
def sites(request: Request) -> Sites:
    """Every site, also one that cannot be opened."""
    return Sites(items=[_entry(served) for served in visible_sites(request)])


def _entry(served: Served) -> SiteEntry:
    try:
        site = served.open()
        health = served.condition()
    except Exception as error:
        return SiteEntry(site=served.slug, problems=[why_broken(error)])
    return SiteEntry(
        site=served.slug,
        name=site.settings.name,
        timezone=site.settings.timezone,
        last_good_utc=health.last_good,
        problems=health.problems,
    )


@router.get("/sites/{site}/losses")
def losses(opened: OfSite, first: First = None, last: Last = None) -> dict[str, Any]:
    """The statement of a period, as `rimewatch statement --json` gives it. Default: all days."""
    earliest, latest = listings.days_with_data(opened)
    first = first or earliest or date.today()
    return dict(read_statement(opened, first, last or max(latest or first, first)))


@router.get("/sites/{site}/events")
def events(paging: Paged) -> Page:
    """The rows of `icing_events` that touch the period."""
    return paging.of("events")


@router.get("/sites/{site}/alarms")
def alarms(paging: Paged, only_open: Annotated[bool, Query(alias="open")] = False) -> Page:
    """The rows of `alarms` that were open in the period."""
    return paging.of("alarms", only_open)


@router.get("/sites/{site}/outlook")
def outlook(paging: Paged) -> Page:
    """The latest issue in `icing_outlook`. Its `issued_utc` says how old it is."""
    return paging.of("outlook")


@router.get("/sites/{site}/day-ahead")
def day_ahead(
    opened: OfSite,
    day: Annotated[date | None, Query(description="Of the site's zone. Default: tomorrow.")] = None,
    minutes: Annotated[int | None, Query(description="15 or 60.")] = None,
) -> dict[str, Any]:
    """The farm's net production on a delivery day, as `rimewatch day-ahead --json` gives it.

    P10 is the low end. Use the figures only if `status` is `ok`; else `problems` says why.
    """
    return read_day_ahead(opened, day, minutes)
