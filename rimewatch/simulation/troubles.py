"""What makes a real farm harder to read than a plain one. Each is off unless it is asked for."""

from dataclasses import replace

import numpy as np

from rimewatch.simulation.chance import Chance, Floats, Mask
from rimewatch.simulation.settings import DAYS_PER_YEAR, STEPS_PER_DAY, FarmSettings
from rimewatch.simulation.turbine import Drive, Operation
from rimewatch.simulation.weather import Weather

#: The turbines stand in a line, and the first is upstream when the wind comes from here.
ROW_DEG = 270
WAKE_WIDTH_DEG = 14
#: The share of a wake's deficit that the rotor feels and the anemometer, at its centre, misses.
UNSEEN_WAKE_SHARE = 0.12
STUCK_MASS = 0.6


def wake_deficit(direction_deg: Floats, number: int, settings: FarmSettings) -> Floats:
    """The share of the wind that the turbines on either side take."""
    deficit = np.zeros(len(direction_deg))
    for bearing, upstream in ((ROW_DEG, number > 1), (ROW_DEG - 180, number < settings.turbines)):
        off_deg = (direction_deg - bearing + 180) % 360 - 180
        deficit += upstream * settings.wake_deficit * np.exp(-((off_deg / WAKE_WIDTH_DEG) ** 2))
    return deficit


def in_wake(weather: Weather, deficit: Floats) -> Weather:
    return replace(weather, wind_speed_ms=weather.wind_speed_ms * (1 - deficit))


def with_unseen_wake(drive: Drive, deficit: Floats) -> Drive:
    return replace(drive, rotor_wind_ms=drive.rotor_wind_ms * (1 - UNSEEN_WAKE_SHARE * deficit))


def draw_limits(settings: FarmSettings, chance: Chance) -> Floats:
    """The grid's cap on every turbine's power, in kW; infinite where there is none."""
    capped = chance.spells("curtailment", settings.curtailments_per_year, median_h=8, spread=0.9)
    spell = np.cumsum(np.diff(capped.astype(int), prepend=0) == 1)
    shares = chance.stream("curtailment level").uniform(0.1, 0.85, spell[-1] + 1)
    return np.where(capped, shares[spell] * settings.rated_kw, np.inf)


def curtail(free: Operation, limit_kw: Floats, chance: Chance) -> Operation:
    """Hold the power at the limit by pitching the blades out."""
    held_kw = limit_kw * (1 + chance.wander("set-point", ((0.002**2, 0.1),)))
    held = free.power_kw > held_kw
    spilt = 1 - np.where(held, held_kw, 1) / np.where(held, free.power_kw, 1)
    power_kw = np.where(held, held_kw, free.power_kw)
    return Operation(power_kw, free.rotor_speed_rpm, free.pitch_deg + 14 * np.sqrt(spilt))


def read_anemometer(
    wind_ms: Floats, ice_mass: Floats, settings: FarmSettings, chance: Chance
) -> tuple[Floats, Mask]:
    """The wind as it is recorded, and where the anemometer is iced.

    In some icing spells its heater fails: it slows as the ice grows, and then sticks.
    """
    years = np.arange(chance.steps) / (DAYS_PER_YEAR * STEPS_PER_DAY)
    gain = 1 + chance.stream("drift").uniform(-1, 1) * settings.drift_per_year * years
    spell = np.cumsum(np.diff((ice_mass > 0).astype(int), prepend=0) == 1)
    fails = chance.stream("anemometer").random(spell[-1] + 1) < settings.iced_anemometer_share
    mass = ice_mass * fails[spell]
    read_ms = wind_ms * gain * (1 - 0.8 * np.sqrt(mass / STUCK_MASS).clip(max=1))
    turning = np.maximum.accumulate(np.where(mass < STUCK_MASS, np.arange(chance.steps), 0))
    return read_ms[turning], mass > 0
