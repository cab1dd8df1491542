"""The ice-load index: what the weather would leave on the standard cylinder, in kg a metre.

Accretion is Makkonen's. Cloud water, melting, sublimation and shedding are our own estimates.

References
----------
Makkonen (2000), as ISO 12494 uses it; Finstad, Lozowski and Gates (1988).
"""

from dataclasses import dataclass

import numpy as np

_DIAMETER_M = 0.03
_DROPLET_M = 20e-6
_WATER_KG_M3 = 1000
_AIR_KG_M3 = 1.25
_VISCOSITY_PA_S = 1.7e-5
#: A rotor makes its own wind, so ice comes and goes in a lull too.
_OWN_WIND_MS = 5

#: The liquid water of a low stratus cloud.
_CLOUD_KG_M3 = 0.2e-3
#: A model's humidity is a mean over kilometres. Cloud begins well before that is saturated.
CLOUD_ONSET_PCT = 85
_CLOUD_RAMP_PCT = 10
#: The blade tips reach this many hub heights, and a forecast cloud base is this uncertain.
_TIP_PER_HUB = 1.5
_CLOUD_BASE_ERROR_M = 200
#: The share of precipitation that sticks, by temperature: dry snow does not.
_STICKING = ((-4, -1), (0.05, 0.5))
#: The share that freezes, by temperature. Very cold cloud is mostly crystals.
_FREEZING = ((-25, -12, -0.5, 0.5), (0, 1, 1, 0))

#: From the heat that air at the usual speed gives to the cylinder, about 30 W/m²K.
_USUAL_WIND_MS = 8
_MELTING_KG_M_H_K = 0.03
#: In air at 0 °C that holds no water at all.
_SUBLIMATION_KG_M_H = 0.03
#: The share of the load that falls off in an hour: in frost, and for each degree of thaw.
_SHEDDING_PER_H = 0.02
_SHEDDING_PER_H_K = 0.03


@dataclass(frozen=True)
class Air:
    """The weather at the rotor. NaN is unknown, and air of unknown moisture deposits nothing."""

    temperature_c: np.ndarray
    wind_ms: np.ndarray
    humidity_pct: np.ndarray
    cloud_base_m: np.ndarray | None = None
    precipitation_mm_h: np.ndarray | None = None
    hub_height_m: float = 100

    @property
    def airflow_ms(self) -> np.ndarray:
        return np.hypot(np.nan_to_num(self.wind_ms, nan=_USUAL_WIND_MS), _OWN_WIND_MS)


def collision_efficiency(speed_ms: np.ndarray) -> np.ndarray:
    """The share of the droplets in the cylinder's way that hit it: Finstad's fit."""
    inertia = _WATER_KG_M3 * _DROPLET_M**2 * speed_ms / (9 * _VISCOSITY_PA_S * _DIAMETER_M)
    reynolds = _AIR_KG_M3 * _DROPLET_M * speed_ms / _VISCOSITY_PA_S
    langmuir = reynolds**2 / inertia
    a = 1.066 * inertia**-0.00616 * np.exp(-1.103 * inertia**-0.688)
    b = 3.641 * inertia**-0.498 * np.exp(-1.497 * inertia**-0.694)
    c = 0.00637 * np.maximum(langmuir - 100, 0) ** 0.381
    return np.clip(a - 0.028 - c * (b - 0.0454), 0, 1)


def cloud_share(air: Air) -> np.ndarray:
    """How much of the time the rotor is in cloud, by humidity or the cloud base."""
    share = (air.humidity_pct - CLOUD_ONSET_PCT) / _CLOUD_RAMP_PCT
    if air.cloud_base_m is not None:
        depth_m = _TIP_PER_HUB * air.hub_height_m - air.cloud_base_m
        share = np.fmax(share, 0.5 + depth_m / (2 * _CLOUD_BASE_ERROR_M))
    return np.nan_to_num(share).clip(0, 1)


def accretion_kg_m_h(air: Air) -> np.ndarray:
    """Makkonen's rate: collision x sticking x freezing x water x speed x area."""
    speed = air.airflow_ms
    flux_kg_m2_h = collision_efficiency(speed) * _CLOUD_KG_M3 * cloud_share(air) * speed * 3600
    if air.precipitation_mm_h is not None:
        sticking = np.interp(air.temperature_c, *_STICKING)
        flux_kg_m2_h = flux_kg_m2_h + sticking * np.nan_to_num(air.precipitation_mm_h)
    freezing = np.interp(air.temperature_c, *_FREEZING)
    return np.nan_to_num(freezing * flux_kg_m2_h * _DIAMETER_M)


def ablation_kg_m_h(air: Air) -> np.ndarray:
    """Melting and sublimation."""
    temperature = np.nan_to_num(air.temperature_c)
    frost = np.minimum(temperature, 0)
    melting = _MELTING_KG_M_H_K * np.maximum(temperature, 0)
    # Saturation falls by 8 % a kelvin, and lies 1 % a kelvin lower over ice than over water.
    over_ice = np.nan_to_num(air.humidity_pct, nan=CLOUD_ONSET_PCT) / 100 * np.exp(-0.0097 * frost)
    dryness = np.maximum(1 - over_ice, 0) * (1 - cloud_share(air))
    sublimation = _SUBLIMATION_KG_M_H * np.exp(0.08 * frost) * dryness
    return (melting + sublimation) * np.sqrt(air.airflow_ms / _USUAL_WIND_MS)


def change(air: Air, hours: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """For each interval, the share of the load that is not shed, and the mass that it gains."""
    thaw = np.maximum(np.nan_to_num(air.temperature_c), 0)
    kept = np.exp(-(_SHEDDING_PER_H + _SHEDDING_PER_H_K * thaw) * hours)
    return kept, (accretion_kg_m_h(air) - ablation_kg_m_h(air)) * hours


def ice_load_kg_m(air: Air, hours: np.ndarray, start_kg_m: float = 0.0) -> np.ndarray:
    """The load at the end of each of a series of intervals."""
    kept, gained = change(air, hours)
    loads = []
    load = start_kg_m
    for share, gain in zip(kept.tolist(), gained.tolist(), strict=True):
        load = max(load * share + gain, 0.0)
        loads.append(load)
    return np.array(loads)
