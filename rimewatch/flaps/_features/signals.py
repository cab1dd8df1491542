"""The channels of a load recording by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rimewatch.flaps.channels import CHANNELS, COMMANDS, EDGEWISE, FLAPWISE, TOWER

#: Each blade's azimuth ahead of the first's.
BLADE_OFFSETS_RAD = np.arange(3) * 2 * np.pi / 3


def rows_of(names: Sequence[str]) -> list[int]:
    """Where these channels lie in a recording that has ``CHANNELS``."""
    return [CHANNELS.index(name) for name in names]


@dataclass(frozen=True)
class Signals:
    """The last axis is the samples'. Moments and commands have a row for each blade."""

    pitch_deg: np.ndarray
    rotor_speed_rpm: np.ndarray
    power_kw: np.ndarray
    flapwise_knm: np.ndarray
    edgewise_knm: np.ndarray
    tower_ms2: np.ndarray
    """Fore-aft, then sideways."""
    azimuth_deg: np.ndarray
    commands: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray) -> Self:
        """From ``CHANNELS`` by samples."""
        return cls(
            pitch_deg=samples[CHANNELS.index("pitch_deg")],
            rotor_speed_rpm=samples[CHANNELS.index("rotor_speed_rpm")],
            power_kw=samples[CHANNELS.index("power_kw")],
            flapwise_knm=samples[rows_of(FLAPWISE)],
            edgewise_knm=samples[rows_of(EDGEWISE)],
            tower_ms2=samples[rows_of(TOWER)],
            azimuth_deg=samples[CHANNELS.index("azimuth_deg")],
            commands=samples[rows_of(COMMANDS)],
        )

    def samples(self) -> np.ndarray:
        """``CHANNELS`` by samples."""
        return np.vstack(
            [
                self.pitch_deg,
                self.rotor_speed_rpm,
                self.power_kw,
                self.flapwise_knm,
                self.edgewise_knm,
                self.tower_ms2,
                self.azimuth_deg,
                self.commands,
            ]
        )
