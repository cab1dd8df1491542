"""What sets one simulated turbine apart from the next, and lasts from run to run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

#: Each blade is set off its pitch by up to this much, evenly either way.
PITCH_ERROR_DEG = 0.3
#: Each blade's moment of mass is off by up to this share, evenly either way. It is assumed.
MASS_ERROR = 0.003
#: Deviations of the gain and zero of gauges as just calibrated.
GAIN_SPREAD = 0.002
ZERO_SPREAD_KNM = 2.0

_BLADES = 3
_GAUGES = 6


@dataclass(frozen=True)
class Differences:
    """Runs by blades, or runs by gauges: three flapwise, then three edgewise."""

    pitch_rad: np.ndarray
    mass_factor: np.ndarray
    gain: np.ndarray
    zero_knm: np.ndarray

    @classmethod
    def draw(
        cls, turbines: np.ndarray, farm_seed: int, pitch_error_deg: float, sensor_error: float
    ) -> Self:
        """A turbine's number and its farm's seed decide them, whatever else is simulated."""
        numbers, turbine_of_run = np.unique(turbines, return_inverse=True)
        randoms = [np.random.default_rng([farm_seed, number]) for number in numbers]
        pitch = np.array([random.uniform(-1, 1, _BLADES) for random in randoms])
        mass = np.array([random.uniform(-1, 1, _BLADES) for random in randoms])
        gain = np.array([random.standard_normal(_GAUGES) for random in randoms])
        zero = np.array([random.standard_normal(_GAUGES) for random in randoms])
        return cls(
            pitch_rad=np.radians(pitch_error_deg) * pitch[turbine_of_run],
            mass_factor=1 + MASS_ERROR * mass[turbine_of_run],
            gain=1 + sensor_error * GAIN_SPREAD * gain[turbine_of_run],
            zero_knm=sensor_error * ZERO_SPREAD_KNM * zero[turbine_of_run],
        )
