"""Recognise curtailment and derating that no column marks.

Ice takes a share of the power, so an iced turbine still follows the wind. A curtailed one does not:
its power is flat where it should move, its blades are pitched out, or it ramps down in a storm.
"""

from dataclasses import dataclass

import numpy as np

from rimewatch._chains.viterbi import bounded_sum, in_hindsight
from rimewatch.fields._frames.columns import Table
from rimewatch.operating_state.status import State
from rimewatch.series import gap_hours, held_s, hours, last_position, runs, seconds, values

#: Under this share of rated power a turbine is not producing.
IDLE_SHARE = 0.005
#: How far a controller that holds a set-point wanders: a share of rated power, and of the level.
_WANDER_OF_RATED, _WANDER_OF_LEVEL = 0.002, 0.004
#: Log-likelihood that makes a band, and the hours in which one is forgotten without a sign of it.
_BAND_COST, _BAND_MEMORY_H = 7.0, 12.0
_LEVEL_MEMORY_H = 24.0
#: Steps are taken over this many rows: under a low cap, one row's step says little.
_LAGS = (1, 3, 6)
_PITCHED_OUT_DEG = 4.0
#: From this wind on, a turbine may derate or stop to protect itself.
STORM_MS = 17.0
#: From this share of rated power on, a free turbine's power can be steady too.
_NEAR_RATED = 0.88
#: Gusts round rated wind give a few low, steady rows by chance.
_STEADY_ROWS = 4


@dataclass
class Curtailment:
    """Masks over a turbine's rows."""

    known_then: np.ndarray
    """Held down by the controller, judging from that row and earlier ones."""
    in_hindsight: np.ndarray
    doubtful: np.ndarray
    """Low and steady in a wind above rated, or low in a storm. Ice can look the same."""
    likely: np.ndarray
    """The doubtful rows that are curtailed unless they are ice: in a storm, or steady for long."""


def find_curtailment(
    rows: Table,
    expected_kw: np.ndarray,
    spread_kw: np.ndarray,
    rated_kw: np.ndarray | float,
    usual_pitch_deg: np.ndarray,
) -> Curtailment:
    """Judge each row against the power and pitch that are usual in its wind."""
    power, resets = values(rows, "power_kw"), gap_hours(rows) > _BAND_MEMORY_H
    wander = _WANDER_OF_RATED * rated_kw + _WANDER_OF_LEVEL * np.abs(power)
    short = (power > IDLE_SHARE * rated_kw) & (expected_kw - power > np.fmax(spread_kw, 4 * wander))
    step = np.abs(np.diff(power, prepend=np.nan))
    steady = short & _previous(short) & (step < 4 * wander)

    topped = expected_kw >= _NEAR_RATED * rated_kw
    evidence = _band_evidence(rows, expected_kw, spread_kw, wander, short, topped)
    level = bounded_sum(evidence, resets)
    band = in_hindsight(level, resets)
    band = short & (band | np.append(band[1:], False)[: len(band)])
    time = seconds(rows["timestamp"])
    # The wind often drops under a cap, which is still there when the wind comes back.
    found = short & _at_level(steady & (level >= 1), time, power, wander)
    ahead = (
        short
        & _at_level((steady & (level >= 1))[::-1], -time[::-1], power[::-1], wander[::-1])[::-1]
    )
    # An alarm can wait while a band is taking shape.
    band_then = found | (steady & (level > 0))
    band |= found | ahead

    limit = values(rows, "power_limit_kw")
    marked = (np.asarray(rows["state"]) == State.CURTAILMENT) | (
        (limit < 0.97 * expected_kw) & (power >= 0.9 * limit - IDLE_SHARE * rated_kw)
    )
    marked |= short & (values(rows, "pitch_deg") > usual_pitch_deg + _PITCHED_OUT_DEG)
    storm = values(rows, "wind_speed_ms") >= STORM_MS
    # A set-point stays or jumps. Power that creeps over an hour is ice growing or melting.
    creeping = (held_s(steady, np.ones(len(rows), dtype=int)) >= _LAGS[-1]) & (
        np.abs(power - _earlier(power, _LAGS[-1])) > 4 * wander
    )
    doubtful = short & (storm | (steady & topped & ~creeping))
    first, last = runs(doubtful)
    long = np.repeat(last - first >= _STEADY_ROWS, last - first)
    likely = doubtful & storm
    likely[doubtful] |= long
    return Curtailment(marked | band_then, marked | band, doubtful, likely)


def lasting_cap_kw(rows: Table, curtailed: np.ndarray, iced: np.ndarray) -> np.ndarray:
    """The cap on each iced row: the set-point, or a band that held both before and after the ice.

    Ice cannot cost more than the turbine would have been allowed to make. NaN where there is none.
    """
    power, time = values(rows, "power_kw"), seconds(rows["timestamp"])
    cap = np.full(len(rows), np.nan)
    held = np.flatnonzero(curtailed & ~iced)
    for first, last in zip(*runs(iced), strict=True):
        place = np.searchsorted(held, first)
        if 0 < place < len(held):
            before, after = held[place - 1], held[place]
            level = max(power[before], power[after])
            apart_s = max(time[first] - time[before], time[after] - time[last - 1])
            same = abs(power[before] - power[after]) <= 0.05 * level
            if (
                same
                and apart_s <= _LEVEL_MEMORY_H * 3600
                and not (power[before:after] > 1.1 * level).any()
            ):
                cap[first:last] = level
    return np.where(iced, np.fmin(cap, values(rows, "power_limit_kw")), np.nan)


def _at_level(
    held: np.ndarray, time: np.ndarray, power: np.ndarray, wander: np.ndarray
) -> np.ndarray:
    """Rows at the power of the latest held row, if that was recent."""
    at = last_position(held)
    recent = (at >= 0) & (time - time[at] <= _LEVEL_MEMORY_H * 3600)
    return recent & (np.abs(power - power[at]) < 4 * wander)


def _previous(mask: np.ndarray) -> np.ndarray:
    return np.append(False, mask[:-1])[: len(mask)]


def _band_evidence(
    rows: Table,
    expected_kw: np.ndarray,
    spread_kw: np.ndarray,
    wander: np.ndarray,
    short: np.ndarray,
    topped: np.ndarray,
) -> np.ndarray:
    """Log-likelihood ratio of each step in power: a held set-point against a share of the wind."""
    power = values(rows, "power_kw")
    share = np.where(short, power, np.nan) / np.where(short, expected_kw, 1)
    # Only a row that is short has a ratio, and most are not.
    at = np.flatnonzero(short)
    held = np.sqrt(2) * wander[at]
    ratios = []
    for lag in _LAGS:
        before = np.maximum(at - lag, 0)
        step = power[at] - power[before]
        change = np.hypot(spread_kw[at], expected_kw[at] - expected_kw[before])
        free = np.hypot(share[at] * change, held)
        ratio = np.log(free / held) - 0.5 * ((step / held) ** 2 - (step / free) ** 2)
        ratio = np.where(topped[at] & topped[before], np.minimum(ratio, 0), ratio)
        ratios.append(np.where((at < lag) | np.isnan(share[before]), np.nan, ratio.clip(-2.5, 2.5)))
    known = np.isfinite(ratios).sum(axis=0)
    evidence = np.zeros(len(rows))
    evidence[at] = np.nansum(ratios, axis=0) / np.maximum(known, 1) / _BAND_COST
    return evidence - hours(rows) / _BAND_MEMORY_H


def _earlier(series: np.ndarray, lag: int) -> np.ndarray:
    return np.append(np.full(lag, np.nan), series)[: len(series)]
