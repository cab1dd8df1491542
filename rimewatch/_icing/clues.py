"""The clues. Each gives every segment a strength from 0 to 1, to which its factors are raised.

A clue's factor on ice stands here as it was set by judgement. ``weights.json`` has the one in use,
which ``benchmarks/fit_weights.py`` fits with this as its prior.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rimewatch._icing.air import NEAR_HOURS, moisture_pct, over
from rimewatch._icing.causes import Cause, Shape
from rimewatch._icing.finding.habits import clock_s
from rimewatch._icing.segments import STEP_H, WINDY_SHARE, Segments, steps
from rimewatch.series import last_position, run_sums, values

Strength = Callable[[Segments], np.ndarray]
#: Time before and after a segment that shows whether the shortfall was there too.
_BESIDE_H = 6
#: What ice takes varies with the wind, so a slight shortfall's steps are judged as if this deep.
_LEAST_LEAPING_DEPTH = 0.25


@dataclass(frozen=True)
class Clue:
    words: str
    strength: Strength
    ice: float
    rivals: dict[Cause, float]
    rests_on: str | None
    """The one signal that it rests on, beyond wind, power and temperature."""


CLUES: dict[str, Clue] = {}


def _clue(
    words: str, ice: float = 1, rests_on: str | None = None, **rivals: float
) -> Callable[[Strength], Strength]:
    def enter(strength: Strength) -> Strength:
        factors = {Cause[name.upper()]: factor for name, factor in rivals.items()}
        CLUES[strength.__name__] = Clue(words, strength, ice, factors, rests_on)
        return strength

    return enter


def _between(figure: np.ndarray, none: float, full: float) -> np.ndarray:
    return np.nan_to_num((figure - none) / (full - none)).clip(0, 1)


def _column(segments: Segments, name: str) -> np.ndarray:
    return values(segments.course.rows, name)


def _ran(segments: Segments) -> np.ndarray:
    return segments.shape <= Shape.DEEP


# What records and further sensors say


@_clue("a label says that the rotor was clean", ice=0.02)
def labelled_clean(segments: Segments) -> np.ndarray:
    return segments.share(_column(segments, "ice_label") == 0) > 0.99


@_clue("the ice sensor was triggered", ice=30, rests_on="ice sensor")
def ice_sensor(segments: Segments) -> np.ndarray:
    return _between(segments.share(_column(segments, "ice_triggered") > 0), 0.05, 0.25)


@_clue("vibration showed added mass on a blade", ice=10, rests_on="vibration")
def blade_mass(segments: Segments) -> np.ndarray:
    return segments.total(_column(segments, "blade_ice") > 0) > 0


@_clue("the blade heating started", ice=10, rests_on="heating")
def heating(segments: Segments) -> np.ndarray:
    return segments.total(_column(segments, "heating_starts")) > 0


@_clue("the anemometer was iced", ice=10)
def anemometer(segments: Segments) -> np.ndarray:
    course = segments.course
    iced = course.found.wind.slowed & (course.temperature <= course.limits.icing_c + 0.5)
    return _between(segments.share(iced), 0.1, 0.25)


@_clue("the price was negative", rests_on="price", market=1000, curtailment=10)
def negative_price(segments: Segments) -> np.ndarray:
    return segments.share(_column(segments, "price_per_mwh") < 0) ** 2


def moisture(segments: Segments) -> np.ndarray:
    """The highest humidity near each segment's start."""
    course = segments.course
    soon = np.minimum(course.at(segments.first, NEAR_HOURS), segments.last)
    return over(np.fmax, moisture_pct(course.rows), course.at(segments.first, -NEAR_HOURS), soon)


@_clue("the air was wet", ice=3, rests_on="hygrometer")
def wet(segments: Segments) -> np.ndarray:
    return _between(moisture(segments), 86, 96) * (segments.previous < 0)


@_clue("the air was dry", ice=0.003, rests_on="hygrometer")
def dry(segments: Segments) -> np.ndarray:
    return _between(moisture(segments), 84, 55)


@_clue("the blades were pitched out", ice=0.1, rests_on="pitch", curtailment=3, noise_mode=3)
def pitched_out(segments: Segments) -> np.ndarray:
    further_deg = _column(segments, "pitch_deg") - _column(segments, "usual_pitch_deg")
    return _ran(segments) * _between(
        segments.share(further_deg > 2, segments.course.running), 0.3, 0.8
    )


