"""Find what a turbine gives up by rule: at some hours, in some directions, or under a temperature.

Ice is a slow state of the rotor. A shortfall that is switched on and off as such a condition comes
and goes is a habit of the controller, however cold the air.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.status import State
from rimewatch.series import hours, seconds, values

_DAY_S = 86_400
_NEVER = 2**40
_MOST_HABITS = 6
#: Rows tell from this share of rated power on.
_TELLING_SHARE = 0.08
#: A habit takes at least this share of the power, on at least this many days.
_LEAST_DEPTH = 0.12
_LEAST_DAYS = 5
#: A day without the shortfall counts this much against the habit.
_CONTRADICTION = 2.5
#: So many of those in a row end it.
_ENDING_DAYS = 3
#: It takes this many switches, of which this share must show half of the depth.
_LEAST_SWITCHES = 8
_SHARP_SHARE = 0.7
#: Shares of rated power at which the depth is learnt. Between them it is interpolated.
_LOADS = (0.15, 0.5, 0.8, 0.98)
_MIN_ROWS = 10
_SPARE_WIND_LOAD = 0.9
#: An edge is looked for within this many bins of a coarse one, in this many steps to a bin.
_EDGE_BINS = 2
_FINE_STEPS = 60
#: Up to -2 °C only: a rotor that recovers in such frost has not thawed.
_WARMEST_BIN = 48


@dataclass(frozen=True)
class Condition:
    """Something that a controller may follow, as a position on a circle of ``bins`` steps."""

    position: Callable[[ComparedRows], np.ndarray]
    bins: int
    spans: list[tuple[int, int]]
    """The first bin and the width of each span that is tried."""
    switch_s: float = 1800
    """Power is compared over this time on both sides of a switch."""
    blur: float = 0
    """Rows this near to an edge may lie on either side of it."""
    circular: bool = True


def _round_the_circle(bins: int, widest: int) -> list[tuple[int, int]]:
    return [(first, width) for first in range(bins) for width in range(1, widest + 1)]


def clock_s(rows: ComparedRows) -> np.ndarray:
    """The site's wall clock; UTC for rows that do not have it."""
    return values(rows, "clock_s") if "clock_s" in rows else seconds(rows["timestamp"])


CONDITIONS = {
    "direction": Condition(
        lambda rows: values(rows, "wind_direction_deg") / 10,
        36,
        _round_the_circle(36, 20),
        blur=0.1,
    ),
    "hour": Condition(lambda rows: clock_s(rows) / 3600, 24, _round_the_circle(24, 16)),
    "weekday": Condition(lambda rows: clock_s(rows) / (_DAY_S / 4), 28, _round_the_circle(28, 20)),
    "temperature": Condition(
        lambda rows: values(rows, "temperature_c").clip(-50, 9) + 50,
        60,
        [(0, width) for width in range(15, _WARMEST_BIN + 1)],
        switch_s=3 * 3600,
        blur=0.1,
        circular=False,
    ),
}


@dataclass(frozen=True)
class Habit:
    condition: str
    first: float
    width: float
    since_s: int
    until_s: int
    kept: list[float]
    """The share of power that is left at each of ``_LOADS``."""

    def holds(self, position: np.ndarray) -> np.ndarray:
        return (position - self.first + 1e-6) % CONDITIONS[self.condition].bins < self.width


def kept_share(habits: list[Habit], rows: ComparedRows) -> np.ndarray:
    """The share of the free turbine's power that the habits allow; 1 outside them."""
    share = np.ones(len(rows))
    time = seconds(rows["timestamp"])
    load = np.nan_to_num(values(rows, "expected_kw") / values(rows, "rated_kw"))
    for habit in habits:
        inside = habit.holds(CONDITIONS[habit.condition].position(rows))
        inside &= (time >= habit.since_s) & (time < habit.until_s)
        share[inside] *= np.interp(load[inside], _LOADS, habit.kept)
    return share


@dataclass
class _Seen:
    """The rows that tell, with their power as a share of what was allowed."""

    time: np.ndarray
    length_h: np.ndarray
    level: np.ndarray
    load: np.ndarray
    position: np.ndarray

    @cached_property
    def day(self) -> np.ndarray:
        return self.time // _DAY_S - self.time[0] // _DAY_S

    @property
    def days(self) -> int:
        return int(self.day[-1]) + 1

    def where(self, at: np.ndarray) -> "_Seen":
        return _Seen(
            self.time[at], self.length_h[at], self.level[at], self.load[at], self.position[at]
        )

    def during(self, habit: Habit) -> "_Seen":
        return self.where((self.time >= habit.since_s) & (self.time < habit.until_s))

    @property
    def under_rated(self) -> "_Seen":
        """Full power in a strong wind speaks against no habit: the rotor has wind to spare."""
        return self.where((self.load < _SPARE_WIND_LOAD) | (self.level < 1 - _LEAST_DEPTH))


