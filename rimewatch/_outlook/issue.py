"""One turbine's outlook at one time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch._outlook.correction import Correction, fit_correction
from rimewatch._outlook.energy import at_standard_density, hourly_energy, lost_share, power_curve
from rimewatch._outlook.ensemble import SPIN_UP_HOURS, default_weights, runs_through
from rimewatch._outlook.learning import learn
from rimewatch._outlook.timeline import AIR, HOUR_S, forecast_hours, observed_hours
from rimewatch.reference import Reference
from rimewatch.settings._groups.outlook import OutlookSettings

REACH_HOURS = 72
COLUMNS = """issued_utc timestamp probability expected_kwh loss_kwh loss_low_kwh loss_high_kwh
    ice_load_kg_m temperature_c wind_speed_ms humidity_pct outlook_model""".split()
#: A day that stays warmer than this teaches nothing: no member ices.
_TELLING_C = 8
_UNSEEN_HOURS = 24


@dataclass(frozen=True)
class Turbine:
    """What an outlook may know of a turbine. Rows after its own time are not looked at."""

    intervals: pd.DataFrame
    moisture: pd.DataFrame
    """Measured rows with ``timestamp``, and any humidity, dew point and cloud base."""
    reference: Reference | None
    rated_kw: float
    elevation_m: float = 0
    hub_height_m: float | None = None


@dataclass(frozen=True)
class Outlook:
    hours: pd.DataFrame
    """``COLUMNS``, for each of the next 72 hours that a forecast covers."""
    notes: list[str]
    iced: pd.Series
    """What was seen of the rotor in each past hour, by the hour's number."""


def issue_outlook(
    turbine: Turbine, forecasts: pd.DataFrame, issued: pd.Timestamp, settings: OutlookSettings
) -> Outlook:
    """The first hour is the one that holds ``issued``."""
    now = int(issued.timestamp()) // HOUR_S
    forecast = at_standard_density(forecast_hours(forecasts, issued), turbine.elevation_m)
    ahead = forecast.index[(forecast.index >= now) & (forecast.index < now + REACH_HOURS)]
    if ahead.empty:
        return Outlook(pd.DataFrame(columns=COLUMNS), [], pd.Series(dtype=float))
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

    coming = air.loc[ahead]
    energy = hourly_energy(
        coming["wind_speed_ms"].to_numpy(),
        correction.wind_error_ms,
        power_curve(turbine.reference, turbine.rated_kw),
        probability,
        lost_share(observed),
    )
    hours = coming.reset_index(drop=True).assign(
        issued_utc=issued.as_unit("us"),
        timestamp=pd.to_datetime(ahead * HOUR_S, unit="s", utc=True).as_unit("us"),
        probability=probability,
        ice_load_kg_m=members.load_kg_m[0, ahead - now] @ shares,
        outlook_model="trained" if learnt.is_trained else "default",
        **energy,
    )
    is_seen = bool((observed.index >= now - _UNSEEN_HOURS).any())
    return Outlook(hours[COLUMNS], _notes(turbine, coming, correction, is_seen), observed["iced"])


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
