"""Ways in which one turbine's next hours may go. Any range is that of their sums.

A path replays what the forecast got wrong on one of the turbine's past days. Paths of the same
number replay the same day and share their draws, so a farm's turbines err together as they did.
"""

from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np
import pandas as pd

from rimewatch._outlook.energy import Curve
from rimewatch._outlook.state import STANDING_SHARE, WINDY_SHARE, State

REACH_HOURS = 72
REPLAYED_DAYS = 60
_PATHS = 10 * REPLAYED_DAYS
#: How long a wind's error lasts where no past day tells, and how long luck with ice lasts.
_WIND_MEMORY_HOURS = 24
_ICE_MEMORY_HOURS = 48
#: The share of its energy that an iced rotor loses, and the iced days that this counts for.
_USUAL_SHARE = 0.55
_PRIOR_DAYS = 2
#: A rotor that stands for ice may be restarted with the ice still on. This is the mean wait.
_RESTART_HOURS = 72
#: Power this far over the expected, as a share of rated, shows that the wind was misread.
_MISREAD_SHARE = 0.3
_MOST_YIELD = 1.5
#: Below this, a heater may run though the rotor is clean.
_HEATED_C = 3


@dataclass(frozen=True)
class Paths:
    """In kWh, by hour and path."""

    hours: np.ndarray
    """Their numbers since 1970."""
    expected: np.ndarray
    loss: np.ndarray
    net: np.ndarray


@dataclass(frozen=True)
class Basis:
    """What the paths are drawn from. Frames and series are by the hour's number."""

    now: int
    coming: pd.DataFrame
    """``wind_speed_ms``, ``temperature_c``, the ``probability`` of ice, and ``kept``: that
    probability if the ice that was seen is beyond doubt."""
    observed: pd.DataFrame
    foreseen_ms: pd.Series
    """The wind that had been forecast for past hours."""
    wind_error_ms: float
    curve: Curve
    rated_kw: float
    state: State


def draw_paths(basis: Basis) -> Paths:
    hours = basis.coming.index.to_numpy()
    lead = hours - basis.now
    errors_ms, yields = _replayed(basis)
    usual_ms = basis.wind_error_ms * _normal_draws(1, _WIND_MEMORY_HOURS)[lead]
    wind_ms = basis.coming[["wind_speed_ms"]].to_numpy()
    wind_ms = wind_ms + np.where(np.isnan(errors_ms), usual_ms, errors_ms)
    expected = basis.curve(np.maximum(wind_ms, 0)).clip(min=0)

    probability = basis.coming["probability"].to_numpy()
    is_iced = _even_draws(2, _ICE_MEMORY_HOURS)[lead] < probability[:, None]
    share = is_iced * _lost_shares(basis.observed)
    limit_kw = np.full(expected.shape, np.inf)
    if basis.state.kind == "iced":
        still = _still_standing(basis.coming["kept"].to_numpy(), lead)
        stands = _even_draws(2, np.inf)[lead] < still[:, None]
        share = np.where(stands, 1, share)
        is_iced |= stands
    else:
        holds = _even_draws(4, np.inf)[lead] < basis.state.lasting(lead)[:, None]
        limit_kw = np.where(holds, basis.state.limit_kw, np.inf)

    allowed = np.minimum(expected, limit_kw)
    left = np.minimum(expected * (1 - share), limit_kw)
    made = np.minimum(left * np.nan_to_num(yields, nan=1), np.maximum(left, basis.rated_kw))
    # Scatter widens the range. It must not promise more than the power curve does.
    made *= np.minimum(left.mean(axis=1) / np.maximum(made.mean(axis=1), 1e-9), 1)[:, None]
    made = np.where(made < STANDING_SHARE * basis.rated_kw, np.minimum(made, _idle_kw(basis)), made)
    return Paths(hours, expected, allowed - left, made - _heater_kw(basis, is_iced))


def without_ice(basis: Basis) -> Basis:
    """The same forecast by somebody who knows nothing of ice."""
    state = State() if basis.state.kind == "iced" else basis.state
    return replace(basis, coming=basis.coming.assign(probability=0.0), state=state)


