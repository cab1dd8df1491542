"""One turbine's outlook at one time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch._outlook.correction import Correction, fit_correction
from rimewatch._outlook.energy import at_standard_density, power_curve
from rimewatch._outlook.ensemble import SPIN_UP_HOURS, default_weights, probability_of, runs_through
from rimewatch._outlook.learning import learn
from rimewatch._outlook.paths import (
    REACH_HOURS,
    Basis,
    Paths,
    draw_paths,
    hourly_energy,
    without_ice,
)
from rimewatch._outlook.state import STATE_NOTES, state_of
from rimewatch._outlook.timeline import AIR, HOUR_S, forecast_hours, observed_hours
from rimewatch.reference import Reference
from rimewatch.settings._groups.outlook import OutlookSettings

COLUMNS = """issued_utc timestamp probability expected_kwh loss_kwh loss_low_kwh loss_high_kwh
    ice_load_kg_m temperature_c wind_speed_ms humidity_pct outlook_model net_kwh net_low_kwh
    net_high_kwh""".split()
#: A day that stays warmer than this teaches nothing: no member ices.
_TELLING_C = 8
_UNSEEN_HOURS = 24
#: About the age of a forecast for the middle of tomorrow.
DAY_AHEAD = pd.Timedelta(hours=24)


@dataclass(frozen=True)
class Turbine:
    """What an outlook may know of a turbine. Rows after its own time are not looked at."""

    intervals: pd.DataFrame
    moisture: pd.DataFrame
    """Measured rows with ``timestamp``, and any humidity, dew point, cloud base and heating."""
    reference: Reference | None
    rated_kw: float
    elevation_m: float = 0
    hub_height_m: float | None = None
    farm_end: pd.Timestamp | None = None
    """That of the newest data of any of the farm's turbines."""
    service_end: pd.Timestamp | None = None
    """From then on it is retired."""


@dataclass(frozen=True)
class Outlook:
    hours: pd.DataFrame
    """``COLUMNS``, for each of the next 72 hours that a forecast covers."""
    notes: list[str]
    iced: pd.Series
    """What was seen of the rotor in each past hour, by the hour's number."""
    paths: Paths
    forecast_s: pd.Series
    """When each hour's forecast was issued, by the hour's number."""
    ice_free: Paths | None = None
    """To compare with, where that was asked for."""


def issue_outlook(
    turbine: Turbine,
    forecasts: pd.DataFrame,
    issued: pd.Timestamp,
    settings: OutlookSettings,
    compared: bool = False,
) -> Outlook:
    """The first hour is the one that holds ``issued``."""
    now = int(issued.timestamp()) // HOUR_S
    forecast = at_standard_density(forecast_hours(forecasts, issued), turbine.elevation_m)
    ahead = forecast.index[(forecast.index >= now) & (forecast.index < now + REACH_HOURS)]
    if ahead.empty:
        nothing = pd.Series(dtype=float)
        return Outlook(
            pd.DataFrame(columns=COLUMNS), [], nothing, Paths(*np.empty((4, 0))), nothing
        )
    observed = observed_hours(turbine.intervals, turbine.moisture, turbine.rated_kw, issued)
    correction = fit_correction(forecast, observed)

    first = max(min([now, *observed.index[:1]]), now - 24 * settings.window_days)
    every = np.arange(first - SPIN_UP_HOURS, now + REACH_HOURS)
    seen = observed.reindex(every)
    measured = seen.assign(wind_speed_ms=seen["any_wind_ms"]).reindex(columns=AIR)
    air = correction.applied(forecast).reindex(every)[AIR]
    air = air.where(air["temperature_c"].notna(), measured, axis=0)
    hub_height_m = turbine.hub_height_m or settings.hub_height_m
    runs = runs_through(air, seen["iced"].to_numpy(), hub_height_m)

    start = now - every[0]
    past = np.arange(start - 48, SPIN_UP_HOURS - 1, -24)[::-1]
    coldest = air["temperature_c"].rolling(48, min_periods=1).min().to_numpy()
    past = past[coldest[past + 47] < _TELLING_C]
    learnt = learn(runs, past, default_weights(correction.thermometer_weight))
    members = runs.ahead(np.array([start]), REACH_HOURS)
    (shares,) = members.shares(learnt.weights)
    probability = members.probability[0, ahead - now] @ shares
    loads = members.load_kg_m[0, ahead - now]

    coming = air.loc[ahead]
    state = state_of(turbine.intervals, turbine.rated_kw, issued, turbine.farm_end)
    basis = Basis(
        now,
        coming.assign(probability=probability, kept=probability_of(loads) @ shares),
        observed,
        correction.applied(_day_ahead(forecasts, forecast, turbine, issued))["wind_speed_ms"],
        correction.wind_error_ms,
        power_curve(turbine.reference, turbine.rated_kw),
        turbine.rated_kw,
        state,
    )
    paths = _in_service(draw_paths(basis), turbine.service_end)
    hours = coming.reset_index(drop=True).assign(
        issued_utc=issued.as_unit("us"),
        timestamp=pd.to_datetime(ahead * HOUR_S, unit="s", utc=True).as_unit("us"),
        probability=probability,
        ice_load_kg_m=loads @ shares,
        outlook_model="trained" if learnt.is_trained else "default",
        **hourly_energy(paths),
    )
    is_seen = bool((observed.index >= now - _UNSEEN_HOURS).any())
    notes = _notes(turbine, coming, correction, is_seen)
    if state.kind in STATE_NOTES and paths.expected.any():
        notes.append(STATE_NOTES[state.kind])
    ice_free = draw_paths(without_ice(basis)) if compared else None
    return Outlook(hours[COLUMNS], notes, observed["iced"], paths, forecast["issue"], ice_free)


def _day_ahead(
    forecasts: pd.DataFrame, newest: pd.DataFrame, turbine: Turbine, issued: pd.Timestamp
) -> pd.DataFrame:
    """Past hours as they were forecast a day before, where that is known: later ones err less."""
    early = forecasts[forecasts["timestamp"] - forecasts["issued_utc"] >= DAY_AHEAD]
    return at_standard_density(forecast_hours(early, issued), turbine.elevation_m).combine_first(
        newest
    )


def _in_service(paths: Paths, end: pd.Timestamp | None) -> Paths:
    if end is None:
        return paths
    serves = (paths.hours * HOUR_S < end.timestamp())[:, None]
    return Paths(paths.hours, paths.expected * serves, paths.loss * serves, paths.net * serves)


def _notes(
    turbine: Turbine, coming: pd.DataFrame, correction: Correction, is_seen: bool
) -> list[str]:
    is_dry = coming[["humidity_pct", "cloud_base_m", "precipitation_mm"]].isna().all(axis=None)
    doubts = {
        "The forecast has no humidity, dew point, cloud base or precipitation, so new ice cannot "
        "be foreseen.": is_dry,
        "Too few past hours have both a forecast and a measured wind, so the forecast wind is "
        "taken as that of the hub.": not correction.wind_hours,
        "There is no reference yet, so the energy is that of an ordinary power curve, and ice "
        "that is already on the rotor may be unknown.": turbine.reference is None,
        "No data of the last day has arrived, so the rotor's state is the index's guess.": (
            not is_seen
        ),
    }
    return [note for note, applies in doubts.items() if applies]
