"""Ten minutes of a turning rotor, as one triaxial accelerometer in each of its blades hears them.

The figures are typical of a 45 m blade, and are not fitted to any. Each blade is a uniform
cantilever that turbulence excites, with gravity and the rotor's harmonics on top.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from rimewatch.recordings.recording import Recording
from rimewatch.simulation import blade
from rimewatch.simulation._parts import cantilever

MASS_KG = 8000.0
BLADES = "ABC"
#: Planes by modes: flapwise, then edgewise.
_PARKED_HZ = np.outer([0.85, 1.55], (cantilever.ROOTS[:3] / cantilever.ROOTS[0]) ** 2)
#: The air damps flapwise motion, and the first mode so much that it hardly shows.
_DAMPING = np.array([[0.25, 0.05, 0.025], [0.012, 0.012, 0.015]])
#: Southwell's coefficients of a uniform cantilever. In the rotor's plane they are one less.
_SOUTHWELL = np.array([1.19, 6.48, 17.86]) - np.array([[0], [1]])
#: Pitch also unloads and untwists the blade, which moves each plane by this share a degree.
_FREQUENCY_PER_PITCH_DEGREE = np.array([[0.0005], [-0.001]])
#: Lasting differences between the blades.
_BLADE_SPREAD = 0.01
#: The laminate is not at the air's temperature, and SCADA's speed and pitch are not exact.
_LAMINATE_SPREAD_C = 3.0
_SPEED_ERROR_RPM = 0.03
_PITCH_ERROR_DEG = 0.3
_SPEED_WANDER_SHARE = 0.02
_GRAVITY_MS2 = 9.81
#: Of shear and the tower's shadow, flapwise, at 1 to 6 times the rotor's frequency.
_HARMONICS_MS2 = np.array([1.0, 0.4, 0.3, 0.1, 0.05, 0.05])
_MODE_RMS_MS2 = np.array([[0.5, 0.25, 0.12], [0.3, 0.12, 0.06]])
_NOISE_MS2 = 0.03
_SENSOR_AT = 0.35


class Operation(NamedTuple):
    """As SCADA reports it."""

    temperature_c: float
    rotor_speed_rpm: float
    pitch_deg: float


@dataclass(frozen=True)
class Rotor:
    turbine: int = 0
    """The seed of the lasting differences between its blades."""
    rate_hz: float = 50
    seconds: float = 600
    scatter_share: float = 0.003
    """From run to run, for each blade and plane by itself, so that no reference removes it."""
    shared_scatter_share: float = 0.0
    """From run to run, the same for all blades."""
    mounting: int = 0
    placing: cantilever.Placing = "tip"


def frequencies_hz(
    operation: Operation, added_share: float, placing: cantilever.Placing
) -> np.ndarray:
    """Planes by modes, from Southwell's f² = f0² + K Ω² and Rayleigh's quotient.

    Added mass pulls outwards as the blade's own does, so it leaves the centrifugal term alone.
    """
    stiffness = 1 + blade.FREQUENCY_PER_DEGREE * (operation.temperature_c - 20)
    stiffness += _FREQUENCY_PER_PITCH_DEGREE * operation.pitch_deg
    modal_mass = 1 + added_share * cantilever.modal_mass_gain(placing)[:3]
    centrifugal = _SOUTHWELL * (operation.rotor_speed_rpm / 60) ** 2
    return np.sqrt((_PARKED_HZ * stiffness) ** 2 / modal_mass + centrifugal)


def simulate_rotor(
    rotor: Rotor, operation: Operation, added_kg: tuple[float, ...], seed: int
) -> list[Recording]:
    """A recording for each of the first blades, with the mass that is added to it."""
    random = np.random.default_rng(seed)
    actual = Operation(
        random.normal(operation.temperature_c, _LAMINATE_SPREAD_C),
        random.normal(operation.rotor_speed_rpm, _SPEED_ERROR_RPM),
        random.normal(operation.pitch_deg, _PITCH_ERROR_DEG),
    )
    azimuth = _azimuth(rotor, actual.rotor_speed_rpm, random)
    shared = random.normal(1, rotor.shared_scatter_share)
    turbulence = random.lognormal(0, 0.3)
    lasting = np.random.default_rng(rotor.turbine).normal(1, _BLADE_SPREAD, (len(BLADES), 2, 1))
    (position,), (turn,) = cantilever.mounted(np.array([_SENSOR_AT]), rotor.mounting)
    shapes = cantilever.mode_shapes(np.array([position, _SENSOR_AT]))[:3]

    recordings = []
    for number, own_kg in enumerate(added_kg):
        hertz = frequencies_hz(actual, own_kg / MASS_KG, rotor.placing)
        hertz *= shared * lasting[number] * random.normal(1, rotor.scatter_share, (2, 1))
        rms_ms2 = turbulence * _MODE_RMS_MS2 * shapes[:, 0] / shapes[:, 1]
        samples = cantilever.AXES @ _resonate(rotor, hertz, rms_ms2, random)
        samples += _forced(azimuth + 2 * np.pi * number / len(BLADES), actual.pitch_deg)
        samples = random.lognormal(0, blade.GAIN_SPREAD, (3, 1)) * (turn @ samples)
        samples += _NOISE_MS2 * random.standard_normal(samples.shape)
        details = operation._asdict() | {"blade": BLADES[number]}
        name = f"simulated {seed} {BLADES[number]}"
        channels = ["flapwise", "edgewise", "spanwise"]
        recordings.append(
            Recording(name, channels, samples.astype(np.float32), rotor.rate_hz, details=details)
        )
    return recordings


def _azimuth(rotor: Rotor, rotor_speed_rpm: float, random: np.random.Generator) -> np.ndarray:
    """In radians. The speed wanders about its mean from one half minute to the next."""
    time_s = np.arange(round(rotor.seconds * rotor.rate_hz)) / rotor.rate_hz
    knots_s = np.arange(0, rotor.seconds + 30, 30)
    wander = np.interp(time_s, knots_s, random.normal(0, _SPEED_WANDER_SHARE, len(knots_s)))
    rotor_hz = rotor_speed_rpm / 60 * (1 + wander - wander.mean())
    return 2 * np.pi * (np.cumsum(rotor_hz) / rotor.rate_hz + random.random())


def _resonate(
    rotor: Rotor, hertz: np.ndarray, rms_ms2: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Planes by time: the acceleration of each mode under a force with Kolmogorov's slope."""
    count = round(rotor.seconds * rotor.rate_hz)
    at_hz = fft.rfftfreq(count, 1 / rotor.rate_hz)
    force = np.maximum(at_hz, 0.05) ** (-5 / 3)
    power = np.zeros((2, len(at_hz)))
    for mode, mode_hz in np.ndenumerate(hertz):
        ratio = at_hz / mode_hz
        response = force * ratio**4 / ((1 - ratio**2) ** 2 + (2 * _DAMPING[mode] * ratio) ** 2)
        if mode_hz < 0.45 * rotor.rate_hz:
            power[mode[0]] += rms_ms2[mode] ** 2 * response / response.mean()
    white = fft.rfft(random.standard_normal((2, count)))
    return fft.irfft(white * np.sqrt(power), count)


def _forced(azimuth: np.ndarray, pitch_deg: float) -> np.ndarray:
    """Axes by time. Pitch turns a part of gravity from edgewise to flapwise."""
    in_plane = _GRAVITY_MS2 * np.sin(azimuth)
    orders = np.arange(1, len(_HARMONICS_MS2) + 1)
    shear = _HARMONICS_MS2 @ np.cos(np.outer(orders, azimuth))
    pitch = np.radians(pitch_deg)
    spanwise = _GRAVITY_MS2 * np.cos(azimuth)
    return np.array([shear + in_plane * np.sin(pitch), in_plane * np.cos(pitch), spanwise])
