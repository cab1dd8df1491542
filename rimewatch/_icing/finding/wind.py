"""Decide, row by row, whose wind to believe, and what power to expect in it."""

from dataclasses import dataclass

import numpy as np

from rimewatch._chains.viterbi import bounded_sum
from rimewatch._icing.finding.anemometer import stuck
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.operating_state.status import State
from rimewatch.reference._corrections.winds import WindSource
from rimewatch.series import held_s, hours, last_position, values

#: Hours of plain evidence that find an iced anemometer, and hours in which that is forgotten.
_FIND_H = 1.5
_FORGET_H = 48.0
_OVERPRODUCTION_SPREADS = 3.0
_RUNNING_SHARE = 0.03
#: Reading under this share of another source's wind is more than a wake.
_SLOW_SHARE = 0.65
#: Over this share, the two agree.
_AGREEING_SHARE = 0.85
#: In less wind than this, sources differ too much to accuse each other.
_TELLING_MS = 4.5
#: Ice only slows an anemometer. One that reads this much more than its neighbours is the best.
_HIGHEST_RATIO = 1.15
#: A weather model accuses from this many of its deviations on, and at most at this pace.
_MODEL_DEVIATIONS = 2.2
_MODEL_PACE = 0.5
#: A lull can halve the wind too, for an hour or two, so that alone accuses at this pace.
_LULL_PACE = 0.4
#: Enough to keep an accusation up, and too little to make one.
_HOLDING = 0.05
#: A calm can hold an anemometer at rest, but not for this long.
_LONGEST_CALM_H = 12.0
#: A wind halves if it falls into this range of what it was. Calms fall further, and more slowly.
_HALVED = (0.25, 0.62)
#: Shares of rated power just before such a stop: enough alone, and enough with a second source.
_ABRUPT_SHARE = 0.15
_FAIRLY_ABRUPT_SHARE = 0.08
#: The share of a source's error that is common to a day. Neighbours err from gust to gust.
_LASTING_ERROR = {WindSource.NEIGHBOURS: 0.4, WindSource.MAST: 0.5, WindSource.REANALYSIS: 0.8}


@dataclass
class Expectation:
    """For each row, in kW."""

    expected: np.ndarray
    spread: np.ndarray
    source: np.ndarray
    wind_error: np.ndarray
    """The deviation of ``expected``, common to a day, that an estimated wind adds."""
    judged: np.ndarray
    """What a shortfall is looked for against: cautious in a model's wind, bold in a halved one."""
    slowed: np.ndarray
    """Whether the row's own wind was set aside as too low."""
    dragged: np.ndarray | bool = False
    """Whether it was set aside only for reading a little under another's."""


def iced_anemometer_level(
    rows: ComparedRows, cold: np.ndarray, may_last: np.ndarray, resets: np.ndarray
) -> np.ndarray:
    """The running evidence, from 0 to 1, that the anemometer is iced."""
    sign = np.nan_to_num(np.fmax(_by_power(rows), _by_other_wind(rows)))
    sign = np.fmax(sign, _by_halving(rows, cold, resets))
    sign = np.where(stuck(rows), _by_sticking(rows), sign)

    def level(sign: np.ndarray) -> np.ndarray:
        pace = np.minimum(hours(rows) / _FIND_H, 0.4)
        return bounded_sum(pace * sign - hours(rows) / _FORGET_H, resets)

    begun = level(np.where(cold, sign, np.minimum(sign, 0)))
    # Once found, it lasts through air a little above zero.
    lasting = np.where(cold | (may_last & (begun > 0)), sign, np.where(may_last, 0, -1))
    return level(np.minimum(lasting, sign))


def choose_wind(rows: ComparedRows, iced: np.ndarray, may_last: np.ndarray) -> Expectation:
    """Its own wind; if that is ``iced``, stuck or missing, the best other; else what is left."""
    own = values(rows, "adjusted_wind_ms")
    other = values(rows, "other_wind_ms")
    source = np.nan_to_num(values(rows, "other_source")).astype(np.int8)
    vouched = values(rows, "other_vouched") > 0
    standing = _standing(rows)
    included = np.asarray(rows["state"]) != State.EXCLUDED
    # A rotor that stands beside running ones needs no further proof that there is wind.
    outvoted = vouched & (source == WindSource.NEIGHBOURS) & (own < _SLOW_SHARE * other)
    slowed = included & (iced | (standing & may_last & outvoted & (other > _TELLING_MS)))
    unread = included & (stuck(rows) | np.isnan(values(rows, "wind_speed_ms")))
    higher = other > np.where(vouched, 1, _HIGHEST_RATIO) * own
    replaced = ~np.isnan(other) & (unread | (slowed & higher))
    blind = ~replaced & (unread | (slowed & ~vouched))
    lower_bound = blind & standing & ~unread

    def chosen(own_column: str, other_column: str) -> np.ndarray:
        kept = np.where(blind & ~lower_bound, np.nan, values(rows, own_column))
        return np.where(replaced, values(rows, other_column), kept)

    expected = chosen("expected_kw", "other_expected_kw")
    error = np.where(replaced, np.nan_to_num(values(rows, "other_error_kw")), 0)
    unsure = replaced & (source != WindSource.NEIGHBOURS) & ~(slowed & standing)
    judged = np.where(unsure, (expected - 1.5 * error).clip(min=0), expected)
    lasting = np.array([_LASTING_ERROR.get(kind, 0) for kind in WindSource])[source]
    return Expectation(
        expected=expected,
        spread=np.hypot(chosen("spread_kw", "other_spread_kw"), error),
        source=np.select([replaced, lower_bound], [source, WindSource.LOWER_BOUND]),
        wind_error=error * lasting,
        judged=np.where(lower_bound, np.fmax(values(rows, "doubled_wind_kw"), expected), judged),
        slowed=slowed,
    )


