"""Cut episodes of shortfall into segments, at recoveries and changes of status or shape."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from rimewatch._icing.air import NEAR_HOURS, moisture_pct, over
from rimewatch._icing.causes import Shape
from rimewatch._icing.finding.shortfall import Shortfall
from rimewatch._icing.neighbours import Neighbour
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.status import State
from rimewatch.series import held_s, hours, last_position, run_sums, seconds, values

#: A wind is worth this share of rated power if a stop in it can be told from a calm.
WINDY_SHARE = 0.05
#: A running turbine that lacks this share of its energy has a deep shortfall.
_DEEP_SHARE = 0.2
#: A rotor has recovered once it has made this share for this long, in a wind under rated.
_NORMAL_SHARE = 0.95
_RECOVERED_S = 2 * 3600
_UNDER_RATED = 0.97
#: Power is compared with that of this long before, to see whether the rotor's state is slow.
STEP_H = 0.5
#: A turbine restarts within this much above its cut-out.
_RESTART_C = 5


class Phase(IntEnum):
    """What the turbine is doing. After the first of an episode, it names the link to a segment."""

    RUNNING = 0
    STOPPED = 1
    CODED = 2
    REPORTED = 3
    RELAPSED = 4


#: A phase begins a segment once it has held for this many hours.
_HELD_H = {Phase.RUNNING: 2, Phase.STOPPED: 1, Phase.CODED: 0, Phase.REPORTED: 0, Phase.RELAPSED: 0}


@dataclass(frozen=True)
class Limits:
    """In °C, on the corrected thermometer."""

    icing_c: float
    gate_c: float
    """Above this no episode is looked for."""
    hold_c: float
    cut_out_c: float


class Course:
    """One turbine's rows, with what segments and clues read from each."""

    def __init__(
        self, rows: ComparedRows, found: Shortfall, limits: Limits, neighbours: list[Neighbour]
    ) -> None:
        self.rows = rows
        self.found = found
        self.limits = limits
        self.neighbours = neighbours
        self.time = seconds(rows["timestamp"])
        self.length_h = hours(rows)
        self.temperature = values(rows, "temperature_c")
        self.power = values(rows, "power_kw")
        self.rated = values(rows, "rated_kw")
        self.state = np.asarray(rows["state"])
        self.producing = found.signs.producing
        measured = ~np.isnan(found.judged - self.power)
        self.windy = measured & (found.judged > WINDY_SHARE * self.rated)
        self.running = self.windy & self.producing & found.free
        self.due_kwh = np.where(measured, found.judged, 0) * self.length_h
        self.short_kwh = np.where(measured, found.judged - self.power, 0) * self.length_h
        self.reported = (self.state == State.ICING) | (values(rows, "ice_label") > 0)

    @cached_property
    def cut_out(self) -> np.ndarray:
        """The rows of stops that began under the low-temperature limit, while the air is near."""
        down = ~self.producing
        ran = last_position(~down)
        # A stop that begins in a calm shows only when the wind comes.
        showing = down & self.windy
        start = last_position(showing & (np.r_[-1, last_position(showing)[:-1]] <= ran))
        start_c = np.where(start > ran, self.temperature[start], self.temperature)
        limit_c = self.limits.cut_out_c
        near = (start_c <= limit_c + 1) & (self.temperature <= limit_c + _RESTART_C)
        return down & (self.state < State.MAINTENANCE) & near

    @cached_property
    def hourly_air(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One known row of each hour, with the coldest and the wettest air near it."""
        at = np.flatnonzero(~np.isnan(self.found.judged + self.power))
        at = at[np.unique(self.time[at] // 3600, return_index=True)[1]]
        near = (self.at(at, -NEAR_HOURS), self.at(at, NEAR_HOURS / 2))
        return (
            at,
            over(np.fmin, self.temperature, *near),
            over(np.fmax, moisture_pct(self.rows), *near),
        )

    def at(self, rows: np.ndarray, later_h: float) -> np.ndarray:
        """The first row that lies at least so many hours after each of these."""
        return np.searchsorted(self.time, self.time[rows] + later_h * 3600)

    def phases(self, coded: np.ndarray) -> np.ndarray:
        """Each row's phase; -1 where it shows none."""
        telling = self.running & (self.found.judged < _UNDER_RATED * self.rated)
        normal = telling & (self.power >= _NORMAL_SHARE * self.found.judged)
        recovered = held_s(normal, np.asarray(self.rows["interval_s"])) >= _RECOVERED_S
        short = self.windy & self.found.free & (self.power < _NORMAL_SHARE * self.found.judged)
        relapsed = short & (last_position(recovered) > np.r_[-1, last_position(short)[:-1]])
        shown = {
            Phase.REPORTED: self.reported,
            Phase.CODED: coded,
            Phase.RELAPSED: relapsed,
            Phase.STOPPED: self.found.signs.stopped > 0,
            Phase.RUNNING: self.running,
        }
        return np.select(list(shown.values()), list(shown), -1)


@dataclass
class Segments:
    """Each holds the rows from ``first`` to just before ``last``."""

    course: Course
    first: np.ndarray
    last: np.ndarray
    phase: np.ndarray
    previous: np.ndarray
    """The segment before it in its episode; -1 for none."""
    ended: np.ndarray
    """Whether its episode ended with it."""
    known_until: np.ndarray
    """No clue may look at this row, or a later one."""

    def __len__(self) -> int:
        return len(self.first)

    def total(self, per_row: np.ndarray) -> np.ndarray:
        return run_sums(per_row, self.first, self.last)

    def share(self, chosen: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        """Of the time; 0 where there is none to choose among."""
        length_h = self.course.length_h * among
        return self.total(length_h * chosen) / self.total(length_h).clip(min=1e-9)

    def depth_between(self, first: np.ndarray, last: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """The share of the expected energy that the counted rows lack; NaN without any."""
        course = self.course
        some = last > first
        first = np.minimum(first, len(counted) - 1)
        last = np.maximum(last, first + 1)
        due = run_sums(course.due_kwh * counted, first, last) * some
        return run_sums(course.short_kwh * counted, first, last) / np.where(due > 0, due, np.nan)

    @cached_property
    def depth(self) -> np.ndarray:
        return np.nan_to_num(self.depth_between(self.first, self.last, self.course.found.free))

    @cached_property
    def length_h(self) -> np.ndarray:
        time = self.course.time
        return (time[self.last - 1] - time[self.first]) / 3600 + self.course.length_h[self.last - 1]

    @cached_property
    def air_c(self) -> tuple[np.ndarray, np.ndarray]:
        """The temperature at its start, and the coldest air near that."""
        course = self.course

        def coldest(from_h: float, until_h: float) -> np.ndarray:
            last = np.minimum(course.at(self.first, until_h), self.last)
            return over(np.fmin, course.temperature, course.at(self.first, from_h), last)

        return coldest(0, 0.5), coldest(-NEAR_HOURS, NEAR_HOURS)

    @cached_property
    def ran_before(self) -> np.ndarray:
        """Whether the turbine ran in good wind for most of the two hours before it."""
        course = self.course
        running_s = np.r_[0, np.cumsum(course.running * np.asarray(course.rows["interval_s"]))]
        return running_s[self.first] - running_s[course.at(self.first, -2)] > 3600

    @cached_property
    def shape(self) -> np.ndarray:
        lacking = self.course.short_kwh * self.course.found.free
        stopped = self.total(lacking * ~self.course.producing) > self.total(lacking) / 2
        shown = [self.phase == Phase.CODED, stopped, self.depth >= _DEEP_SHARE]
        return np.select(shown, [Shape.CODED_STOP, Shape.STOP, Shape.DEEP])


def steps(
    time: np.ndarray, power: np.ndarray, due: np.ndarray, spread: np.ndarray, running: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far the share of its due that the turbine made has left its trend, and its spread."""
    # The row in which a turbine starts holds only a part of an interval's production.
    due = np.where(running & np.append(False, running[:-1]), due, np.nan)
    kept = power / due
    earlier = np.searchsorted(time, time - STEP_H * 3600, side="right") - 1
    lately = (earlier >= 0) & (time - time[earlier] <= 3600)
    step = np.where(lately, kept - kept[earlier], np.nan)
    return np.abs(step - step[earlier]) / np.sqrt(3), kept * spread / due


def usual_step(clean: ComparedRows) -> float:
    """In spreads."""
    power = values(clean, "power_kw")
    due = values(clean, "expected_kw")
    running = (due > WINDY_SHARE * values(clean, "rated_kw")) & (power > 0.7 * due)
    step, spread = steps(
        seconds(clean["timestamp"]), power, due, values(clean, "spread_kw"), running
    )
    total = np.nansum((spread + 0 * step) * due)
    return round(float(np.nansum((step + 0 * spread) * due) / total), 3) if total > 0 else 1.0


def in_hindsight(
    course: Course, first: np.ndarray, last: np.ndarray, coded: np.ndarray
) -> Segments:
    """Of the episodes from ``first`` to ``last``. ``coded`` marks stops with a fault status."""
    phases = course.phases(coded)
    items: list[tuple[int, int, int, int, bool]] = []
    for begin, end in zip(first, last, strict=True):
        cuts = _cuts(course, phases, begin, end)
        stops = [start for start, _, _ in cuts[1:]]
        for (start, _, phase), stop in zip(cuts, [*stops, end], strict=True):
            previous = len(items) - 1 if start > begin else -1
            items.append((start, stop, phase, previous, stop == end < len(phases)))
    return _segments(course, items, hindsight=True)


def as_known_then(
    course: Course, first: np.ndarray, last: np.ndarray, due: np.ndarray
) -> tuple[Segments, np.ndarray]:
    """Each segment as far as it had come at each ``due`` row, and that row; -1 for a whole one."""
    phases = course.phases(np.zeros(len(due), dtype=bool))
    items: list[tuple[int, int, int, int, bool]] = []
    weighed = []
    for begin, end in zip(first, last, strict=True):
        cuts = _cuts(course, phases, begin, end)
        previous = -1
        for (start, known, phase), (stop, next_known, _) in zip(
            cuts, [*cuts[1:], (end, end, 0)], strict=True
        ):
            rows = known + np.flatnonzero(due[known:next_known])
            items += [(start, row + 1, phase, previous, False) for row in rows]
            items.append((start, stop, phase, previous, False))
            weighed += [*rows, -1]
            previous = len(items) - 1
    return _segments(course, items, hindsight=False), np.array(weighed, dtype=int)


def _segments(
    course: Course, items: list[tuple[int, int, int, int, bool]], hindsight: bool
) -> Segments:
    first, last, phase, previous, ended = np.array(items, dtype=int).reshape(-1, 5).T
    return Segments(
        course, first, last, phase, previous, ended > 0, np.where(hindsight, len(course.time), last)
    )


def _cuts(course: Course, phases: np.ndarray, begin: int, end: int) -> list[tuple[int, int, int]]:
    """For each segment of an episode: its first row, the row that made it one, and its phase."""
    at = begin + np.flatnonzero(phases[begin:end] >= 0)
    cuts = [(begin, begin, int(Phase.RUNNING))]
    present = None
    for run in np.split(at, 1 + np.flatnonzero(np.diff(phases[at]))) if len(at) else []:
        phase = Phase(phases[run[0]])
        held = run[np.cumsum(course.length_h[run]) >= _HELD_H[phase] - 1e-6]
        by_shape = phase in (Phase.RUNNING, Phase.STOPPED)
        by_record = phase in (Phase.CODED, Phase.REPORTED)
        # A report of ice stands until the rotor recovers or the status names a fault.
        if not len(held) or phase == present or (by_shape and present == Phase.REPORTED):
            continue
        if run[0] == begin and by_record:
            cuts = [(begin, begin, phase)]
        elif present is not None or by_record:
            cuts.append((run[0], held[0], phase))
        present = None if phase == Phase.RELAPSED else phase
    return cuts
