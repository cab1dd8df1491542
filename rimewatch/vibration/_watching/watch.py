"""One family of features on a healthy blade: its scaling, its forest and its alarm limits."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rimewatch.settings.recordings import VibrationSettings
from rimewatch.vibration.forest import ExtendedIsolationForest
from rimewatch.vibration.tuning import tune_forest

#: Keeps a divisor above zero where a feature or a score never varies.
_TINY = 1e-9
#: The standard error of a median over that of a mean, for normal data.
MEDIAN_ERROR_RATIO = 1.25
#: A far feature lies at least this many times as far out as any group that was held out.
_FAR_MARGIN = 2
_SCALING_ARRAYS = ("centre", "per_degree", "scale")
_FOREST_ARRAYS = ("features_", "normals_", "offsets_", "depths_")


class Training(NamedTuple):
    """Healthy windows in order of time."""

    values: np.ndarray
    """Windows by features."""
    warmth_c: np.ndarray
    """Temperature above the mean in training."""
    folds: np.ndarray
    """The windows of one recording share a fold."""

    def only(self, chosen: np.ndarray) -> "Training":
        return Training(self.values[chosen], self.warmth_c[chosen], self.folds[chosen])


@dataclass
class Watch:
    """Features are standardised after their trend with temperature is taken out."""

    centre: np.ndarray
    per_degree: np.ndarray
    scale: np.ndarray
    forest: ExtendedIsolationForest
    usual: float = 0.0
    """A healthy group's median score."""
    threshold: float = 1.0
    """A group whose median score is above this is an anomaly."""
    far: float | None = None
    """So is one whose median ``farthest_spreads`` is above this."""

    def standardise(self, values: np.ndarray, warmth_c: np.ndarray) -> np.ndarray:
        return (values - self.centre - np.outer(warmth_c, self.per_degree)) / self.scale

    def scores(self, standardised: np.ndarray) -> np.ndarray:
        """Each window's anomaly score, from 0 to 1; NaN where it lacks a feature."""
        complete = np.isfinite(standardised).all(axis=1)
        scores = np.full(len(standardised), np.nan)
        if complete.any():
            scores[complete] = -self.forest.score_samples(standardised[complete])
        return scores

    def ratios(self, standardised: np.ndarray, ignored: np.ndarray, group: int) -> pd.Series:
        """Of the group that each window ends: 0 is usual, 1 the limit. Ignored ones are usual."""
        scores = np.where(ignored, self.usual, self.scores(standardised))
        ratios = (_group_medians(scores, group) - self.usual) / (self.threshold - self.usual)
        if not self.far:
            return ratios
        distances = np.where(ignored, 0, farthest_spreads(standardised))
        far_ratios = _group_medians(distances, group) / self.far
        return ratios.mask(far_ratios > ratios.clip(lower=1), far_ratios)

    def to_state(self) -> tuple[list[Any], dict[str, np.ndarray]]:
        """What JSON can hold, and the arrays."""
        scaling = {name: getattr(self, name) for name in _SCALING_ARRAYS}
        trees = {name: getattr(self.forest, name) for name in _FOREST_ARRAYS}
        return [self.forest.get_params(), self.usual, self.threshold, self.far], scaling | trees

    @classmethod
    def from_state(cls, plain: list[Any], arrays: dict[str, np.ndarray]) -> Self:
        parameters, usual, threshold, far = plain
        forest = ExtendedIsolationForest(**parameters)
        for name in _FOREST_ARRAYS:
            setattr(forest, name, arrays[name])
        scaling = {name: arrays[name] for name in _SCALING_ARRAYS}
        return cls(**scaling, forest=forest, usual=usual, threshold=threshold, far=far)


def farthest_spreads(standardised: np.ndarray) -> np.ndarray:
    """For each window, how many deviations its farthest feature lies from the centre."""
    return np.abs(standardised).max(axis=1)


def _group_medians(values: np.ndarray, group: int) -> pd.Series:
    return pd.Series(values).rolling(group).median()


def fit_watch(training: Training, settings: VibrationSettings) -> Watch:
    """Fit the scaling and the forest, and set the limits."""
    parameters = {
        "n_estimators": settings.trees,
        "max_samples": settings.subsample,
        "extension_level": settings.extension_level,
    }
    watch = _fit_forest(training, None if settings.tuning_trials else parameters, settings)
    if settings.threshold == "paper":
        _set_paper_limits(watch, training, settings.group_windows)
    else:
        _set_held_out_limits(watch, training, settings)
    return watch


def _fit_forest(
    training: Training, parameters: dict[str, int] | None, settings: VibrationSettings
) -> Watch:
    """With no ``parameters``, they are tuned."""
    per_degree = np.zeros(training.values.shape[1])
    if training.warmth_c.std() >= settings.min_temperature_spread_c:
        per_degree, _ = np.polyfit(training.warmth_c, training.values, 1)
    detrended = training.values - np.outer(training.warmth_c, per_degree)
    watch = Watch(
        centre=detrended.mean(axis=0),
        per_degree=per_degree,
        scale=np.maximum(detrended.std(axis=0), _TINY),
        forest=ExtendedIsolationForest(),
    )
    standardised = watch.standardise(training.values, training.warmth_c)
    watch.forest.set_params(**(parameters or tune_forest(standardised, settings.tuning_trials)))
    watch.forest.fit(standardised)
    return watch


def _set_paper_limits(watch: Watch, training: Training, group: int) -> None:
    """The largest median of successive groups in training: Gómez and others, section 4."""
    scores = watch.scores(watch.standardise(training.values, training.warmth_c))
    medians = _group_medians(scores, group)[group - 1 :: group]
    watch.usual = float(medians.min()) - _TINY
    watch.threshold = float(medians.max())


def _set_held_out_limits(watch: Watch, training: Training, settings: VibrationSettings) -> None:
    """Limits above every group, as scored by a forest that was not trained on its fold."""
    group = settings.group_windows
    scores = np.zeros(len(training.values))
    distances = np.zeros(len(training.values))
    for fold in np.unique(training.folds):
        test = training.folds == fold
        model = _fit_forest(training.only(~test), watch.forest.get_params(), settings)
        standardised = model.standardise(training.values[test], training.warmth_c[test])
        scores[test] = model.scores(standardised)
        distances[test] = farthest_spreads(standardised)

    medians = _group_medians(scores, group).dropna()
    # The scatter of few groups is itself uncertain, so it is at least that of a median by chance.
    by_chance = MEDIAN_ERROR_RATIO * scores.std() / np.sqrt(group)
    spread = max(float(medians.std(ddof=0)), by_chance, _TINY)
    above_all = float(medians.max()) + spread
    watch.usual = float(medians.median())
    watch.threshold = max(above_all, watch.usual + settings.threshold_spreads * spread)
    farthest = float(_group_medians(distances, group).max())
    watch.far = max(settings.far_spreads, _FAR_MARGIN * farthest)
