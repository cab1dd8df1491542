"""All that is said of a site's heating in a period, as JSON can hold it."""

from datetime import date
from typing import Any

import pandas as pd

from rimewatch._heating.offer import offer_of
from rimewatch._heating.period import Figures, episodes_of, heated_turbines
from rimewatch.errors import RimewatchError
from rimewatch.report._statements.contents import Contents, records
from rimewatch.report._statements.period import days_within
from rimewatch.settings._groups.heating import HeatingSettings
from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._heating.days import days_at_hand
from warehouse._reports.period_data import History, read_history

#: Turbines share their neighbours and their weather, so their intervals are added end to end.
_ADDED = r"^(net_)?gain_|^heating_kwh$"


def assess(
    history: History, days: pd.DataFrame, first: date, last: date, settings: HeatingSettings
) -> Contents:
    site = history.settings
    turbines = pd.DataFrame(heated_turbines(days, first, last, settings))
    totals = history.totals(first, last)
    unheated = totals.turbines[~totals.turbines["turbine_id"].isin(turbines.get("turbine_id", []))]
    own_days = days_within(history.days, first, last)
    offer = offer_of(unheated, own_days, site.losses.price_per_mwh, settings)
    known = set(history.days["turbine_id"]) | set(totals.turbines["turbine_id"])
    named = {site._current_name(name) for name in (*settings.fitted, *settings.unheated)}
    return {
        "site": site.name,
        "timezone": site.timezone,
        "from": str(first),
        "to": str(last),
        "currency": site.losses.currency,
        "warranted_pct": settings.warranted_pct,
        "min_hours": settings.min_hours,
        "stated_heater_kw": settings.heater_kw,
        "power_is_net": settings.power_is_net,
        "turbines": records(turbines) if len(turbines) else [],
        "total": _plain(turbines.filter(regex=_ADDED).sum(skipna=False)) if len(turbines) else None,
        "episodes": records(episodes_of(days, first, last)),
        "offer": offer and _plain(offer) | {"currency": totals.currency},
        "unknown_names": sorted(named - known),
        "as_of_utc": days.attrs["made_utc"],
    }


def _plain(figures: Figures | pd.Series) -> dict[str, Any]:
    return records(pd.DataFrame([dict(figures)]))[0]


def read_assessment(
    site: Site, days: pd.DataFrame, first: date, last: date, settings: HeatingSettings
) -> Contents:
    with open_reports(site) as reports:
        return assess(read_history(reports, site, first, last), days, first, last, settings)


def heating_or_need(site: Site, first: date, last: date) -> Contents | str:
    """For the owner's report, which is issued either way."""
    try:
        days = days_at_hand(site, fresh=True)
        if days is None:
            return "Needs a nightly run, or a moment at which no run holds the warehouse."
        return read_assessment(site, days, first, last, site.settings.heating)
    except RimewatchError as error:
        return str(error)
