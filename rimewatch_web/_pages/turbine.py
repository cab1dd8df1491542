"""A turbine's page: its state, its curve, its last days, its events, sensors and blades."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from rimewatch.report._html.charts import Chart, power_curve
from rimewatch.report._html.event_chart import event_chart
from rimewatch.report._html.sensors import RECENT_DAYS, sensor_health
from rimewatch_web._pages.page import OfSite, page
from rimewatch_web._pages.period import Chosen
from rimewatch_web._pages.present import alarm_list, present_of
from rimewatch_web._pages.timeline import events_within
from warehouse._reports.period_data import of_turbine

router = APIRouter(prefix="/sites/{slug}")
_MOST_EVENTS = 200


@router.get("/turbine")
def turbine(
    request: Request, served: OfSite, choice: Chosen, name: Annotated[str, Query(alias="id")]
) -> Response:
    """The name is a parameter, because it may hold any sign."""
    site = served.open()
    zone = site.settings.timezone
    present = present_of(served)
    edition = served.edition()
    details = edition.turbine_details.items()
    stored = {kind: rows[rows["turbine_id"] == name] for kind, rows in details}
    own = present.turbines.get(name)
    if own is None and stored["blades"].empty and stored["flaps"].empty:
        raise HTTPException(404, f"There is no turbine {name!r}.")
    first, last = choice.within(edition.winter)
    alarms = [alarm for alarm in present.alarms if alarm["turbine_id"] == name]
    charts: dict[str, Chart] = {}
    shown: dict[str, Any] = {"totals": None, "sensors": None, "seasons": None}
    books = edition.history.period(first, last)
    if own and edition.winter and name in books.period_terms.first_days:
        books = of_turbine(books, name)
        totals = books.totals()
        shown |= {
            "totals": totals,
            "seasons": edition.seasons,
            "period_cautions": books.cautions(totals),
            "events": events_within(books, zone)[::-1],
        }
    if own and (found := served.measurements(own, first, last)):
        is_iced = any(alarm["kind"] == "anemometer" for alarm in alarms)
        shown["sensors"] = sensor_health(found.sensors, found.newest, is_iced)
        charts["recent"] = event_chart(found.recent, name, None, None, zone)
        if found.points["corrected_wind_ms"].notna().any():
            charts["curve"] = power_curve(found.points, stored["bins"])
    shown |= stored | {
        "name": name,
        "turbine": own,
        "alarms": alarm_list(alarms, len(alarms)),
        "first": first,
        "last": last,
        "charts": charts,
        "recent_days": RECENT_DAYS,
        "most": _MOST_EVENTS,
    }
    return page(request, "turbine_page.html", served, choice.status, **shown)
