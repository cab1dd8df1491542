"""A simulated wind farm: the SCADA rows that it records, and the truth behind them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.simulation import troubles
from rimewatch.simulation._parts.humidity import read_hygrometer
from rimewatch.simulation.chance import Chance
from rimewatch.simulation.ice import simulate_ice
from rimewatch.simulation.settings import INTERVAL_S, STEP_H, FarmSettings
from rimewatch.simulation.turbine import draw_drive, draw_faults, draw_maintenance, operate
from rimewatch.simulation.weather import Weather, farm_weather, local_weather

__all__ = ["Farm", "FarmSettings", "simulate_farm"]


@dataclass(frozen=True, eq=False)
class Farm:
    """Three frames, each in order of turbine and time. Stamps are UTC and start their interval."""

    scada: pd.DataFrame
    """The recorded intervals. The controller knows nothing of ice: an icing stop has status OK."""
    truth: pd.DataFrame
    """Every interval, recorded or not. `ice_free_kw` is the power with the same wind, noise and
    faults, curtailment and heating but no ice, so ice costs nothing during a fault or while the
    heating has stopped the rotor. `ice_stop` marks a halt for ice. `humidity_pct` is the true
    value, so join a `scada` that has a hygrometer on `turbine_id` and `timestamp` by name."""
    events: pd.DataFrame
    """One row per unbroken iced spell, its end exclusive. Its kind is `standstill` if ice halted
    the turbine at any time in it, else `reduced`. Losses include the unrecorded intervals."""


def simulate_farm(settings: FarmSettings) -> Farm:
    """Simulate 10-minute data. More turbines or more days leave the earlier ones unchanged."""
    stamps = pd.date_range(
        settings.start, periods=settings.steps, freq=f"{INTERVAL_S}s", tz="UTC", unit="us"
    )
    weather = farm_weather(stamps, settings, Chance(settings.seed, 0, settings.steps))
    turbines = [
        _simulate_turbine(number, stamps, weather, settings)
        for number in range(1, settings.turbines + 1)
    ]
    return Farm(*(pd.concat(frames, ignore_index=True) for frames in zip(*turbines, strict=True)))


def _simulate_turbine(
    number: int, stamps: pd.DatetimeIndex, shared: Weather, settings: FarmSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    chance = Chance(settings.seed, number, settings.steps)
    wake = troubles.wake_deficit(shared.wind_direction_deg, number, settings)
    weather = troubles.in_wake(local_weather(shared, chance), wake)
    ice = simulate_ice(weather, settings, chance)
    drive = troubles.with_unseen_wake(draw_drive(weather, settings, chance), wake)
    fault, maintenance = draw_faults(settings, chance), draw_maintenance(settings, chance)
    halted = fault | maintenance | ice.heated
    limit_kw = troubles.draw_limits(settings, Chance(settings.seed, 0, settings.steps))
    free = operate(drive, 1.0, halted, settings.rated_kw)
    iced = operate(drive, ice.efficiency, halted | ice.stopped, settings.rated_kw)
    clean, actual = (troubles.curtail(run, limit_kw, chance) for run in (free, iced))
    read_ms, cups_iced = troubles.read_anemometer(weather.wind_speed_ms, ice.mass, settings, chance)
    recorded = ~chance.spells("gap", settings.gaps_per_year, median_h=2, spread=1.5)

    keys = {"turbine_id": f"T{number:02d}", "timestamp": stamps}
    statuses = pd.array(["OK", "FAULT", "MAINTENANCE"], dtype="str")
    scada = {
        "wind_speed_ms": read_ms.round(2),
        "wind_direction_deg": weather.wind_direction_deg.round(1) % 360,
        "temperature_c": weather.temperature_c.round(1) + 0.0,  # no negative zero
        "power_kw": actual.power_kw.round(1),
        "status": statuses.take(np.where(maintenance, 2, fault)),
        "rotor_speed_rpm": actual.rotor_speed_rpm.round(2),
        "pitch_deg": actual.pitch_deg.round(1),
    }
    if settings.heating_kw:
        scada |= {"heating_on": ice.heated, "heating_kw": ice.heated * float(settings.heating_kw)}
    if settings.hygrometer and weather.humidity_pct is not None:
        scada["humidity_pct"] = read_hygrometer(weather.humidity_pct, chance).round(1)
    truth = pd.DataFrame(
        {
            **keys,
            "recorded": recorded,
            "ice_free_kw": clean.power_kw,
            "ice_mass": ice.mass,
            "iced": ice.iced,
            "loss_kwh": (clean.power_kw - actual.power_kw) * STEP_H,
            "ice_stop": ice.stopped,
            "anemometer_iced": cups_iced,
            "curtailment_kwh": (free.power_kw - clean.power_kw) * STEP_H,
            "humidity_pct": weather.humidity_pct,
        }
    )
    return pd.DataFrame(keys | scada)[recorded], truth, _events(truth)


def _events(truth: pd.DataFrame) -> pd.DataFrame:
    edges = np.diff(truth["iced"].to_numpy(dtype=int), prepend=0, append=0)
    first, last = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) - 1
    # Between spells there is neither loss nor stop, so each sum may run on to the next start.
    halted = np.logical_or.reduceat(truth["ice_stop"].to_numpy(), first)
    return pd.DataFrame(
        {
            "turbine_id": truth["turbine_id"].array[first],
            "start_utc": truth["timestamp"].array[first],
            "end_utc": truth["timestamp"].array[last] + np.timedelta64(INTERVAL_S, "s"),
            "kind": pd.array(np.where(halted, "standstill", "reduced"), dtype="str"),
            "loss_kwh": np.add.reduceat(truth["loss_kwh"].to_numpy(), first),
        }
    )