@_clue("the rotor turned too slowly at its working pitch", ice=3, rests_on="rotor speed")
def slow_rotor(segments: Segments) -> np.ndarray:
    slow = _column(segments, "z_rotor_speed_rpm") < -2
    working = _column(segments, "pitch_deg") < _column(segments, "usual_pitch_deg") + 1
    return _ran(segments) * _between(
        segments.share(slow & working, segments.course.running), 0.2, 0.6
    )


# Whether it is a slow state of the rotor


@_clue("its depth leapt from one half hour to the next", ice=0.01, curtailment=3)
def erratic(segments: Segments) -> np.ndarray:
    course = segments.course
    step, spread = steps(
        course.time, course.power, course.found.judged, course.found.wind.spread, course.running
    )
    usual = _column(segments, "usual_step") * spread
    paired = ~np.isnan(step + usual)
    weight = course.due_kwh * paired
    excess = segments.total((step - usual) * weight) / segments.total(weight).clip(min=1e-9)
    seen = _between(segments.total(np.minimum(course.length_h / STEP_H, 1) * paired), 1, 8)
    leap = excess / segments.depth.clip(min=_LEAST_LEAPING_DEPTH)
    return _ran(segments) * seen * _between(leap, 0.12, 0.35)


@_clue("its power kept to one level while the wind moved", ice=0.05, curtailment=3)
def capped(segments: Segments) -> np.ndarray:
    course = segments.course
    short = course.running & (course.short_kwh > 0.1 * course.due_kwh)
    count = segments.total(short).clip(min=1)
    made = short * course.power / course.rated
    due = short * course.found.judged / course.rated
    squares = segments.total(made**2)
    off_level = squares - segments.total(made) ** 2 / count
    off_share = squares - segments.total(made * due) ** 2 / segments.total(due**2).clip(min=1e-9)
    closer = np.log((off_share + 1e-4 * count) / (off_level.clip(min=0) + 1e-4 * count))
    return (
        _ran(segments)
        * _between(closer, 0.3, 1.5)
        * _between(segments.total(short * course.length_h), 1, 4)
    )


@_clue("it came on gradually", ice=2.5, noise_mode=0.3)
def gradual(segments: Segments) -> np.ndarray:
    course = segments.course
    third = np.minimum(course.at(segments.first, segments.length_h / 3), segments.last)
    early = segments.depth_between(segments.first, third, course.found.free)
    later = segments.depth_between(third, segments.last, course.found.free)
    return (
        _ran(segments)
        & (early < 0.7 * later)
        & (segments.length_h >= 1.5)
        & (segments.previous < 0)
    )


@_clue("it is shallow enough to be the curve's error", changed_curve=100)
def shallow(segments: Segments) -> np.ndarray:
    return _ran(segments) * _between(segments.depth, 0.14, 0.06)


def _stop_row(segments: Segments) -> np.ndarray:
    stops = np.append(
        np.flatnonzero(segments.course.found.signs.stopped > 0), len(segments.course.time)
    )
    stop = np.minimum(stops[np.searchsorted(stops, segments.first)], segments.last - 1)
    return np.where(segments.shape == Shape.CODED_STOP, segments.first, stop)


def slowed(segments: Segments) -> np.ndarray:
    """How plainly the rotor was losing power before each segment's first stop."""
    course = segments.course
    stop = _stop_row(segments)
    # The last row that ran holds a part of the stop, and is no sign of ice.
    ran = (last_position(course.producing)[stop] - 1).clip(min=0)
    lately = course.time[stop] - course.time[ran] <= NEAR_HOURS * 3600
    return lately * _between(course.found.running_level[ran], 0, 0.6)


@_clue("the rotor lost power before it stopped", ice=10)
def slowed_first(segments: Segments) -> np.ndarray:
    """Where that loss was too brief to be a segment of its own."""
    return ~_ran(segments) * (segments.previous < 0) * slowed(segments)


@_clue("it went on through warm air", ice=0.15)
def outlasted_thaw(segments: Segments) -> np.ndarray:
    course = segments.course
    warm = course.temperature > course.limits.hold_c
    after = segments.depth_between(segments.last, course.at(segments.last - 1, _BESIDE_H), warm)
    went_on = segments.ended & warm[segments.last - 1] & (after > np.fmax(0.1, segments.depth / 2))
    melting_kh = segments.total(
        (course.temperature - course.limits.gate_c).clip(min=0) * course.length_h
    )
    return np.maximum(went_on, _between(melting_kh, 20, 80))


