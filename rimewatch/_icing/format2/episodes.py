"""Describe episodes of shortfall by their shape, their air and their clues."""

from dataclasses import dataclass

import numpy as np

from rimewatch._icing.air import NEAR_HOURS, moisture_pct, over
from rimewatch._icing.causes import Shape
from rimewatch._icing.finding.shortfall import Shortfall
from rimewatch._icing.finding.signs import heating
from rimewatch._icing.format2.causes import DEEP_SHARE
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.status import State
from rimewatch.series import hours, last_position, run_sums, seconds, values

_HOUR_S = 3600
#: A record speaks for an episode if it holds for this share of it.
_RECORD_SHARE = 0.25
#: An episode is gradual if its first third is at most this deep against the rest.
_GRADUAL_SHARE = 0.7
#: A thaw ends this near to the limit or over it, and this much above the episode's coldest air.
_THAW_MARGIN_C = 0.5
_THAW_RISE_C = 2.0
#: Neighbours are short under the first share of the expected energy, and fine over the second.
_NEIGHBOURS = (0.7, 0.88)
#: A turbine that lacks this share over these hours is still, or already, short.
_SHORT_SHARE = 0.1
_BESIDE_HOURS = 6
#: For a sudden stop, air colder than at its start counts only this far.
_SUDDEN_REACH_C = 1.5
#: A turbine restarts within this much above its cut-out.
_RESTART_C = 5
#: A wind is worth this share of rated power if a stop in it can be told from a calm.
_WINDY_SHARE = 0.05
#: With a smaller share of such rows, an episode is one of light wind.
_WINDY_ROWS = 0.05
#: Between these depths, a shortfall passes from what a curve's error gives to what it does not.
_SHALLOW = (0.06, 0.14)
#: This much of an episode's evidence, gathered while running, is a plain loss of power.
_SLOWED_LEVEL = 0.6
#: A rotor that ran normally for this long was clean.
_CLEAN_HOURS = 2


@dataclass
class Episodes:
    """One item for each episode, which holds the rows from ``first`` to just before ``last``."""

    first: np.ndarray
    last: np.ndarray
    ongoing: np.ndarray
    shape: np.ndarray
    length_h: np.ndarray
    start_s: np.ndarray
    start_c: np.ndarray
    near_c: np.ndarray
    """The coldest air near its start."""
    moisture_pct: np.ndarray
    cut_out: np.ndarray
    """The share of its shortfall that lies in stops under the low-temperature limit."""
    light_wind: np.ndarray
    """Nearly all of it lies round the cut-in wind, where a cold turbine may simply not start."""
    clues: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.first)


@dataclass(frozen=True)
class Limits:
    """Temperatures as this turbine's thermometer reads them."""

    icing_c: float
    gate_c: float
    """Above this no episode is looked for."""
    hold_c: float
    cut_out_c: float


def cut_out_rows(rows: ComparedRows, found: Shortfall, limit_c: float) -> np.ndarray:
    """The rows of stops that began under the limit, while the air stays near it."""
    temperature = values(rows, "temperature_c")
    down = ~found.signs.producing
    # A stop that begins in a calm shows only when the wind comes.
    showing = down & (found.judged > _WINDY_SHARE * values(rows, "rated_kw"))
    ran = last_position(~down)
    first_showing = showing & (np.r_[-1, last_position(showing)[:-1]] <= ran)
    start = last_position(first_showing)
    start_c = np.where(start > ran, temperature[start], temperature)
    unexplained = np.asarray(rows["state"]) < State.MAINTENANCE
    return down & unexplained & (start_c <= limit_c + 1) & (temperature <= limit_c + _RESTART_C)


