"""Rotor ice: how it grows, how it goes, and what it does to the blades.

The model is qualitative. Its constants are chosen to give a site of moderate icing, and are not
fitted to measured ice.
"""

from dataclasses import dataclass

import numpy as np

from rimewatch.simulation.chance import Chance, Floats, Mask
from rimewatch.simulation.settings import STEP_H, FarmSettings
from rimewatch.simulation.weather import Weather

HARMLESS_MASS = 0.05
"""Up to this mass the rotor does not count as iced, and loses nothing."""
STOP_MASS = 0.65
RESTART_MASS = 0.3
FULL_MASS_EFFICIENCY = 0.3
MELT_PER_DEGREE_H = 0.03
SUBLIMATION_PER_H = 0.003
HEATING_MASS, HEATED_OFF_PER_H = 0.4, 0.25
"""De-icing starts at this mass, and runs until the blades are clean."""
MEAN_TIME_TO_SHED_H = 45
"""In clear, freezing air. Each degree of thaw adds as much again to the chance of shedding."""


@dataclass(frozen=True, eq=False)
class Ice:
    """The state of one rotor, per interval."""

    mass: Floats
    """From 0 (clean) to 1 (the most that the blades hold)."""
    stopped: Mask
    heated: Mask

    @property
    def iced(self) -> Mask:
        return self.mass > HARMLESS_MASS

    @property
    def efficiency(self) -> Floats:
        """Share of the clean rotor's aerodynamic power. The first roughness costs the most."""
        load = np.maximum(self.mass - HARMLESS_MASS, 0) / (1 - HARMLESS_MASS)
        return 1 - (1 - FULL_MASS_EFFICIENCY) * load**0.7


def simulate_ice(weather: Weather, settings: FarmSettings, chance: Chance) -> Ice:
    """Grow ice in freezing cloud; lose it by melting, by sublimation, or in pieces."""
    thaw_c = np.maximum(weather.temperature_c, 0)
    freezing_cloud = (weather.cloud_per_h > 0) & (weather.temperature_c < 0)
    # The blades' own motion sweeps up droplets and dries ice even in light wind.
    airflow = 0.5 + 0.5 * weather.wind_speed_ms / settings.mean_wind_ms
    # Very cold cloud is mostly crystals, which do not stick.
    liquid = np.interp(weather.temperature_c, [-25, -12], [0, 1])
    growth = settings.icing_severity * weather.cloud_per_h * liquid
    decay = SUBLIMATION_PER_H + MELT_PER_DEGREE_H * thaw_c
    change = np.where(freezing_cloud, growth, -decay) * airflow * STEP_H

    when, how_much = chance.stream("shedding").random((chance.steps, 2)).T
    sheds = ~freezing_cloud & (when < (1 + thaw_c) * STEP_H / MEAN_TIME_TO_SHED_H)
    kept = np.where(sheds, np.maximum(how_much - 0.5, 0), 1)  # half of all falls clear the rotor

    masses, (stops, heats) = np.zeros(chance.steps), np.zeros((2, chance.steps), dtype=bool)
    mass, stopped, heated = 0.0, False, False
    for step, (gain, share) in enumerate(zip(change.tolist(), kept.tolist(), strict=True)):
        if mass > 0 or gain > 0:
            gain = -HEATED_OFF_PER_H * STEP_H if heated else gain
            mass = min(max(mass * share + gain, 0.0), 1.0)
            stopped = mass > (RESTART_MASS if stopped else STOP_MASS)
            heated = settings.heating_kw > 0 and mass > (0 if heated else HEATING_MASS)
            masses[step], stops[step], heats[step] = mass, stopped, heated
    return Ice(masses, stops, heats)