@_clue("it ended with a thaw", ice=3)
def thaw(segments: Segments) -> np.ndarray:
    course = segments.course
    air = course.temperature
    end_c = air[segments.last - 1]
    risen = end_c - over(np.fmin, air, segments.first, segments.last) >= 2
    # Ice that sat through an earlier thaw as warm would not go with this one.
    lately = np.maximum(course.at(segments.last - 1, -_BESIDE_H), segments.first)
    warmest = (
        over(np.fmax, air, lately, segments.last)
        >= over(np.fmax, air, segments.first, segments.last) - 1
    )
    thawing = end_c >= course.limits.icing_c - 0.5
    return segments.ended & risen & warmest & thawing & (outlasted_thaw(segments) < 0.5)


def _edges_on_the_hour(segments: Segments, on: bool) -> np.ndarray:
    """The share of its two edges. One in a calm cannot be seen, nor any in hourly data."""
    course = segments.course
    # Item i is the edge before row i.
    seen = np.r_[False, course.windy[1:] & course.windy[:-1] & (course.length_h[1:] < 0.5), False]
    seen &= np.append(clock_s(course.rows) % 3600 == 0, False) == on
    return (
        seen[segments.first] * (segments.previous < 0) * 1.0 + seen[segments.last] * segments.ended
    ) / 2


@_clue("it began or ended on the hour", market=25, noise_mode=9)
def on_the_hour(segments: Segments) -> np.ndarray:
    return _edges_on_the_hour(segments, True)


@_clue("it began or ended within an hour", market=0.02)
def off_the_hour(segments: Segments) -> np.ndarray:
    return _edges_on_the_hour(segments, False)


# What the neighbours did


def _made_share(
    made: np.ndarray, due: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    due_kwh = run_sums(due + 0 * made, first, last)
    return run_sums(made + 0 * due, first, last) / np.where(due_kwh > 0, due_kwh, np.nan)


def _neighbours_kept(segments: Segments, by_their_wind: bool = False) -> np.ndarray:
    """By neighbour and segment, the share of its due that it made; NaN where that is unknown."""
    kept = [
        _made_share(
            one.made,
            one.due_by_its_wind if by_their_wind else one.due,
            segments.first,
            segments.last,
        )
        for one in segments.course.neighbours
    ]
    return np.array([np.full(len(segments), np.nan), *kept])


@_clue(
    "most neighbours fell short too",
    ice=2,
    rests_on="neighbours",
    curtailment=2,
    market=2,
    fault=0.5,
    sensor=0.3,
)
def neighbours_short(segments: Segments) -> np.ndarray:
    kept = _neighbours_kept(segments)
    return (kept < 0.75).sum(axis=0) > np.isfinite(kept).sum(axis=0) / 2


@_clue(
    "it made as much as its neighbours, which ran normally",
    ice=0.1,
    rests_on="neighbours",
    sensor=10,
)
def as_the_neighbours(segments: Segments) -> np.ndarray:
    theirs = _column(segments, "neighbour_power_kw")
    made = _made_share(segments.course.power, theirs, segments.first, segments.last)
    fine = np.fmin.reduce(_neighbours_kept(segments, by_their_wind=True)) > 0.95
    return _ran(segments) * fine * _between((1 - made) / segments.depth.clip(min=0.1), 0.4, 0.1)


@_clue("the neighbours fell in the same minutes", ice=0.1, rests_on="neighbours", market=3)
def fell_together(segments: Segments) -> np.ndarray:
    course = segments.course
    start = segments.first.clip(min=1)
    before = np.minimum(course.at(segments.first, -STEP_H), start - 1)
    after = np.minimum(course.at(segments.first, STEP_H), segments.last)
    falls = [np.full(len(segments), np.nan)]
    for one in course.neighbours:
        due = np.where(one.due > WINDY_SHARE * course.rated, one.due, np.nan)
        falls.append(
            _made_share(one.made, due, before, start)
            - _made_share(one.made, due, segments.first, after)
        )
    return (np.fmin.reduce(falls) > np.fmax(0.15, segments.depth / 2)) & (segments.previous < 0)


def strengths(segments: Segments) -> np.ndarray:
    """By segment and clue."""
    return np.column_stack([clue.strength(segments) for clue in CLUES.values()]).astype(float)
