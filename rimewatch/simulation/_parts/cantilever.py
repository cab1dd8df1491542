"""A uniform cantilever's modes, the mass added to it, and the sensors on it."""

from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

#: The first roots of a uniform cantilever's frequency equation.
ROOTS = np.array([1.875104, 4.694091, 7.854757, 10.995541])
#: Where a point mass sits, from root (0) to tip (1).
ADDED_AT = 0.97
#: A remounted sensor is turned about any axis, moved along the blade, and has another gain.
_REMOUNT_TURN_DEG = (10, 30)
_REMOUNT_MOVE_SHARE = 0.05
_REMOUNT_GAIN_SPREAD = 0.15
#: Each sensor's axes see flapwise, edgewise and, through its tilt, a little of both.
AXES = np.array([[1, 0.05], [0.05, 1], [0.08, 0.06]])
#: Added mass sits at one point near the tip, grows from root to tip as rime does, or is even.
Placing = Literal["tip", "growing", "even"]


def mode_shapes(position: np.ndarray) -> np.ndarray:
    """Modes by positions from root (0) to tip (1), with a mean square of 1."""
    x = np.outer(ROOTS, position)
    ratio = ((np.cosh(ROOTS) + np.cos(ROOTS)) / (np.sinh(ROOTS) + np.sin(ROOTS)))[:, None]
    return np.cosh(x) - np.cos(x) - ratio * (np.sinh(x) - np.sin(x))


def modal_mass_gain(placing: Placing) -> np.ndarray:
    """By how many times its share of the blade's mass an added mass raises each mode's."""
    if placing == "tip":
        return mode_shapes(np.array([ADDED_AT]))[:, 0] ** 2
    position = (np.arange(200) + 0.5) / 200
    density = 2 * position if placing == "growing" else np.ones(len(position))
    return (density * mode_shapes(position) ** 2).mean(axis=1)


def mounted(positions: np.ndarray, mounting: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the sensors sit, and for each the matrix from the first mounting's axes to its own."""
    count = len(positions)
    if not mounting:
        return positions, np.tile(np.eye(3), (count, 1, 1))
    random = np.random.default_rng(mounting)
    axes = random.standard_normal((count, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    angles_deg = random.uniform(*_REMOUNT_TURN_DEG, (count, 1))
    turns = Rotation.from_rotvec(axes * angles_deg, degrees=True).as_matrix()
    gains = random.lognormal(0, _REMOUNT_GAIN_SPREAD, (count, 1, 1))
    moves = random.uniform(-_REMOUNT_MOVE_SHARE, _REMOUNT_MOVE_SHARE, count)
    return np.minimum(positions + moves, 1), gains * turns
