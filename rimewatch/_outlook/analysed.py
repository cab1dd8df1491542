"""An outlook with no site: analyse the files, then look ahead."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd

from rimewatch._outlook.issue import Turbine, issue_outlook
from rimewatch._outlook.timeline import day_start
from rimewatch.errors import InputError
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE
from rimewatch.pipeline._steps.weather import with_weather
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers.inputs import Inputs
from rimewatch.series import ends, values
from rimewatch.settings import SiteSettings

#: A forecast that reaches less far beyond the data than this is passed over for the next one.
_USEFUL_REACH = pd.Timedelta(hours=24)


def turbines_of(inputs: Inputs, site: SiteSettings) -> dict[str, Turbine]:
    scada = dict(iter(inputs.scada.groupby("turbine_id")))
    farm_end = ends(inputs.scada).max()
    turbines = {}
    for found in analyze_inputs(inputs, site).turbines:
        rows = scada[found.turbine_id]
        settings = site.turbine(found.turbine_id)
        rated_kw = found.reference.rated_kw if found.reference else settings.rated_kw
        if not rated_kw:
            raise InputError(f"{found.turbine_id}: its rated power is unknown. Give rated_kw.")
        turbines[found.turbine_id] = Turbine(
            found.scored.intervals,
            readings_of(rows, inputs.weather),
            found.reference,
            rated_kw,
            settings.elevation_m,
            settings.hub_height_m,
            farm_end,
            service_end(site, found.turbine_id),
        )
    return turbines


def readings_of(rows: pd.DataFrame, weather: pd.DataFrame | None) -> pd.DataFrame:
    """The air at a turbine, and what its heater drew."""
    readings = {**with_weather(rows, weather), "heating_kw": values(rows, "heating_kw")}
    return pd.DataFrame({"timestamp": rows["timestamp"], **readings})


def service_end(site: SiteSettings, turbine_id: str) -> pd.Timestamp | None:
    """The local midnight after a retired turbine's last day."""
    retired = site.turbine(turbine_id).retired
    return day_start(retired + timedelta(days=1), site.timezone) if retired else None


def forecasts_for(forecasts: pd.DataFrame, turbine_id: str) -> pd.DataFrame:
    """In one issue, a turbine's own forecast wins over the farm's."""
    is_own = forecasts["turbine_id"] == turbine_id
    has_own = forecasts["issued_utc"].isin(forecasts["issued_utc"][is_own])
    return forecasts[is_own | ((forecasts["turbine_id"] == EVERY_TURBINE) & ~has_own)]


def usual_time(scada: pd.DataFrame, forecasts: pd.DataFrame) -> pd.Timestamp:
    """The end of the data, or the next issue if nothing issued by then looks a day ahead."""
    end = ends(scada).max()
    is_known = forecasts["issued_utc"] <= end
    if is_known.all() or (forecasts["timestamp"][is_known] >= end + _USEFUL_REACH).any():
        return end
    return forecasts["issued_utc"][~is_known].min()


def outlook_of(
    inputs: Inputs, site: SiteSettings, forecasts: pd.DataFrame, issued: pd.Timestamp
) -> tuple[pd.DataFrame, list[str]]:
    """Every turbine's hours, and the notes. ``inputs`` must hold nothing later than ``issued``."""
    parts = {}
    notes = []
    for turbine_id, turbine in turbines_of(inputs, site).items():
        found = issue_outlook(turbine, forecasts_for(forecasts, turbine_id), issued, site.outlook)
        if found.hours.empty:
            raise InputError(
                f"{turbine_id}: no forecast issued by {issued:%Y-%m-%d %H:%M} UTC covers the hours "
                "after that. Check the forecast's times, its zone and its turbines' names."
            )
        parts[turbine_id] = found.hours
        notes += [f"{turbine_id}: {note}" for note in found.notes]
    return pd.concat(parts, names=["turbine_id"]).reset_index(0).reset_index(drop=True), notes


def known_at(inputs: Inputs, issued: pd.Timestamp) -> Inputs:
    """The rows that had ended, and the readings and entries that had begun."""
    scada = inputs.scada[ends(inputs.scada) <= issued]
    if scada.empty:
        raise InputError(f"The SCADA data begins after {issued:%Y-%m-%d %H:%M} UTC.")
    weather = inputs.weather
    if weather is not None:
        weather = weather[weather["timestamp"] <= issued]
    entries = {name: own[own["start_utc"] < issued] for name, own in inputs.entries.items()}
    return replace(inputs, scada=scada, weather=weather, entries=entries)
