"""The manual features of a load recording, as each blade in turn sees them.

Beyond the paper's: a blade's mean moment without its once-per-revolution part, which a broken last
turn would leave in it; its excess over the other two; and how thrust follows torque.
"""

from typing import Any

import numpy as np

from rimewatch.errors import InputError
from rimewatch.flaps.channels import OPERATION, TOWER
from rimewatch.recordings.recording import Recording

_STATISTICS = ("mean", "std", "min", "max", "range", "absmax")
_ORDER = ("own", "next", "last")
_SIGNALS = [
    *OPERATION,
    *(f"{kind}_{blade}" for kind in ("flapwise", "edgewise") for blade in _ORDER),
    *TOWER,
    "tilt",
    "yaw",
]
_PAIRS = ((0, 1), (1, 2), (2, 0))
RESPONSES = ["thrust_by_torque", "thrust_by_pitch", "thrust_by_speed", "torque_per_speed"]
NAMES = [
    *(f"{signal}_{statistic}" for signal in _SIGNALS for statistic in _STATISTICS),
    *(
        f"{kind}_{statistic}_{_ORDER[a]}_minus_{_ORDER[b]}"
        for kind in ("flapwise", "edgewise")
        for statistic in ("mean", "absmax")
        for a, b in _PAIRS
    ),
    *(
        "flapwise_excess",
        "edgewise_excess",
        "flapwise_excess_share",
        "flapwise_excess_per_speed",
        "flapwise_per_speed",
        "flapwise_per_torque",
    ),
    *RESPONSES,
    "flapwise_excess_slope",
    "air_density_kg_m3",
    "command",
    "others_command",
]
_CATCH22_SAMPLES = 600


def require_aeon() -> None:
    from importlib.util import find_spec

    if find_spec("aeon") is None:
        raise InputError("MiniRocket and catch22 need the extra: pip install '.[flaps]'")


def _level_means(moments: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    if np.isnan(azimuth).any() or np.ptp(azimuth) < 6:
        return moments.mean(axis=1)
    waves = np.array([np.ones(len(azimuth)), np.cos(azimuth), np.sin(azimuth)])
    taper = np.hanning(len(azimuth) + 2)[1:-1] ** 0.25
    return (np.linalg.pinv((waves * taper) @ waves.T) @ (waves * taper) @ moments.T)[0]


def _coleman(
    flapwise: np.ndarray, edgewise: np.ndarray, pitch: np.ndarray, azimuth: np.ndarray
) -> np.ndarray:
    """The tilt and yaw moment on the hub, from the blades' moments out of the rotor's plane."""
    out_of_plane = flapwise * np.cos(pitch) - np.nan_to_num(edgewise) * np.sin(pitch)
    angles = azimuth + np.arange(3)[:, None] * 2 * np.pi / 3
    return (
        2 / 3 * np.array([(out_of_plane * wave(angles)).sum(axis=0) for wave in (np.cos, np.sin)])
    )


def _responses(samples: np.ndarray) -> list[float]:
    """How the rotor's thrust follows its aerodynamic torque, pitch and speed from gust to gust."""
    pitch, flapwise, edgewise = (
        np.radians(samples[0]),
        samples[3:6].mean(axis=0),
        np.nan_to_num(samples[6:9].mean(axis=0)),
    )
    thrust, torque = (
        flapwise * np.cos(pitch) - edgewise * np.sin(pitch),
        flapwise * np.sin(pitch) + edgewise * np.cos(pitch),
    )
    speed2 = samples[1] ** 2
    causes = np.array([torque, samples[0], speed2])
    causes -= causes.mean(axis=1, keepdims=True)
    slopes = np.linalg.solve(causes @ causes.T + 1e-2 * len(pitch) * np.eye(3), causes @ thrust)
    return [*slopes, torque.mean() / max(speed2.mean(), 0.1)]


def _excess_slopes(samples: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """How each blade's excess grows with the square of rotor speed, which no gauge's zero
    changes."""
    speed2 = samples[1] ** 2 - (samples[1] ** 2).mean()
    waves = [wave(n * np.nan_to_num(azimuth)) for wave in (np.cos, np.sin) for n in (1, 2)]
    causes = np.array([speed2, np.ones(len(speed2)), *waves, *(speed2 * wave for wave in waves)])
    excess = 1.5 * (samples[3:6] - samples[3:6].mean(axis=0))
    return (np.linalg.pinv(causes @ causes.T) @ causes @ excess.T)[0]


def manual_features(recording: Recording, catch22: bool = False) -> np.ndarray:
    """Blades by ``NAMES``, and then any catch22 features. The recording has ``CHANNELS``."""
    samples = recording.samples.astype(float)
    azimuth = np.radians(samples[11])
    signals = np.vstack(
        [samples[:11], _coleman(samples[3:6], samples[6:9], np.radians(samples[0]), azimuth)]
    )
    low, high = signals.min(axis=1), signals.max(axis=1)
    table = np.array(
        [signals.mean(axis=1), signals.std(axis=1), low, high, high - low, np.maximum(high, -low)]
    ).T
    table[3:9, 0] = _level_means(samples[3:9], azimuth)
    speed2, commands = max((samples[1] ** 2).mean(), 0.1), samples[12:].mean(axis=1)
    torque, thrust = max((samples[2] / np.maximum(samples[1], 0.1)).mean(), 1), table[3:6, 0].mean()
    further = _catch22(signals) if catch22 else np.zeros((len(signals), 0))
    rows, responses, slopes = [], _responses(samples), _excess_slopes(samples, azimuth)
    for blade in range(3):
        turn = np.roll(np.arange(3), -blade)
        order = [0, 1, 2, *(3 + turn), *(6 + turn), 9, 10, 11, 12]
        seen = table[order]
        differences = [
            seen[first + a, column] - seen[first + b, column]
            for first in (3, 6)
            for column in (0, 5)
            for a, b in _PAIRS
        ]
        flapwise, edgewise = (
            seen[first, 0] - seen[first + 1 : first + 3, 0].mean() for first in (3, 6)
        )
        derived = [
            flapwise,
            edgewise,
            flapwise / max(abs(thrust), 1),
            flapwise / speed2,
            thrust / speed2,
            thrust / torque,
            *responses,
            slopes[blade],
            recording.details.get("air_density_kg_m3", np.nan),
        ]
        rows.append(
            np.concatenate(
                [
                    seen.ravel(),
                    differences,
                    derived,
                    [commands[blade], commands[turn[1:]].mean()],
                    further[order].ravel(),
                ]
            )
        )
    return np.array(rows)


def _catch22(signals: np.ndarray) -> np.ndarray:
    require_aeon()
    from aeon.transformations.collection.feature_based import Catch22

    known = np.isfinite(signals).all(axis=1) & (np.ptp(signals, axis=1) > 0)
    found: Any = np.where(np.isfinite(signals).all(axis=1), 0, np.nan)[:, None] * np.ones(22)
    thinned = signals[known, None, :: max(1, signals.shape[1] // _CATCH22_SAMPLES)]
    found[known] = Catch22(replace_nans=True).fit_transform(np.ascontiguousarray(thinned))
    return found


def columns(features: np.ndarray, *names: str) -> np.ndarray:
    return features[..., [NAMES.index(name) for name in names]]
