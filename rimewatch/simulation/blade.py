"""A small cantilever blade as a sum of its modes, with accelerometers along it.

The rig follows the paper's: eight triaxial sensors, 1,706.67 Hz, 60 s and nine hammer blows. The
paper gives no masses or frequencies, so those are typical of a 2.5 m blade and are not fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from rimewatch.recordings.recording import Recording

#: The first roots of a uniform cantilever's frequency equation.
ROOTS = np.array([1.875104, 4.694091, 7.854757, 10.995541])
FIRST_FLAP_HZ, FIRST_EDGE_HZ, DAMPING = 7.5, 19.0, 0.012
MASS_KG, HAMMER_AT, ADDED_AT = 8.0, 0.55, 0.97
#: Glass fibre stiffens in the cold. Mounting moves frequencies and gains from run to run.
FREQUENCY_PER_DEGREE, MOUNTING_SPREAD, GAIN_SPREAD, FORCE_SPREAD = -0.0002, 0.0006, 0.02, 0.2
_NOISE, _BLOW_EVERY_S, _BLOW_S, _RING_S = 0.004, 6.0, 0.0012, 5.5


@dataclass(frozen=True)
class Rig:
    sensors: int = 8
    rate_hz: float = 5120 / 3
    seconds: float = 60
    impacts: bool = True
    """Hammer blows, or else turbulence."""


def mode_shapes(position: np.ndarray) -> np.ndarray:
    """Modes by positions from root (0) to tip (1), with a mean square of 1."""
    x = np.outer(ROOTS, position)
    ratio = ((np.cosh(ROOTS) + np.cos(ROOTS)) / (np.sinh(ROOTS) + np.sin(ROOTS)))[:, None]
    return np.cosh(x) - np.cos(x) - ratio * (np.sinh(x) - np.sin(x))


def natural_frequencies_hz(first_hz: float, added_kg: float) -> np.ndarray:
    """By Rayleigh's quotient: a point mass adds to each mode's mass as its shape there, squared."""
    share = added_kg * mode_shapes(np.array([ADDED_AT]))[:, 0] ** 2 / MASS_KG
    return first_hz * (ROOTS / ROOTS[0]) ** 2 / np.sqrt(1 + share)


def simulate_recording(rig: Rig, added_kg: float, temperature_c: float, seed: int) -> Recording:
    random, count = np.random.default_rng(seed), round(rig.seconds * rig.rate_hz)
    stiffness = (
        1 + FREQUENCY_PER_DEGREE * (temperature_c - 20) + random.normal(0, MOUNTING_SPREAD, (2, 1))
    )
    hertz = (
        np.array(
            [natural_frequencies_hz(first, added_kg) for first in (FIRST_FLAP_HZ, FIRST_EDGE_HZ)]
        )
        * stiffness
    )
    at_sensors = mode_shapes(np.linspace(1, 0.2, rig.sensors))
    blows = np.arange(_BLOW_EVERY_S, rig.seconds - 3, _BLOW_EVERY_S)
    starts = ((blows + random.uniform(0, 0.2, len(blows))) * rig.rate_hz).astype(int)
    forces = random.lognormal(0, FORCE_SPREAD, len(blows) if rig.impacts else 1)
    struck = mode_shapes(HAMMER_AT + random.normal(0, 0.004, len(blows)))
    time = np.arange(round(_RING_S * rig.rate_hz)) / rig.rate_hz
    modal = np.zeros((*hertz.shape, count), np.float32)
    for (plane, mode), frequency in np.ndenumerate(hertz):
        if frequency > 0.45 * rig.rate_hz:
            continue
        omega = 2 * np.pi * frequency
        ring = (
            np.exp(-DAMPING * omega * time)
            * np.sin(omega * time)
            * np.sqrt(frequency / FIRST_FLAP_HZ)
            * (1, 0.3)[plane]
        )
        if not rig.impacts:
            gusts = (
                random.standard_normal(count + len(ring) - 1)
                * forces[0]
                * FIRST_FLAP_HZ
                / frequency
                / np.sqrt(rig.rate_hz)
            )
            modal[plane, mode] = signal.fftconvolve(gusts, ring, "valid")
            continue
        for start, force, shape in zip(starts, forces, struck[mode], strict=True):
            # A blow of finite length excites the high modes less.
            modal[plane, mode, start : start + len(ring)] += (
                force * shape * np.exp(-((omega * _BLOW_S / 2) ** 2) / 2) * ring
            )[: count - start]
    # Each sensor's axes see flapwise, edgewise and, through its tilt, a little of both.
    axes = np.array([[1, 0.05], [0.05, 1], [0.08, 0.06]])
    mixing = np.einsum("ap,ms->sapm", axes, at_sensors).reshape(3 * rig.sensors, -1)
    mixing *= random.lognormal(0, GAIN_SPREAD, (len(mixing), 1))
    samples = mixing.astype(np.float32) @ modal.reshape(-1, count)
    samples += _NOISE * random.standard_normal(samples.shape, np.float32)
    names = [f"{sensor + 1}{axis}" for sensor in range(rig.sensors) for axis in "xyz"]
    return Recording(
        f"simulated {seed}", names, samples, rig.rate_hz, details={"temperature_c": temperature_c}
    )