def _replayed(basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The wind's error, and power over expected, at the same time of a past day without ice.

    The second holds the curve's scatter, and the stops and curtailments that come unannounced.
    """
    seen = basis.observed[basis.observed["ice_share"] == 0]
    seen = seen[~(seen["power_kw"] - seen["clean_kw"] > _MISREAD_SHARE * basis.rated_kw)]
    is_windy = seen["clean_kw"] > WINDY_SHARE * basis.rated_kw
    yields = (seen["power_kw"] / seen["clean_kw"].where(is_windy)).clip(0, _MOST_YIELD)
    errors_ms = seen["any_wind_ms"] - basis.foreseen_ms.reindex(seen.index)
    past = basis.coming.index.to_numpy()[:, None] - REACH_HOURS
    past = past - 24 * (np.arange(_PATHS) % REPLAYED_DAYS)

    def then(series: pd.Series) -> np.ndarray:
        return series.reindex(past.ravel()).to_numpy(dtype=float).reshape(past.shape)

    return then(errors_ms), then(yields)


def _lost_shares(observed: pd.DataFrame) -> np.ndarray:
    """For each path, what ice took on one of this turbine's iced days, or on a usual one."""
    iced = observed[["lost_kw", "expected_kw"]].dropna()
    days = iced.groupby(iced.index // 24).sum()
    days = days[days["expected_kw"] > 0]
    own = (days["lost_kw"] / days["expected_kw"]).clip(0, 1).to_numpy()
    own_weights = (days["expected_kw"] / days["expected_kw"].mean()).to_numpy()
    # Evenly likely shares from 0 to 1 whose mean is the usual one.
    usual = ((np.arange(20) + 0.5) / 20) ** (1 / _USUAL_SHARE - 1)
    shares = np.append(own, usual)
    weights = np.append(own_weights, np.full(len(usual), _PRIOR_DAYS / len(usual)))
    order = np.argsort(shares)
    reached = np.cumsum(weights[order]) / weights.sum()
    return shares[order][np.searchsorted(reached, _even_draws(3, np.inf)[0])]


def _still_standing(probability: np.ndarray, lead: np.ndarray) -> np.ndarray:
    """A rotor is free from the hour after that in which its ice went."""
    kept = np.minimum.accumulate(probability) / max(probability[0], 1e-9)
    return np.append(1, kept[:-1]) * np.exp(-((lead / _RESTART_HOURS) ** 2))


def _idle_kw(basis: Basis) -> np.ndarray:
    """For each path, what the turbine drew while it stood. It draws most when the ice is worst."""
    power_kw = basis.observed["power_kw"]
    idle_kw = power_kw[power_kw <= 0].tail(24 * REPLAYED_DAYS)
    return np.quantile(idle_kw if len(idle_kw) else [0], 1 - _even_draws(3, np.inf)[0])


def _heater_kw(basis: Basis, is_iced: np.ndarray) -> np.ndarray:
    """What the heater drew in past hours of the same kind: iced, cold, or neither."""
    seen = basis.observed.dropna(subset="heating_kw")
    was_iced = seen["ice_share"] > 0
    was_cold = seen["temperature_c"] < _HEATED_C
    iced_kw, cold_kw, warm_kw = (
        seen["heating_kw"][hours].mean()
        for hours in (was_iced, was_cold & ~was_iced, ~was_cold & ~was_iced)
    )
    is_cold = basis.coming[["temperature_c"]].to_numpy() < _HEATED_C
    clean_kw = np.nan_to_num(np.where(is_cold, cold_kw, warm_kw))
    return np.where(is_iced & np.isfinite(iced_kw), iced_kw, clean_kw)


@cache
def _even_draws(seed: int, memory_hours: float) -> np.ndarray:
    """By hour ahead and path. Each hour's are evenly spread from 0 to 1, so means do not wobble."""
    noise = np.random.default_rng(seed).standard_normal((REACH_HOURS, _PATHS))
    kept = np.exp(-1 / memory_hours)
    for hour in range(1, REACH_HOURS):
        noise[hour] = kept * noise[hour - 1] + np.sqrt(1 - kept**2) * noise[hour]
    return (noise.argsort(axis=1).argsort(axis=1) + 0.5) / _PATHS


@cache
def _normal_draws(seed: int, memory_hours: float) -> np.ndarray:
    return np.vectorize(NormalDist().inv_cdf)(_even_draws(seed, memory_hours))


def hourly_energy(paths: Paths) -> dict[str, np.ndarray]:
    """Means, which add up; the loss's 90 % interval; and net production's P10 and P90."""
    loss_kwh = paths.loss.mean(axis=1)
    net_kwh = paths.net.mean(axis=1)
    loss_low, loss_high = np.quantile(paths.loss, (0.05, 0.95), axis=1)
    net_low, net_high = np.quantile(paths.net, (0.1, 0.9), axis=1)
    return {
        "expected_kwh": paths.expected.mean(axis=1),
        "loss_kwh": loss_kwh,
        "loss_low_kwh": np.minimum(loss_low, loss_kwh),
        "loss_high_kwh": np.maximum(loss_high, loss_kwh),
        "net_kwh": net_kwh,
        "net_low_kwh": np.minimum(net_low, net_kwh),
        "net_high_kwh": np.maximum(net_high, net_kwh),
    }
