"""A period's gain beside the neighbours, and its 90 % interval."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rimewatch._heating.days import BY_NEIGHBOUR

#: Before a farm's own are known: by how much one turbine's loss in an episode differs from the
#: usual, as a share of that. It weighs as much as this many episodes of two neighbours.
_USUAL_SCATTER = 0.7
_USUAL_WEIGHT = 1
#: What knowing the usual scatter adds to the degrees of freedom.
_USUAL_FREEDOM = 5
#: The same for a whole period, where a single neighbour cannot show it: some sites ice more.
_USUAL_LASTING_SCATTER = 0.15
#: Where nothing was compared, ice may have taken this share.
_UNSEEN_LOSS_SHARE = 0.5
#: This share of the variance of a month's ratio is the same in all months.
_LASTING_RATIO_SHARE = 0.3
_MONTH_H = 730
_NORMAL_95 = 1.645


class Gain(NamedTuple):
    kwh: float
    low_kwh: float
    high_kwh: float


def gain_of(episodes: pd.DataFrame, ratio_error: float) -> Gain:
    """``episodes`` has the sums of one heated turbine's days, with a row for each episode."""
    gains = (episodes["actual_kwh"] - episodes["unheated_kwh"]).to_numpy()
    losses = (episodes["ice_free_kwh"] - episodes["unheated_kwh"]).clip(lower=0).to_numpy()
    by_neighbours, freedom = _between_neighbours(episodes, losses)
    # Both measure the same chance, and each can miss it, so the larger counts.
    by_chance = max(by_neighbours, _between_episodes(gains, losses))
    months = max(episodes["compared_hours"].sum() / _MONTH_H, 1)
    lasting = _LASTING_RATIO_SHARE + (1 - _LASTING_RATIO_SHARE) / months
    by_ratio = ratio_error * np.sqrt(lasting) * episodes["unheated_kwh"].sum()
    half = np.hypot(_student_95(freedom) * np.sqrt(by_chance), _NORMAL_95 * by_ratio)
    # While no neighbour was a witness, it may have gained as much as the others lose.
    uncompared = episodes["uncompared_kwh"].sum()
    whole = max(episodes["ice_free_kwh"].sum() + uncompared, 1)
    unseen = uncompared * (losses.sum() + _UNSEEN_LOSS_SHARE * uncompared) / whole
    gain = gains.sum()
    # Unheated, it cannot have made less than nothing.
    most = max(episodes["actual_kwh"].clip(lower=0).sum(), gain)
    return Gain(gain, gain - np.hypot(half, unseen), min(gain + half, most) + unseen)


def _between_neighbours(episodes: pd.DataFrame, losses: np.ndarray) -> tuple[float, float]:
    """The variance that the gain would have with no heater, and its degrees of freedom.

    Unheated, the turbine would have differed from its neighbours as they do from each other.
    """
    if not losses.any():
        return 0.0, _USUAL_FREEDOM
    seen = episodes[[f"witness_{at}_kwh" for at in range(len(BY_NEIGHBOUR))]].to_numpy()
    ice_free = episodes["ice_free_kwh"].to_numpy()
    count = np.maximum(seen.sum(axis=1) / np.maximum(ice_free, 1e-9), 1)
    apart = episodes[BY_NEIGHBOUR].to_numpy() - episodes[["unheated_kwh"]].to_numpy()
    squares = losses**2
    # A few large episodes decide the sum, and count as so many equal ones.
    equal_episodes = squares.sum() ** 2 / (squares**2).sum()
    witnesses = np.average(count, weights=squares)
    freedom = equal_episodes * (witnesses - 1)
    measured = (apart**2).sum() * equal_episodes
    usual = _USUAL_SCATTER**2 * squares.sum()
    by_episode = (measured + _USUAL_WEIGHT * usual) / (freedom + _USUAL_WEIGHT)
    lasting = (_USUAL_LASTING_SCATTER * losses.sum()) ** 2
    of_totals = ((apart.sum(axis=0) ** 2).sum() + lasting) / witnesses
    variance = max(by_episode, (by_episode + of_totals) / 2)
    return variance * (1 + 1 / witnesses), freedom + _USUAL_FREEDOM


def _between_episodes(gains: np.ndarray, losses: np.ndarray) -> float:
    """The variance of the gain when whole episodes are resampled, in closed form.

    Each episode should gain the same share of its neighbours' loss. What it gains beyond that is
    drawn again with either sign, as in the wild bootstrap, whose variance is the sum of squares.
    """
    total = losses.sum()
    if not total:
        return float((gains**2).sum())
    share = np.clip(gains.sum() / total, 0, 1)
    # A large episode draws the share towards its own.
    leverage = np.minimum(losses / total, 0.5)
    return float(((gains - share * losses) ** 2 / (1 - leverage)).sum())


def _student_95(freedom: float) -> float:
    """Abramowitz and Stegun 26.7.5, within 1 % from three degrees on. SciPy is slow to import."""
    z = _NORMAL_95
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