def find_habits(rows: ComparedRows, allowed_kw: np.ndarray) -> list[Habit]:
    """The strongest first, and each further one in what those leave."""
    habits: list[Habit] = []
    rated = values(rows, "rated_kw")
    free = (np.asarray(rows["state"]) == State.NORMAL) & ~np.isnan(values(rows, "power_kw"))
    while len(habits) < _MOST_HABITS:
        left_kw = allowed_kw * kept_share(habits, rows)
        found = []
        for name, condition in CONDITIONS.items():
            position = condition.position(rows) % condition.bins
            at = free & (left_kw > _TELLING_SHARE * rated) & ~np.isnan(position)
            level = (values(rows, "power_kw")[at] / left_kw[at]).clip(0, 1.15)
            load = (allowed_kw / rated)[at]
            seen = _Seen(seconds(rows["timestamp"])[at], hours(rows)[at], level, load, position[at])
            known = [habit for habit in habits if habit.condition == name]
            found += [
                (merit, habit, seen) for merit, habit in _candidates(name, seen.under_rated, known)
            ]
        if not found:
            return habits
        _, habit, seen = max(found, key=lambda candidate: candidate[0])
        habits.append(_with_depth(habit, seen.during(habit)))
    return habits


def _with_depth(habit: Habit, seen: _Seen) -> Habit:
    inside = habit.holds(seen.position)
    nearest = np.abs(seen.load[:, None] - np.array(_LOADS)).argmin(axis=1)
    zones = [inside & (nearest == zone) for zone in range(len(_LOADS))]
    kept = [np.median(seen.level[zone if zone.sum() >= _MIN_ROWS else inside]) for zone in zones]
    return replace(habit, kept=np.minimum(kept, 1).round(4).tolist())


def _candidates(name: str, seen: _Seen, known: list[Habit]) -> list[tuple[float, Habit]]:
    """The span that fits best, and those that are known from other days, each with its merit."""
    if not len(seen.time):
        return []
    condition = CONDITIONS[name]
    first, width = np.array(condition.spans).T
    cell = seen.position.astype(int) % condition.bins * seen.days + seen.day

    def inside(per_row: np.ndarray) -> np.ndarray:
        cells = np.bincount(cell, per_row, condition.bins * seen.days).reshape(-1, seen.days)
        total = np.cumsum(np.vstack([np.zeros(seen.days), cells, cells]), axis=0)
        return total[first + width] - total[first]

    span, merit, since_s, until_s = _best_days(seen, inside, _LEAST_DAYS)
    # The same rule in another winter needs less proof, and goes before one with other edges.
    tried = [(habit, 0.5) for habit in known]
    if merit:
        coarse = Habit(name, *condition.spans[span], since_s, until_s, [])
        tried.append((_with_fine_edges(coarse, seen.during(coarse)), 1))
    return [found for habit, proof in tried if (found := _dated(habit, seen, proof))]


def _dated(habit: Habit, seen: _Seen, proof: float) -> tuple[float, Habit] | None:
    """The habit with its days, if it holds."""
    holds = habit.holds(seen.position)
    _, merit, since_s, until_s = _best_days(
        seen,
        lambda per_row: np.bincount(seen.day, per_row * holds, seen.days)[None],
        proof * _LEAST_DAYS,
    )
    habit = replace(habit, since_s=since_s, until_s=until_s)
    seen = seen.during(habit)
    if not merit or not _is_switched(habit, seen, proof * _LEAST_SWITCHES):
        return None
    return merit / proof, habit


