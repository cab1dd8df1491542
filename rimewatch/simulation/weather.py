"""Wind, temperature, humidity and low cloud: shared by the farm, then varied at each turbine."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rimewatch.simulation._parts.humidity import LONGEST_RAMP_H, farm_humidity_pct
from rimewatch.simulation.chance import Chance, Floats
from rimewatch.simulation.settings import DAYS_PER_YEAR, STEP_H, FarmSettings

WEIBULL_SHAPE = 2.2
WEIBULL_MEAN_PER_SCALE = 0.8856  # gamma(1 + 1 / shape)
WIND_PARTS = ((0.55, 144), (0.43, 20), (0.02, 0.7))  # (variance, memory in hours)
WINTER_WIND_GAIN = 0.12
PREVAILING_DEG = 240

COLDEST_DAY_OF_YEAR = 22
WARMEST_HOUR = 14
SEASON_AMPLITUDE_C = 11
SYNOPTIC_PARTS = ((11, 96), (1, 12))

CLEAR_SPELL_MEAN_H = 260
CLOUD_SPELL_MEAN_H = 16
CLOUD_DOSE_RANGE = (0.25, 1.2)
"""Ice mass that one episode leaves at the mean wind speed, if it freezes throughout."""


@dataclass(frozen=True, eq=False)
class Weather:
    """The true state of the air at hub height, per interval."""

    wind_speed_ms: Floats
    wind_direction_deg: Floats
    temperature_c: Floats
    cloud_per_h: Floats
    """Cloud water, as the ice mass it would deposit in an hour; 0 in clear air."""
    humidity_pct: Floats | None = None
    """Relative humidity, the same over the whole farm. Ice follows the cloud, not this."""


def farm_weather(stamps: pd.DatetimeIndex, settings: FarmSettings, chance: Chance) -> Weather:
    """The weather that all turbines share."""
    hour = (stamps.hour + stamps.minute / 60).to_numpy()
    day = stamps.day_of_year.to_numpy() + hour / 24
    winter = np.cos(2 * np.pi * (day - COLDEST_DAY_OF_YEAR) / DAYS_PER_YEAR)
    afternoon = np.cos(2 * np.pi * (hour - WARMEST_HOUR) / 24)

    # Half the squared length of a Gaussian vector is exponential, and a power of that is Weibull.
    # The vector's angle then gives a direction that swings fastest in light wind.
    along, across = chance.wander("wind x", WIND_PARTS), chance.wander("wind y", WIND_PARTS)
    scale_ms = settings.mean_wind_ms / WEIBULL_MEAN_PER_SCALE * (1 + WINTER_WIND_GAIN * winter)
    angle = np.arctan2(across, along)

    daily_amplitude_c = 2.2 - 1.5 * winter  # the winter sun is weak
    return Weather(
        wind_speed_ms=scale_ms * ((along**2 + across**2) / 2) ** (1 / WEIBULL_SHAPE),
        wind_direction_deg=(PREVAILING_DEG + np.degrees(angle - 0.6 * np.sin(angle))) % 360,
        temperature_c=settings.mean_temperature_c
        - SEASON_AMPLITUDE_C * winter
        + daily_amplitude_c * afternoon
        + (1 + 0.2 * winter) * chance.wander("air mass", SYNOPTIC_PARTS),
        cloud_per_h=_cloud_episodes(chance, "cloud"),
        humidity_pct=_humidity_pct(chance),
    )


def local_weather(farm: Weather, chance: Chance) -> Weather:
    """The weather at one turbine: a lasting offset for its position, and passing differences."""
    exposure, warmth_c, height = chance.stream("position").uniform(-1, 1, 3)
    gusts = chance.wander("local wind", ((0.03**2, 0.3), (0.025**2, 6)))
    veer_deg = chance.wander("local direction", ((4**2, 0.5),))
    patches = chance.wander("local cloud", ((0.25**2, 12),))
    drift_c = chance.wander("local temperature", ((0.25**2, 3),))
    return Weather(
        wind_speed_ms=farm.wind_speed_ms * np.exp(0.04 * exposure + gusts),
        wind_direction_deg=(farm.wind_direction_deg + veer_deg) % 360,
        temperature_c=farm.temperature_c + 0.4 * warmth_c + drift_c,
        cloud_per_h=farm.cloud_per_h * np.exp(0.15 * height + patches),
        humidity_pct=farm.humidity_pct,
    )


def relative_density(temperature_c: Floats, elevation_m: float) -> Floats:
    """Air density over that of the standard atmosphere at sea level."""
    return 288.15 / (temperature_c + 273.15) * (1 - 2.25577e-5 * elevation_m) ** 5.25588


def _humidity_pct(chance: Chance) -> Floats:
    """Humid spells without cloud come as often, and last as long, as those with it."""
    longer = replace(chance, steps=chance.steps + round(LONGEST_RAMP_H / STEP_H))
    cloud = _cloud_episodes(longer, "cloud") > 0
    humid = _cloud_episodes(longer, "humid spells") > 0
    return farm_humidity_pct(cloud, humid, chance)


def _cloud_episodes(chance: Chance, purpose: str) -> Floats:
    """Low cloud comes with fronts, so its episodes are more evenly spaced than pure chance."""
    random = chance.stream(purpose)
    cloud = np.zeros(chance.steps)
    start = round(random.uniform(0, CLEAR_SPELL_MEAN_H) / STEP_H)
    while start < chance.steps:
        length = 1 + round(random.gamma(4, CLOUD_SPELL_MEAN_H / 4) / STEP_H)
        dose = np.exp(random.uniform(*np.log(CLOUD_DOSE_RANGE)))
        cloud[start : start + length] = dose / (length * STEP_H)
        start += length + round(random.gamma(5, CLEAR_SPELL_MEAN_H / 5) / STEP_H)
    return cloud
