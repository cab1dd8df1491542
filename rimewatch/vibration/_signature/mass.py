"""The signature of added mass, as against any other change to a blade or to its sensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration._signature.fall import Fall, OtherBlade
from rimewatch.vibration._signature.imbalance import Imbalance
from rimewatch.vibration._watching.watch import Watch
from rimewatch.vibration.features import Features


@dataclass
class MassTest:
    """Either sign is enough. A sign that the recordings cannot show is None."""

    fall: Fall | None = None
    imbalance: Imbalance | None = None

    def measure(
        self,
        recordings: Sequence[Features],
        conditions: pd.DataFrame,
        group_windows: int,
        settings: VibrationSettings,
        others: Sequence[OtherBlade] = (),
    ) -> pd.DataFrame:
        """For the group that each recording ends. A ratio over 1 is mass; NaN is not measured."""
        groups = _groups([len(recording) for recording in recordings], group_windows)
        columns = ["shift", "fall_ratio", "growth", "imbalance_ratio"]
        signs = pd.DataFrame(np.nan, range(len(recordings)), columns)
        if self.fall:
            fall = self.fall.measure(recordings, conditions, groups, others, settings)
            signs[["shift", "fall_ratio"]] = fall.to_numpy()
        if self.imbalance:
            imbalance = self.imbalance.measure(recordings, conditions, groups, settings)
            signs[["growth", "imbalance_ratio"]] = imbalance.to_numpy()
        return signs.assign(ratio=signs[["fall_ratio", "imbalance_ratio"]].max(axis=1))

    def to_state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """What JSON can hold, and the arrays."""
        plain: dict[str, Any] = {}
        arrays: dict[str, np.ndarray] = {}
        if self.fall:
            plain["fall"], own = self.fall.to_state()
            arrays |= {f"fall.{name}": array for name, array in own.items()}
        if self.imbalance:
            own = self.imbalance.to_state()
            arrays |= {f"imbalance.{name}": array for name, array in own.items()}
        return plain, arrays

    @classmethod
    def from_state(cls, plain: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        fall = _named("fall.", arrays)
        imbalance = _named("imbalance.", arrays)
        return cls(
            Fall.from_state(plain["fall"], fall) if fall else None,
            Imbalance.from_state(imbalance) if imbalance else None,
        )

    @classmethod
    def from_watches(
        cls, watches: dict[str, Watch], modes_hz: np.ndarray, mean_temperature_c: float
    ) -> Self:
        """For a released model, from the scaling that its forests use."""
        test = cls()
        if "frequencies" in watches:
            test.fall = Fall.from_watch(watches["frequencies"], modes_hz, mean_temperature_c)
        if "rotor" in watches and "bands" in watches:
            test.imbalance = Imbalance.from_watches(watches["rotor"], watches["bands"])
        return test


def added_mass_share(shift: float) -> float:
    """The share of the blade's mass that, spread evenly, moves its frequencies by ``shift``.

    By Rayleigh's quotient, a frequency goes with one over the root of the modal mass. Mass near
    the tip moves more than the blade does on average, so less of it gives the same shift.
    """
    return (1 + shift) ** -2 - 1


def _groups(sizes: Sequence[int], group_windows: int) -> list[slice]:
    """For each recording, the recordings that hold the group of windows which it ends."""
    ends = np.cumsum(sizes)
    firsts = np.searchsorted(ends, ends - group_windows, side="right")
    return [slice(int(first), last + 1) for last, first in enumerate(firsts)]


def _named(prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