class Describer:
    """Reads one turbine's rows. An ongoing episode is described from rows up to its last."""

    def __init__(
        self, rows: ComparedRows, found: Shortfall, limits: Limits, quiet_sensor: float
    ) -> None:
        self.rows = rows
        self.found = found
        self.limits = limits
        self.quiet_sensor = quiet_sensor
        self.time = seconds(rows["timestamp"])
        self.length_h = hours(rows)
        self.temperature = values(rows, "temperature_c")
        self.power = values(rows, "power_kw")
        self.producing = found.signs.producing
        self.last_produced = last_position(self.producing)
        self.state = np.asarray(rows["state"])
        measured = ~np.isnan(found.judged - self.power)
        self.due_kwh = np.where(measured, found.judged, 0) * self.length_h
        self.short_kwh = np.where(measured, found.judged - self.power, 0) * self.length_h
        self.windy = found.judged > _WINDY_SHARE * values(rows, "rated_kw")

    def describe(
        self, first: np.ndarray, last: np.ndarray, coded: np.ndarray, ongoing: np.ndarray
    ) -> Episodes:
        def total(per_row: np.ndarray) -> np.ndarray:
            return run_sums(per_row, first, last)

        free = self.found.free
        short = total(self.short_kwh * free)
        stopped = total(self.short_kwh * free * ~self.producing) > short / 2
        deep = short >= DEEP_SHARE * total(self.due_kwh * free)
        shape = np.select([coded, stopped, deep], [Shape.CODED_STOP, Shape.STOP, Shape.DEEP])
        before = np.searchsorted(self.time, self.time[first] - NEAR_HOURS * _HOUR_S)
        soon = np.minimum(np.searchsorted(self.time, self.time[first] + NEAR_HOURS * _HOUR_S), last)
        cut_out = cut_out_rows(self.rows, self.found, self.limits.cut_out_c)
        lacking = self.short_kwh.clip(min=0)
        stopping = self._stopping(first, last, shape, ongoing)
        start_c = over(np.fmin, self.temperature, first, np.minimum(first + 3, last))
        near_c = over(np.fmin, self.temperature, before, soon)
        # Frost before or after a stop says little if the rotor was clean when it came.
        sudden = (stopping["stopped_suddenly"] + stopping["coded_suddenly"]) > 0.5
        return Episodes(
            first=first,
            last=last,
            ongoing=ongoing,
            shape=shape,
            length_h=(self.time[last - 1] - self.time[first]) / _HOUR_S + self.length_h[last - 1],
            start_s=self.time[first],
            start_c=start_c,
            near_c=np.where(sudden, np.fmax(near_c, start_c - _SUDDEN_REACH_C), near_c),
            moisture_pct=over(np.fmax, moisture_pct(self.rows), before, soon),
            cut_out=total(lacking * cut_out) / np.maximum(total(lacking), 1e-9),
            light_wind=total(self.windy | self.found.wind.slowed) < _WINDY_ROWS * (last - first),
            clues=self._records(first, last, ongoing)
            | self._beginning(first, last, shape)
            | stopping
            | self._ending(first, last, ongoing)
            | self._clock(first, last, shape, ongoing)
            | self._neighbours(first, last, shape),
        )

    def _records(
        self, first: np.ndarray, last: np.ndarray, ongoing: np.ndarray
    ) -> dict[str, np.ndarray]:
        def often(mask: np.ndarray) -> np.ndarray:
            return run_sums(mask, first, last) >= _RECORD_SHARE * (last - first)

        label = values(self.rows, "ice_label")
        logged = run_sums(self.state == State.ICING, first, last) > 0
        heating_starts = np.diff(heating(self.rows).astype(int), prepend=0) == 1
        with_next = np.where(ongoing, last, np.minimum(last + 1, len(self.time)))
        return {
            "logged": logged | often(label > 0),
            "labelled_clean": (run_sums(label == 0, first, last) == last - first) & ~logged,
            "negative_price": (
                run_sums(values(self.rows, "price_per_mwh") < 0, first, last) / (last - first)
            )
            ** 2,
            "ice_sensor": often(values(self.rows, "ice_sensor") > self.quiet_sensor),
            "blade_mass": run_sums(values(self.rows, "blade_ice") > 0, first, last) > 0,
            "heating": run_sums(heating_starts, first, with_next) > 0,
            "anemometer": often(self.found.wind.slowed & (self.temperature <= self.limits.icing_c)),
        }

    def _depth(self, first: np.ndarray, last: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """The share of the expected energy that the counted rows lack; NaN without any."""
        last = np.maximum(last, first + 1).clip(max=len(self.time))
        first = np.minimum(first, last - 1)
        due = run_sums(self.due_kwh * counted, first, last)
        return run_sums(self.short_kwh * counted, first, last) / np.where(due > 0, due, np.nan)

    def _beginning(
        self, first: np.ndarray, last: np.ndarray, shape: np.ndarray
    ) -> dict[str, np.ndarray]:
        free = self.found.free
        running = shape <= Shape.DEEP
        third = first + (last - first) // 3
        early = self._depth(first, third, free)
        later = self._depth(np.minimum(third, last - 1), last, free)
        before = np.searchsorted(self.time, self.time[first] - _BESIDE_HOURS * _HOUR_S)
        warm = free & self.producing & (self.temperature > self.limits.gate_c)
        was_short = (self._depth(before, first, warm) > _SHORT_SHARE) & (before < first)
        shallow = np.interp(np.nan_to_num(self._depth(first, last, free)), _SHALLOW, (1, 0))
        return {
            "gradual": running & (early < _GRADUAL_SHARE * later) & (last - first >= 9),
            "shallow": running * shallow,
            "at_change": (shape == Shape.SLIGHT) & (values(self.rows, "near_change")[first] > 0),
            "short_when_warm": running & was_short,
        }

    def _stopping(
        self, first: np.ndarray, last: np.ndarray, shape: np.ndarray, ongoing: np.ndarray
    ) -> dict[str, np.ndarray]:
        """How the rotor ran up to the episode's first stop, and what the status made of that."""
        unmarked = shape == Shape.STOP
        coded = shape == Shape.CODED_STOP
        stopped = self.found.signs.stopped
        stops = np.append(np.flatnonzero(stopped > 0), len(self.time))
        stop = np.where(coded, first, np.minimum(stops[np.searchsorted(stops, first)], last - 1))
        # The last row that ran holds a part of the stop, and is no sign of ice.
        ran = (self.last_produced[stop] - 1).clip(min=0)
        lately = self.time[stop] - self.time[ran] <= NEAR_HOURS * _HOUR_S
        slowed = (self.found.running_level[ran] / _SLOWED_LEVEL).clip(0, 1) * lately
        earlier = np.searchsorted(self.time, self.time[ran] - _CLEAN_HOURS * _HOUR_S)
        seen_h = run_sums(self.length_h * self.windy * self.producing, earlier, ran + 1)
        seen_clean = (1 - slowed) * lately * (seen_h / _CLEAN_HOURS).clip(0, 1)
        stood_h = run_sums(stopped, ran, np.maximum(stop, ran + 1))
        fault = np.append(np.flatnonzero(self.state == State.FAULT), len(self.time))
        next_fault = fault[np.searchsorted(fault, stop)]
        same_stop = self.last_produced[next_fault.clip(max=len(self.time) - 1)] < stop
        unseen_h = run_sums(stopped * self.windy, stop, np.maximum(next_fault, stop + 1))
        followed = same_stop & (next_fault < np.where(ongoing, last, len(self.time)))
        followed &= (unseen_h < 1) & (next_fault - last < _CLEAN_HOURS / self.length_h[first])
        return {
            "slowed_first": unmarked * slowed,
            "stopped_suddenly": unmarked * seen_clean,
            "fault_followed": unmarked * followed * (1 - slowed),
            "coded_after_ice": coded * slowed * (stood_h < 1),
            "coded_suddenly": coded * np.where(stood_h < 1, seen_clean, 1),
            "coded": coded,
        }

    def _ending(
        self, first: np.ndarray, last: np.ndarray, ongoing: np.ndarray
    ) -> dict[str, np.ndarray]:
        end_c = self.temperature[last - 1]
        risen = end_c - over(np.fmin, self.temperature, first, last) >= _THAW_RISE_C
        after = np.searchsorted(self.time, self.time[last - 1] + _BESIDE_HOURS * _HOUR_S)
        warm = self.temperature > self.limits.hold_c
        goes_on = self._depth(last, after, warm) > np.fmax(
            _SHORT_SHARE, self._depth(first, last, self.windy) / 2
        )
        outlasted = ~ongoing & goes_on & (end_c > self.limits.hold_c)
        # Ice that sat through an earlier thaw as warm would not go with this one.
        lately = np.searchsorted(self.time, self.time[last - 1] - _BESIDE_HOURS * _HOUR_S)
        warmest_c = over(np.fmax, self.temperature, first, last)
        risen &= over(np.fmax, self.temperature, np.maximum(lately, first), last) >= warmest_c - 1
        thawing = risen & (end_c >= self.limits.icing_c - _THAW_MARGIN_C)
        return {"thaw": ~ongoing & thawing & ~outlasted, "outlasted_thaw": outlasted}

    def _clock(
        self, first: np.ndarray, last: np.ndarray, shape: np.ndarray, ongoing: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each stop counts by its share of the shortfall. A running episode has its own edges.

        An edge in a calm cannot be seen, and in hourly data every edge is on the hour.
        """
        count = len(self.time)
        on_hour = np.append(self.time % _HOUR_S == 0, False)
        # Item i is the edge before row i.
        seen = np.r_[False, self.windy[1:] & self.windy[:-1] & (self.length_h[1:] < 0.5), False]
        stop_start = self.last_produced + 1
        stop_end = count - 1 - last_position(self.producing[::-1])[::-1]
        lacking = self.short_kwh.clip(min=0) * self.found.free
        total = np.maximum(run_sums(lacking, first, last), 1e-9)

        def share(edges: np.ndarray, of_stops: np.ndarray, of_episodes: np.ndarray) -> np.ndarray:
            stops = run_sums(lacking * ~self.producing * edges[of_stops], first, last) / total
            return np.where(shape == Shape.STOP, stops, edges[of_episodes])

        return {
            "starts_on_hour": share(seen & on_hour, stop_start, first),
            "starts_off_hour": share(seen & ~on_hour, stop_start, first),
            "ends_on_hour": share(seen & on_hour, stop_end, last) * ~ongoing,
            "ends_off_hour": share(seen & ~on_hour, stop_end, last) * ~ongoing,
        }

    def _neighbours(
        self, first: np.ndarray, last: np.ndarray, shape: np.ndarray
    ) -> dict[str, np.ndarray]:
        theirs = values(self.rows, "neighbour_power_kw")
        # Their own wind says what they should have made, unless ours shows that there was more.
        due = np.fmax(values(self.rows, "neighbour_expected_kw"), 0.8 * self.found.judged)
        known = ~np.isnan(theirs + due)
        due_kwh = run_sums(due * known, first, last)
        made = run_sums(theirs * known, first, last) / np.where(due_kwh > 0, due_kwh, np.nan)
        load = theirs / values(self.rows, "rated_kw")
        ran = load[(first - 2).clip(min=0)] > _WINDY_SHARE
        halted = load[np.minimum(first + 1, last - 1)] <= _WINDY_SHARE / 10
        return {
            "neighbours_short": made < _NEIGHBOURS[0],
            "neighbours_fine": made > _NEIGHBOURS[1],
            "stopped_together": (shape == Shape.STOP) & ran & halted,
        }
