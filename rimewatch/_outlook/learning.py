"""Weigh the members by how each would have foreseen this turbine's past days."""

from dataclasses import dataclass

import numpy as np

from rimewatch._outlook.ensemble import COLDER_C, MORE_HUMID_PCT, Runs

#: The hours after an issue that are judged: at noon, those of the next day.
_JUDGED = slice(12, 36)
_MIN_SEEN_HOURS = 3
#: A day that a member has quite wrong divides its weight by e to this power.
_LEARNING_RATE = 1.5
#: The forecast errs anew each day, so the weights stay this wide however much is learnt.
_BLUR_C = 0.6
_BLUR_PCT = 2.5
#: The trained weights must have been better by this many wholly wrong days.
_MARGIN_DAYS = 0.25
#: A day is over 36 hours after its issue, so only the issue after next can learn from it.
_LAG_DAYS = 2


@dataclass(frozen=True)
class Learnt:
    weights: np.ndarray
    is_trained: bool = False


def learn(runs: Runs, starts: np.ndarray, default: np.ndarray) -> Learnt:
    """The trained weights, if they beat ``default`` on days later than those they came from.

    ``starts`` are hours a whole number of days apart, whose judged hours have all passed.
    """
    seen = runs.iced[starts[:, None] + np.arange(_JUDGED.start, _JUDGED.stop)]
    is_seen = np.isfinite(seen)
    usable = is_seen.sum(axis=1) >= _MIN_SEEN_HOURS
    if usable.sum() <= _LAG_DAYS:
        return Learnt(default)
    share = is_seen[usable] / is_seen[usable].sum(axis=1, keepdims=True)
    happened = (np.nan_to_num(seen[usable]) * share).sum(axis=1)
    ahead = runs.ahead(starts[usable], _JUDGED.stop)
    said = np.einsum("dhm,dh->dm", ahead.probability[:, _JUDGED], share)
    errors = np.cumsum((said - happened[:, None]) ** 2, axis=0)
    trained = _blurred(default * np.exp(-_LEARNING_RATE * (errors - errors.min(axis=1)[:, None])))
    known_then = np.vstack([*[default] * _LAG_DAYS, trained[:-_LAG_DAYS]])

    def error(weights: np.ndarray) -> float:
        return float((((said * ahead.shares(weights)).sum(axis=1) - happened) ** 2).sum())

    if error(known_then) < error(default) - _MARGIN_DAYS:
        return Learnt(trained[-1], is_trained=True)
    return Learnt(default)


def _blurred(weights: np.ndarray) -> np.ndarray:
    distance = (np.subtract.outer(COLDER_C, COLDER_C) / _BLUR_C) ** 2
    distance += (np.subtract.outer(MORE_HUMID_PCT, MORE_HUMID_PCT) / _BLUR_PCT) ** 2
    kernel = np.exp(-0.5 * distance)
    blurred = weights @ (kernel / kernel.sum(axis=1, keepdims=True))
    return blurred / blurred.sum(axis=1, keepdims=True)
