"""Simulated farms of twenty years, with their true losses and a reanalysis that is partly wrong.

The ice shares nothing with the index's model. A hidden cloud brings it in spells of random
strength, and freezing rain that no reanalysis shows. It stops the rotor past a threshold, and falls
off at random. Each winter has its own warmth, cloudiness and cloud water.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from rimewatch._long_term.measured import Measured
from rimewatch.settings import SiteSettings, parse_settings

YEARS = 20
_STEP_H = 3
_RATED_KW = 10_000


@dataclass(frozen=True)
class Kind:
    has_humidity: bool = True
    error_c: float = 1.0
    cloud_error: float = 0.6
    """Of the cloud that the reanalysis's humidity follows, beside the true cloud's spread of 1."""
    colder_c: float = 0
    is_unrelated: bool = False
    """The reanalysis has the right climate, and the weather of another place."""
    is_southern: bool = False
    missing: float = 0
    """The share of months that the SCADA lacks, and that the reanalysis lacks."""


KINDS = {
    "good reanalysis": Kind(),
    "no humidity": Kind(has_humidity=False),
    "poor reanalysis": Kind(error_c=3, cloud_error=2),
    "hill, no humidity": Kind(has_humidity=False, colder_c=4, error_c=1.5),
    "southern, with gaps": Kind(is_southern=True, missing=0.1),
    "unrelated reanalysis": Kind(is_unrelated=True),
}


@dataclass(frozen=True)
class Climate:
    site: SiteSettings
    weather: pd.DataFrame
    days: pd.DataFrame
    """The truth, with each day's ``season`` from 0, and whether its SCADA ``is_missing``."""

    @property
    def seasons_pct(self) -> np.ndarray:
        sums = self.days.groupby("season")[["cost_kwh", "energy_kwh"]].sum()
        return (100 * sums["cost_kwh"] / sums["energy_kwh"]).to_numpy()

    def measured(self, first: int, count: int) -> Measured:
        is_chosen = self.days["season"].between(first, first + count - 1)
        return Measured(self.days[is_chosen & ~self.days["is_missing"]])


def simulate_climate(kind: Kind, seed: int | list[int]) -> Climate:
    random = np.random.default_rng(seed)
    month = 1 if kind.is_southern else 7
    ends = (f"{year}-{month:02}-01" for year in (2000, 2000 + YEARS))
    stamps = pd.date_range(*ends, freq=f"{_STEP_H}h", inclusive="left", tz="UTC")
    months = ((stamps.year - 2000) * 12 + stamps.month - month).to_numpy()
    season = months // 12
    coldest_day = 205 if kind.is_southern else 22
    winter = np.cos(2 * np.pi * (stamps.day_of_year.to_numpy() - coldest_day) / 365.25)
    afternoon = np.cos(2 * np.pi * (stamps.hour.to_numpy() - 14) / 24)
    mean_c = random.uniform(3, 13)
    cloud_limit = random.uniform(0.9, 1.9)

    def wander(memory_h: float) -> np.ndarray:
        kept = np.exp(-_STEP_H / memory_h)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(stamps)))

    def by_winter(sd: float) -> np.ndarray:
        return random.normal(0, sd, YEARS)[season]

    def air() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cloud = wander(20) + by_winter(0.2) + 0.2 * winter
        swing_c = (3 - winter) * np.where(cloud > 0.5, 0.6, 1)
        air_mass_c = 3.5 * wander(100) + by_winter(1.4)
        wind_ms = 5.6 * np.hypot(wander(30), wander(60)) * (1 + 0.12 * winter + by_winter(0.04))
        return mean_c - 9 * winter + swing_c * afternoon + air_mass_c, wind_ms, cloud

    temperature_c, wind_ms, cloud = air()
    water = np.exp(random.uniform(-4.2, -2.6) + by_winter(0.2) + 0.6 * wander(30))
    rime = water * ((cloud > cloud_limit) & (temperature_c < 0) & (temperature_c > -14))
    rain = (np.abs(temperature_c + 1) < 1.5) & (random.random(len(stamps)) < 0.004)
    growth = _STEP_H * rime + rain * random.uniform(0.1, 0.9, len(stamps))
    lost = _lost_share(growth, temperature_c, random)
    energy_kwh = _RATED_KW * _STEP_H * np.clip((wind_ms**3 - 27) / (11.5**3 - 27), 0, 1)
    steps = {
        "known": 1.0,
        "energy_kwh": energy_kwh * 24 / _STEP_H,
        "cost_kwh": energy_kwh * lost * 24 / _STEP_H,
        "cold": temperature_c + random.uniform(0, 2) <= 1,
        "season": season,
        "is_missing": (random.random(12 * YEARS) < kind.missing)[months],
    }
    days = pd.DataFrame(steps).groupby(stamps.tz_localize(None).normalize()).mean()

    if kind.is_unrelated:
        temperature_c, wind_ms, cloud = air()
    seen = (cloud + kind.cloud_error * wander(24)) / np.hypot(1, kind.cloud_error)
    weather = pd.DataFrame(
        {
            "timestamp": stamps,
            "temperature_c": temperature_c + kind.colder_c + kind.error_c * wander(36),
            "reanalysis_wind_ms": 0.85 * wind_ms * np.exp(0.2 * wander(12)),
            "humidity_pct": np.minimum(random.uniform(72, 84) + 10 * seen, 100),
        }
    ).drop(columns=[] if kind.has_humidity else "humidity_pct")
    weather = weather[(random.random(12 * YEARS) >= kind.missing)[months]]
    site = parse_settings({"losses": {"season_start_month": month}}, "simulation")
    return Climate(site, weather, days.astype({"season": int, "is_missing": bool}))


def _lost_share(
    growth: np.ndarray, temperature_c: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Ice counts from 0 to 1. A stopped rotor restarts only when most of it is gone."""
    melted = _STEP_H * (0.002 + 0.025 * np.maximum(temperature_c, 0))
    falls = random.random(len(growth)) < _STEP_H / random.uniform(40, 120)
    stop_at = random.uniform(0.4, 0.9)
    shares = []
    ice = 0.0
    is_stopped = False
    for gain, melt, fell in zip(growth.tolist(), melted.tolist(), falls.tolist(), strict=True):
        if gain:
            ice = min(ice + gain, 1.0)
        elif ice:
            ice = 0.0 if fell else max(ice - melt, 0.0)
        is_stopped = ice > (0.2 if is_stopped else stop_at)
        shares.append(1.0 if is_stopped else 0.6 * ice)
    return np.array(shares)
