"""A blade's healthy state: an isolation forest for each family of features, and its threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.models.serialisation import dump_arrays, load_arrays
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration._signature.fall import OtherBlade, fit_fall, start_times
from rimewatch.vibration._signature.imbalance import fit_imbalance
from rimewatch.vibration._signature.mass import MassTest
from rimewatch.vibration._signature.modes import find_modes
from rimewatch.vibration._signature.trend import CONDITIONS
from rimewatch.vibration._watching.watch import Training, Watch, fit_watch
from rimewatch.vibration.features import Features

#: Each fold needs a recording of its own, and a threshold needs more than one group.
MIN_RECORDINGS = 5
MIN_GROUPS = 2
_FOLDS = 5
#: A channel's range of levels leaves out the odd recording at either end.
_LEVEL_QUANTILES = (0.02, 0.98)
#: The settings that scoring uses. A model keeps those that it was trained with.
_SCORING_SETTINGS = {
    "mode_reach_share",
    "colder_margin_c",
    "fallen_spreads",
    "broken_level_ratio",
    "mass_spreads",
    "min_fall_pct",
    "imbalance_ratio",
}
FAMILY_WORDS = {
    "paper": "the signals' complexity",
    "frequencies": "the natural frequencies",
    "bands": "the energy by frequency band",
    "rotor": "the once-per-revolution amplitude",
}


class TooFewRecordings(InputError):
    """No model can be trained yet."""


@dataclass
class BladeModel:
    """``ratios`` over 1 are anomalies: something has changed, which may or may not be mass."""

    layout: dict[str, Any]
    group: int
    """Windows whose median score decides."""
    modes_hz: np.ndarray
    mean_temperature_c: float
    coldest_c: float
    level_range: np.ndarray
    """Each channel's lowest and highest relative level in training."""
    watches: dict[str, Watch]
    settings: VibrationSettings = field(default_factory=VibrationSettings)
    _mass: MassTest = field(default_factory=MassTest)

    def shifts(self, features: Features) -> np.ndarray:
        """Windows by modes: the share by which each natural frequency has moved.

        A mode is its strongest peak within reach. With none, it has fallen out of reach.
        """
        reach = self.settings.mode_reach_share
        peaks_hz = features.families["peaks"][:, :, None]
        shifts = np.nan_to_num(peaks_hz / self.modes_hz - 1, nan=np.inf)
        in_reach = np.abs(shifts) < reach
        strongest = np.take_along_axis(shifts, in_reach.argmax(axis=1)[:, None], axis=1)[:, 0]
        return np.where(in_reach.any(axis=1), strongest, -reach)

    def ratios(
        self, recordings: Sequence[Features], temperatures_c: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """By family, for each window: the median score of the group that it ends, on a scale on
        which 0 is usual and 1 the threshold. NaN until a group is full.
        """
        warmth_c = self._warmth_c(recordings, temperatures_c)
        ratios = {}
        for family, watch in self.watches.items():
            standardised = watch.standardise(self._values(family, recordings), warmth_c)
            ignored = self._explained_by_cold(family, standardised, warmth_c)
            ratios[family] = watch.ratios(standardised, ignored, self.group)
        return pd.DataFrame(ratios)

    def broken_channel(self, features: Features) -> str | None:
        """A channel that has gone quiet or loud by itself. Ice moves them all."""
        level = _relative_levels(features)
        lowest, highest = self.level_range
        beyond = np.maximum(lowest - level, level - highest)
        if beyond.max() > np.log(self.settings.broken_level_ratio):
            return self.layout["channels"][beyond.argmax()]
        return None

    def _mass_signs(
        self,
        recordings: Sequence[Features],
        temperatures_c: Sequence[float] | None = None,
        conditions: pd.DataFrame | None = None,
        others: Sequence[OtherBlade] = (),
    ) -> pd.DataFrame:
        """For the group that each recording ends. A ``ratio`` over 1 is added mass."""
        known = _conditions(len(recordings), temperatures_c, conditions)
        return self._mass.measure(recordings, known, self.group, self.settings, others)

    def _as_reference(
        self, recordings: Sequence[Features], conditions: pd.DataFrame
    ) -> list[OtherBlade]:
        """This blade for another to be compared with; nothing if its modes are not followed."""
        fall = self._mass.fall
        if fall is None or not len(fall.healthy):
            return []
        mode_shifts = fall.mode_shifts(recordings, conditions, self.settings.mode_reach_share)
        judged = pd.Series(fall.blade_shifts(mode_shifts), start_times(conditions))
        return [OtherBlade(fall.healthy, judged)]

    def _values(self, family: str, recordings: Sequence[Features]) -> np.ndarray:
        """Windows by features."""
        if family == "frequencies":
            return np.vstack([self.shifts(recording) for recording in recordings])
        return np.vstack([recording.families[family] for recording in recordings])

    def _warmth_c(
        self, recordings: Sequence[Features], temperatures_c: Sequence[float] | None
    ) -> np.ndarray:
        """Each window's temperature above the mean in training; 0 where either is unknown."""
        if temperatures_c is None:
            temperatures_c = [np.nan] * len(recordings)
        warmth_c = np.nan_to_num(np.asarray(temperatures_c) - self.mean_temperature_c)
        return np.repeat(warmth_c, [len(recording) for recording in recordings])

    def _explained_by_cold(
        self, family: str, standardised: np.ndarray, warmth_c: np.ndarray
    ) -> np.ndarray:
        """In air colder than any in training, only the signs of mass can be trusted.

        Those are imbalance and fallen frequencies. A model without frequencies trusts everything.
        """
        if family == "rotor" or "frequencies" not in self.watches:
            return np.zeros(len(warmth_c), dtype=bool)
        temperature_c = warmth_c + self.mean_temperature_c
        colder = temperature_c < self.coldest_c - self.settings.colder_margin_c
        if family == "frequencies":
            return colder & (np.median(standardised, axis=1) > -self.settings.fallen_spreads)
        return colder

    def to_state(self) -> dict[str, Any]:
        arrays = {"modes_hz": self.modes_hz, "level_range": self.level_range}
        watches = {}
        for family, watch in self.watches.items():
            watches[family], own_arrays = watch.to_state()
            arrays |= {f"{family}.{name}": array for name, array in own_arrays.items()}
        mass, mass_arrays = self._mass.to_state()
        return {
            "plain": {
                "layout": self.layout,
                "group": self.group,
                "mean_temperature_c": self.mean_temperature_c,
                "coldest_c": self.coldest_c,
            },
            "watches": watches,
            "mass": mass,
            "arrays": dump_arrays(arrays | mass_arrays),
            "settings": self.settings.model_dump(include=_SCORING_SETTINGS),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """A model that was stored with no settings was trained with the defaults."""
        arrays = load_arrays(state["arrays"])
        watches = {}
        for family, plain in state["watches"].items():
            own_arrays = {name.removeprefix(f"{family}."): array for name, array in arrays.items()}
            watches[family] = Watch.from_state(plain, own_arrays)
        if "mass" in state:
            mass = MassTest.from_state(state["mass"], arrays)
        else:
            mean_c = state["plain"]["mean_temperature_c"]
            mass = MassTest.from_watches(watches, arrays["modes_hz"], mean_c)
        return cls(
            **state["plain"],
            modes_hz=arrays["modes_hz"],
            level_range=arrays["level_range"],
            watches=watches,
            settings=VibrationSettings(**state.get("settings", {})),
            _mass=mass,
        )


def fit_blade(
    healthy: Sequence[Features],
    settings: VibrationSettings,
    temperatures_c: Sequence[float] | None = None,
    *,
    conditions: pd.DataFrame | None = None,
) -> BladeModel:
    """Learn a blade's healthy state.

    Parameters
    ----------
    healthy
        Recordings of one layout, in order of time.
    settings
        The families of features, the forests and the limits.
    temperatures_c
        Each recording's air temperature in °C; NaN where it is not known.
    conditions
        A row for each recording, with any of ``start_utc``, ``rotor_speed_rpm`` and ``pitch_deg``.

    Returns
    -------
    The model. Raises ``TooFewRecordings`` if there is too little to learn from.

    Notes
    -----
    The paper has one forest over all features, which would drown the few that move in the many
    that do not; here each family has its own. Features lose their trend with temperature before
    they are z-scored. Unless the setting ``threshold`` is ``paper``, the limit comes from
    recordings that were held out. The test for mass is not the paper's.

    References
    ----------
    Gómez and others, sections 3.5 (z-scores), 3.6 (forest) and 4 (groups and threshold).
    """
    sizes = [len(recording) for recording in healthy]
    min_windows = MIN_GROUPS * settings.group_windows
    if len(sizes) < MIN_RECORDINGS or sum(sizes) < min_windows:
        raise TooFewRecordings(
            f"{len(sizes)} healthy recordings with {sum(sizes)} windows are too few: "
            f"{MIN_RECORDINGS} and {min_windows} are needed. Add more, or make the groups smaller."
        )
    model = _without_watches(healthy, settings, temperatures_c)
    warmth_c = model._warmth_c(healthy, temperatures_c)
    folds = np.repeat(np.arange(len(sizes)) * _FOLDS // len(sizes), sizes)
    for family in settings.features:
        values = model._values(family, healthy)
        complete = np.isfinite(values).all(axis=1)
        training = Training(values, warmth_c, folds).only(complete)
        if values.shape[1] and complete.sum() >= min_windows and len(set(training.folds)) > 1:
            model.watches[family] = fit_watch(training, settings)
    if not model.watches:
        raise TooFewRecordings(
            f"none of the features {', '.join(settings.features)} can be had from these recordings."
        )
    known = _conditions(len(healthy), temperatures_c, conditions)
    model._mass = MassTest(
        fit_fall(healthy, known, model.modes_hz, settings), fit_imbalance(healthy, known, settings)
    )
    return model


def _conditions(
    count: int, temperatures_c: Sequence[float] | None, conditions: pd.DataFrame | None
) -> pd.DataFrame:
    known = pd.DataFrame(index=range(count)) if conditions is None else conditions
    known = known.filter(CONDITIONS).reset_index(drop=True)
    return known if temperatures_c is None else known.assign(temperature_c=list(temperatures_c))


def _without_watches(
    healthy: Sequence[Features], settings: VibrationSettings, temperatures_c: Sequence[float] | None
) -> BladeModel:
    layout = healthy[0].layout
    peaks_hz = np.vstack([recording.families["peaks"] for recording in healthy])
    levels = np.array([_relative_levels(recording) for recording in healthy])
    given_c = np.array([] if temperatures_c is None else temperatures_c, dtype=float)
    known_c = given_c[np.isfinite(given_c)]
    return BladeModel(
        layout=layout,
        group=settings.group_windows,
        modes_hz=find_modes(peaks_hz, 1 / layout["seconds"], settings),
        mean_temperature_c=float(known_c.mean()) if len(known_c) else np.nan,
        coldest_c=float(known_c.min(initial=np.inf)),
        level_range=np.quantile(levels, _LEVEL_QUANTILES, axis=0),
        watches={},
        settings=settings,
    )


def _relative_levels(features: Features) -> np.ndarray:
    """The logarithm of each channel's level over the typical channel's; a lone channel's own."""
    levels = np.median(features.families["levels"], axis=0)
    return levels - np.median(levels) if len(levels) > 1 else levels