def _best_days(
    seen: _Seen, summed_inside: Callable[[np.ndarray], np.ndarray], least_days: float
) -> tuple[int, float, int, int]:
    """The span whose run of days explains most hours of shortfall, those hours, and its dates.

    A day speaks for a span if power is low inside it, and not outside it in the days beside.
    """

    def split(per_row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inside = summed_inside(per_row)
        outside = np.pad(np.bincount(seen.day, per_row, seen.days) - inside, ((0, 0), (1, 1)))
        return inside, outside[:, :-2] + outside[:, 1:-1] + outside[:, 2:]

    inside_h, outside_h = split(seen.length_h)
    inside, outside = split(seen.length_h * seen.level)
    inside = inside / inside_h.clip(min=1e-9)
    outside = np.where(outside_h >= 0.99, outside / outside_h.clip(min=1e-9), 1)
    low = (inside < 1 - _LEAST_DEPTH) & (inside < outside - _LEAST_DEPTH)
    normal = inside > 1 - 0.6 * _LEAST_DEPTH
    evidence = (inside_h >= 0.99) * (low - _CONTRADICTION * normal)
    contradicted = np.cumsum(evidence < 0, axis=1)
    in_a_row = contradicted - np.maximum.accumulate(contradicted * (evidence > 0), axis=1)
    merit = np.where((evidence < 0) & (in_a_row >= _ENDING_DAYS), -1e5, evidence * inside_h)
    total = np.cumsum(np.c_[np.zeros(len(evidence)), merit], axis=1)
    rise = total - np.minimum.accumulate(total, axis=1)
    span, end = divmod(int(np.argmax(rise)), rise.shape[1])
    begin = end - int(np.argmin(total[span, : end + 1][::-1]))
    enough = (evidence[span, begin:end] > 0).sum() >= least_days
    # It is taken to hold up to the days that speak against it.
    against = np.flatnonzero(evidence[span] < 0)
    against_s = (seen.time[0] // _DAY_S + against) * _DAY_S
    since_s = (against_s[against < begin] + _DAY_S).max(initial=0)
    until_s = against_s[against >= end].min(initial=_NEVER)
    return span, float(rise[span, end] * enough), int(since_s), int(until_s)


def _with_fine_edges(habit: Habit, seen: _Seen) -> Habit:
    """The part of its span, and of a little round it, that best parts low rows from the others."""
    condition = CONDITIONS[habit.condition]
    margin = _EDGE_BINS * condition.circular
    lowest = np.quantile(seen.level[habit.holds(seen.position)], 0.25)
    low = seen.level < (1 + lowest) / 2
    reach = min(habit.width + margin + _EDGE_BINS, condition.bins if margin else _WARMEST_BIN)
    step = ((seen.position - habit.first + margin + 1e-6) % condition.bins * _FINE_STEPS).astype(
        int
    )
    merit = np.bincount(step, 2.0 * low - 1, condition.bins * _FINE_STEPS + 1)
    total = np.cumsum(np.r_[0, merit[: int(reach * _FINE_STEPS)]])
    end = int(np.argmax(total - np.minimum.accumulate(total) * condition.circular))
    begin = int(np.argmin(total[: end + 1])) * condition.circular
    first = habit.first - margin + begin / _FINE_STEPS
    return replace(habit, first=float(first), width=(end - begin) / _FINE_STEPS)


def _is_switched(habit: Habit, seen: _Seen, least_switches: float) -> bool:
    """Whether power steps as the condition comes and goes, on nearly every occasion."""
    condition = CONDITIONS[habit.condition]
    blur = condition.blur
    seen = seen.where(habit.holds(seen.position - blur) == habit.holds(seen.position + blur))
    inside = habit.holds(seen.position)
    if inside.all() or not inside.any():
        return False
    depth = np.median(seen.level[~inside]) - np.median(seen.level[inside])
    step_s = np.diff(seen.time)
    edges = 1 + np.flatnonzero(
        (inside[1:] != inside[:-1]) & (step_s <= condition.switch_s + 3600 * seen.length_h[1:])
    )
    steps = []
    for edge in edges:
        reach_s = condition.switch_s + 3600 * seen.length_h[edge]
        near = slice(
            *np.searchsorted(seen.time, [seen.time[edge] - reach_s, seen.time[edge] + reach_s])
        )
        level = seen.level[near]
        if inside[near].any() and not inside[near].all() and level.max() > depth / 2:
            steps.append(level[~inside[near]].mean() - level[inside[near]].mean())
    days = len(np.unique(seen.time[edges] // _DAY_S))
    holds = np.mean(seen.level[inside] < 1 - depth / 3) >= _SHARP_SHARE
    if not holds or depth < _LEAST_DEPTH or min(len(steps), 2 * days) < least_switches:
        return False
    return bool(np.mean(np.array(steps) > depth / 2) >= _SHARP_SHARE)
