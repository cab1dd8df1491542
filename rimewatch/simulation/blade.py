"""A small cantilever blade as a sum of its modes, with accelerometers along it.

The rig follows the paper's: eight triaxial sensors, 1,706.67 Hz, 60 s and nine hammer blows. The
paper gives no masses or frequencies, so those are typical of a 2.5 m blade and are not fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from rimewatch._moved import moved_names
from rimewatch.recordings.recording import Recording
from rimewatch.simulation._parts import cantilever

FIRST_FLAP_HZ, FIRST_EDGE_HZ, DAMPING = 7.5, 19.0, 0.012
MASS_KG, HAMMER_AT = 8.0, 0.55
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
    scatter_share: float = MOUNTING_SPREAD
    """The deviation of the frequencies from run to run, flapwise and edgewise each by itself."""
    mounting: int = 0
    """0 is the first mounting of the sensors. Any other number is the seed of another."""
    placing: cantilever.Placing = "tip"


def natural_frequencies_hz(
    first_hz: float, added_kg: float, placing: cantilever.Placing = "tip"
) -> np.ndarray:
    """By Rayleigh's quotient: a point mass adds to each mode's mass as its shape there, squared."""
    share = added_kg * cantilever.modal_mass_gain(placing) / MASS_KG
    return first_hz * (cantilever.ROOTS / cantilever.ROOTS[0]) ** 2 / np.sqrt(1 + share)


def simulate_recording(rig: Rig, added_kg: float, temperature_c: float, seed: int) -> Recording:
    random, count = np.random.default_rng(seed), round(rig.seconds * rig.rate_hz)
    stiffness = (
        1
        + FREQUENCY_PER_DEGREE * (temperature_c - 20)
        + random.normal(0, rig.scatter_share, (2, 1))
    )
    hertz = (
        np.array(
            [
                natural_frequencies_hz(first, added_kg, rig.placing)
                for first in (FIRST_FLAP_HZ, FIRST_EDGE_HZ)
            ]
        )
        * stiffness
    )
    positions, turns = cantilever.mounted(np.linspace(1, 0.2, rig.sensors), rig.mounting)
    at_sensors = cantilever.mode_shapes(positions)
    blows = np.arange(_BLOW_EVERY_S, rig.seconds - 3, _BLOW_EVERY_S)
    starts = ((blows + random.uniform(0, 0.2, len(blows))) * rig.rate_hz).astype(int)
    forces = random.lognormal(0, FORCE_SPREAD, len(blows) if rig.impacts else 1)
    struck = cantilever.mode_shapes(HAMMER_AT + random.normal(0, 0.004, len(blows)))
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
    mixing = np.einsum("sap,ms->sapm", turns @ cantilever.AXES, at_sensors).reshape(
        3 * rig.sensors, -1
    )
    mixing *= random.lognormal(0, GAIN_SPREAD, (len(mixing), 1))
    samples = mixing.astype(np.float32) @ modal.reshape(-1, count)
    samples += _NOISE * random.standard_normal(samples.shape, np.float32)
    names = [f"{sensor + 1}{axis}" for sensor in range(rig.sensors) for axis in "xyz"]
    return Recording(
        f"simulated {seed}", names, samples, rig.rate_hz, details={"temperature_c": temperature_c}
    )


__getattr__ = moved_names(__name__)
