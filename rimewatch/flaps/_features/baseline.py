"""What a turbine's blades differ by while its flaps are sound, and features without that.

A blade set 0.3° off its pitch carries about as much more load as half a flap gives it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rimewatch.flaps._features.features import (
    MIN_SPEED_SQUARED_RPM2,
    MIN_THRUST_KNM,
    MOMENTS,
    NAMES,
    PAIRS,
    ROLES,
    columns,
)

_COMPARED = ("flapwise_own_mean", "edgewise_own_mean", "flapwise_own_std", "edgewise_own_std")

# Prior variances, as shares of that of the offset which grows with rotor speed squared.

#: Of the part that changes with the operating point.
_VARYING_SHARE = 0.2
#: Of the part that is the same at any speed: the gauges' zero, and a blade's weight.
_CONSTANT_SHARE = 0.05
#: Of what gusts leave in one recording's means.
_NOISE_SHARE = 0.02
#: Operating points this far apart have little in common.
_PITCH_REACH_DEG = 15.0
_LOG_SPEED_REACH = 0.8


def excess_knm(features: np.ndarray) -> np.ndarray:
    """Each blade's ``_COMPARED`` over the other two's, as the last axis. Blades come before it."""
    own_knm = columns(features, *_COMPARED)
    return 1.5 * (own_knm - own_knm.mean(axis=-2, keepdims=True))


def speed_squared(features: np.ndarray) -> np.ndarray:
    """The mean of rotor speed squared, in rpm², to which aerodynamic loads are proportional."""
    speed_rpm = columns(features, "rotor_speed_rpm_mean", "rotor_speed_rpm_std")
    return np.maximum(np.square(speed_rpm).sum(axis=-1), MIN_SPEED_SQUARED_RPM2)


@dataclass(frozen=True)
class Sound:
    """A recording in which the flaps are taken to have done as they were told."""

    features: np.ndarray
    """Blades by manual features."""
    excess_knm: np.ndarray
    """By ``excess_knm``, without what a flap that was on alone added."""


def offsets_knm(baseline: Sequence[Sound], features: np.ndarray) -> np.ndarray:
    """What each blade's moments would exceed the rotor's average by, if its flaps were sound.

    Parameters
    ----------
    baseline
        Recordings of the same turbine. With none, its blades are taken to be equal.
    features
        One recording's, blades by manual features. Only its operating point is read.

    Returns
    -------
    Blades by the mean flapwise and edgewise moment, and then their deviations.

    Notes
    -----
    It is the mean of a Gaussian process on the operating point. All four get the same weights,
    so the gusts in them keep the proportion by which they are later told from a flap.
    """
    if not baseline:
        return np.zeros((3, len(_COMPARED)))
    points = np.array([*(sound.features[0] for sound in baseline), features[0]])
    pressure = speed_squared(points)
    pressure = pressure / np.median(pressure[:-1])
    pitch = columns(points, "pitch_deg_mean")[:, 0] / _PITCH_REACH_DEG
    speed = np.log(pressure) / 2 / _LOG_SPEED_REACH
    distance_squared = np.subtract.outer(pitch, pitch) ** 2 + np.subtract.outer(speed, speed) ** 2
    aerodynamic = 1 + _VARYING_SHARE * np.exp(-distance_squared / 2)
    covariance = np.outer(pressure, pressure) * aerodynamic + _CONSTANT_SHARE
    noise = np.diag(_NOISE_SHARE * pressure[:-1])
    weights = np.linalg.solve(covariance[:-1, :-1] + noise, covariance[:-1, -1])
    known_knm = np.nan_to_num([sound.excess_knm for sound in baseline])
    # The excess over the other two blades is 3/2 of that over the mean of all three.
    return np.tensordot(weights, known_knm, axes=1) / 1.5


def without_offsets(features: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The features that the recording would have had with ``offsets`` taken off its moments."""
    named = dict(zip(NAMES, features.T.astype(float), strict=False))
    of_means, of_deviations = np.split(offsets.T, 2)
    for moment, offset_knm, wider_knm in zip(MOMENTS, of_means, of_deviations, strict=True):
        for ahead, role in enumerate(ROLES):
            signal = f"{moment}_{role}"
            named[f"{signal}_std"] -= np.roll(wider_knm, -ahead)
            for statistic in ("mean", "min", "max"):
                named[f"{signal}_{statistic}"] -= np.roll(offset_knm, -ahead)
            named[f"{signal}_absmax"] = np.maximum(named[f"{signal}_max"], -named[f"{signal}_min"])
        for statistic in ("mean", "absmax"):
            for one, other in PAIRS:
                named[f"{moment}_{statistic}_{one}_minus_{other}"] = (
                    named[f"{moment}_{one}_{statistic}"] - named[f"{moment}_{other}_{statistic}"]
                )
        named[f"{moment}_excess"] -= 1.5 * offset_knm
    thrust_knm = max(abs(named["flapwise_own_mean"].mean()), MIN_THRUST_KNM)
    named["flapwise_excess_share"] = named["flapwise_excess"] / thrust_knm
    named["flapwise_excess_per_speed"] = named["flapwise_excess"] / speed_squared(features)
    return np.column_stack([*named.values(), features[:, len(NAMES) :]])