def _standing(rows: ComparedRows) -> np.ndarray:
    return values(rows, "power_kw") <= IDLE_SHARE * values(rows, "rated_kw")


def _running(rows: ComparedRows) -> np.ndarray:
    return values(rows, "power_kw") > _RUNNING_SHARE * values(rows, "rated_kw")


def _by_power(rows: ComparedRows) -> np.ndarray:
    """A running turbine that makes far more than its wind allows."""
    spread = np.fmax(values(rows, "spread_kw"), 0.015 * values(rows, "rated_kw"))
    excess = (values(rows, "power_kw") - values(rows, "expected_kw")) / spread
    sign = np.clip(excess / _OVERPRODUCTION_SPREADS - 1, -1, 1)
    highest = values(rows, "corrected_wind_ms") > _HIGHEST_RATIO * values(rows, "neighbour_wind_ms")
    sign = np.where(highest, -1, sign)
    return np.where(_running(rows) & ~(values(rows, "wind_speed_ms") > 20), sign, np.nan)


def _by_other_wind(rows: ComparedRows) -> np.ndarray:
    """Power that fits the wind proves little while neighbours disagree: the rotor may be iced."""
    own = values(rows, "adjusted_wind_ms")
    other = values(rows, "other_wind_ms")
    share = own / np.where(other > _TELLING_MS, other, np.nan)
    by_neighbours = np.clip(5 * (_SLOW_SHARE - share), -1, 1)
    unvouched = ~(values(rows, "other_vouched") > 0)
    by_neighbours[unvouched & (by_neighbours < 0) & _standing(rows)] = np.nan

    deviations = (other - own) / values(rows, "other_error_ms")
    accusing = (_MODEL_PACE * (deviations - _MODEL_DEVIATIONS)).clip(_HOLDING, _MODEL_PACE)
    by_weather = np.select([share < _SLOW_SHARE, share > _AGREEING_SHARE], [accusing, -1], np.nan)
    by_weather[~_standing(rows)] = np.nan
    from_neighbours = values(rows, "other_source") == WindSource.NEIGHBOURS
    return np.where(from_neighbours, by_neighbours, by_weather)


def _by_halving(rows: ComparedRows, cold: np.ndarray, resets: np.ndarray) -> np.ndarray:
    """The rows of a stop at whose start the wind halved, from the second on; else -1."""
    own = values(rows, "adjusted_wind_ms")
    other = values(rows, "other_wind_ms")
    standing = _standing(rows)
    ran = last_position(~standing | resets)
    # The last row that ran holds a part of the stop, so the one before it is the witness.
    before = (ran - 1).clip(min=0)
    after = (ran + 2).clip(max=len(rows) - 1)
    kept = np.fmax(own[after - 1], own[after]) / np.where(own[before] > 0, own[before], np.nan)
    halved = standing & (np.arange(len(rows)) >= ran + 2) & (ran > 0) & cold[after]
    halved &= (kept > _HALVED[0]) & (kept < _HALVED[1]) & ~resets[ran]

    vouched = values(rows, "other_vouched") > 0
    from_neighbours = values(rows, "other_source") == WindSource.NEIGHBOURS
    lull = (from_neighbours & vouched)[before] & (own > _SLOW_SHARE * other)[after]
    halved &= ~lull
    agreeing = vouched & (own > _AGREEING_SHARE * other) & (other > _TELLING_MS)
    recovered = ~vouched & (own > own[before])
    halved &= last_position(agreeing | recovered) <= ran
    load = (values(rows, "power_kw") / values(rows, "rated_kw"))[before]
    abrupt = halved & (load > _ABRUPT_SHARE)
    seconded = halved & (load > _FAIRLY_ABRUPT_SHARE) & (other > _TELLING_MS)
    seconded &= own < _SLOW_SHARE * other
    return np.select([abrupt & seconded, seconded, abrupt], [1, _MODEL_PACE, _LULL_PACE], -1)


def _by_sticking(rows: ComparedRows) -> np.ndarray:
    reading = np.fmax(values(rows, "wind_speed_ms"), values(rows, "frozen_wind_speed_ms"))
    long = held_s(stuck(rows), np.asarray(rows["interval_s"])) > _LONGEST_CALM_H * 3600
    error = np.where(values(rows, "other_source") == WindSource.NEIGHBOURS, 0, 1)
    windy = values(rows, "other_wind_ms") - error * values(rows, "other_error_ms") > _TELLING_MS
    return np.where(_running(rows) | windy | ~(reading < 1) | long, 1, 0)
