"""Decide which column holds which field, by its header's words and by its contents."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from rimewatch._reading.questions import Candidate, Candidates
from rimewatch.fields import REQUIRED, field_named
from rimewatch.quality.checks import ESSENTIAL
from rimewatch.readers._cells import values
from rimewatch.readers._cells.units import foreign_units, states_a_unit
from rimewatch.readers._columns import contents
from rimewatch.readers._columns.columns import columns_by_name, label, listed
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import CLEAR, HINT, header_score, is_opaque, name_rank
from rimewatch.readers._columns.vocabulary import RULES
from rimewatch.readers._columns.weather_wind import height_m
from rimewatch.readers._formats.table import RawTable
from rimewatch.settings.reading import InputSettings

#: The best header must lead by this much, or the contents decide.
_LEAD = 0.025
#: A known name whose own words score less than this, such as "Temp", yields to a plainer header.
_BARE = 0.6
_BARE_SCORE = 0.7
_KNOWN_SCORE = 1.1
#: One wind makes a tighter curve than another if its rank correlation is this much higher.
_TIGHTER = 0.04
_MOST_OVER_LIMIT = 0.2
_LOWEST_HUB_M = 40
_MOST_OPAQUE = 60
_MOST_CANDIDATES = 3


@dataclass
class Choice:
    """``open`` has the essential fields that were not found, and ``rivals`` those of them that
    several columns could be."""

    chosen: dict[str, int]
    open: Candidates = field(default_factory=dict)
    rivals: list[str] = field(default_factory=list)


def recognise(
    table: RawTable, settings: InputSettings, notes: list[str], only: Collection[str] = ()
) -> Choice:
    """Every field but the time, which ``settings.columns`` must name."""
    return _Recogniser(table, settings, notes, only).choice()


class _Recogniser:
    def __init__(
        self, table: RawTable, settings: InputSettings, notes: list[str], only: Collection[str]
    ) -> None:
        self.table = table
        self.notes = notes
        self.sample = Sample(table, settings)
        by_name = columns_by_name(table, settings.columns, notes, only)
        self.chosen = by_name.chosen
        self.fixed = by_name.fixed
        by_name.ties.pop("timestamp", None)
        settled = {"timestamp", *by_name.fixed}
        wanted = [name for name in RULES if name not in settled and (not only or name in only)]
        #: For each field that is still to be decided, its candidates' scores.
        self.scores: dict[str, dict[int, float]] = {}
        for name in wanted:
            self._score(name, by_name.ties.get(name, []))
        for name in by_name.ties.keys() - self.scores.keys():
            self.scores[name] = dict.fromkeys(by_name.ties[name], 1.0)

    def _score(self, name: str, tied: list[int]) -> None:
        known = self.chosen.get(name)
        is_plain = known is not None and header_score(name, label(self.table, known)) >= _BARE
        if is_plain and name != "wind_speed_ms":
            return
        scores = {at: header_score(name, label(self.table, at)) for at in self._free()}
        if known is not None and is_plain:
            if max(scores.values(), default=0) < CLEAR:
                return
            scores[self.chosen.pop(name)] = _KNOWN_SCORE
        elif known is not None:
            is_rivalled = max(scores.values(), default=0) > _BARE_SCORE + _LEAD
            if not is_rivalled and not (name == "temperature_c" and self._is_a_warm_part(known)):
                return
            scores[self.chosen.pop(name)] = _BARE_SCORE
        scores |= dict.fromkeys(tied, 1.0)
        self.scores[name] = {at: score for at, score in scores.items() if score >= HINT}

    def _free(self) -> list[int]:
        headers = self.table.layout.headers
        return [at for at, text in enumerate(headers) if text and at not in self.chosen.values()]

    def choice(self) -> Choice:
        self.sample.load(at for scores in self.scores.values() for at in scores)
        result = Choice(self.chosen)
        if any(name in self.scores for name in REQUIRED):
            self._wind_and_power(result)
        if "temperature_c" in self.scores:
            self._temperature(result)
        for name in (name for name in self.scores if name not in ESSENTIAL):
            leaders = self._leaders(name)
            if len(leaders) == 1:
                self.chosen[name] = leaders[0]
            elif leaders:
                self.notes.append(
                    f"{listed([label(self.table, at) for at in leaders])} could each be {name}, so "
                    f"none was read. Choose with --column {name}=HEADER."
                )
        if {"power_kw", "power_limit_kw"} <= self.chosen.keys():
            self._check_limit()
        if "wind_direction_deg" in self.chosen.keys() - self.fixed:
            self._check_direction()
        if "turbine_id" in self.chosen.keys() - self.fixed and "timestamp" in self.chosen:
            self._check_turbine()
        return result

    def _check_turbine(self) -> None:
        at = self.chosen["turbine_id"]
        time_at = self.chosen["timestamp"]
        head = self.table.head(sorted({at, time_at})).columns
        names, stamps = (values.distinct_text(head[own])[1] for own in (at, time_at))
        if not contents.alternate_in_one_series(names, stamps):
            return
        # Turbines whose stamps differ by seconds take turns too.
        steps = np.diff(self.sample.times(time_at)[:500]) / np.timedelta64(1, "s")
        header = self.table.layout.headers[at]
        if name_rank("turbine_id", header) is None or (np.abs(steps) >= 600).mean() > 0.9:
            del self.chosen["turbine_id"]
            self.notes.append(
                f"{header!r} names no turbines: each stamp has only one of its values."
            )

    def _check_direction(self) -> None:
        at = self.chosen["wind_direction_deg"]
        if contents.hovers_round_zero(self.sample.numbers(at)):
            del self.chosen["wind_direction_deg"]
            self.notes.append(
                f"{label(self.table, at)!r} hovers round 0, as the angle to the nacelle does, and "
                "was not read as wind_direction_deg."
            )

    def _check_limit(self) -> None:
        """A set-point in percent, or a flag, would make all production look curtailed."""
        at = self.chosen["power_limit_kw"]
        header = label(self.table, at)
        if self.table.layout.headers[at] == "power_limit_kw" or states_a_unit(header):
            return
        self.sample.load([at, self.chosen["power_kw"]])
        limit = self.sample.numbers(at)
        exceeded = self.sample.numbers(self.chosen["power_kw"]) > 1.2 * limit + 10
        if exceeded.mean() <= _MOST_OVER_LIMIT or "power_limit_kw" in self.fixed:
            return
        del self.chosen["power_limit_kw"]
        if np.isin(limit[~np.isnan(limit)], (0, 1)).all() and np.nanmean(limit) < 0.5:
            self.chosen.setdefault("power_limited", at)
        else:
            self.notes.append(
                f"Power often exceeds {header!r}, so it was not read as a limit in kW."
            )

    def _ranked(self, name: str) -> dict[int, float]:
        """The candidates that their contents do not contradict, best first."""
        scores = {
            at: score - 0.2 * self.sample.is_empty(at)
            for at, score in self.scores[name].items()
            if at not in self.chosen.values() and self._possible(name, at)
        }
        return dict(sorted(scores.items(), key=lambda item: -item[1]))

    def _possible(self, name: str, at: int) -> bool:
        spec = field_named(name)
        numbers = self.sample.numbers(at)
        if self.sample.is_empty(at):
            return name in ESSENTIAL
        if spec.type == "bool":
            return not values.parse_flags(self.sample.cells(at), None, any_number=False)[1].any()
        if spec.type == "text":
            return not (numbers % 1 > 0).any()
        if name == "power_limit_kw" and not (numbers > 1).any():
            return False
        foreign = foreign_units(spec, label(self.table, at)) and name not in ESSENTIAL
        return not foreign and contents.in_range(name, numbers)

    def _leaders(self, name: str) -> list[int]:
        """The clear headers that none leads. Of columns that hold the same, the first."""
        ranked = self._ranked(name)
        best = max(ranked.values(), default=0)
        leaders = [at for at, score in ranked.items() if score >= max(CLEAR, best - _LEAD)]
        first, *others = [self.sample.numbers(at) for at in leaders] or [np.zeros(0)]
        return leaders[:1] if all(contents.alike(first, other) for other in others) else leaders

    def _opaque(self, name: str) -> list[int]:
        places = [at for at in self._free() if is_opaque(label(self.table, at))][:_MOST_OPAQUE]
        self.sample.load(places)
        return [at for at in places if contents.in_range(name, self.sample.numbers(at))]

    def _wind_and_power(self, result: Choice) -> None:
        """Clear headers stand, unless the curve speaks against them. Else the curve decides."""
        clear = {name: self._clear(name) for name in REQUIRED}
        pools = {name: self._pool(name) for name in REQUIRED}
        self.sample.load(at for pool in pools.values() for at in pool)
        numbers = self.sample.numbers
        winds, powers = (clear[name] or pools[name] for name in REQUIRED)
        pairs = [(wind, power) for wind, power in product(winds, powers) if wind != power]
        if not all(clear.values()):
            pairs = [pair for pair in pairs if contents.makes_a_power_curve(*map(numbers, pair))]
        found = {
            "wind_speed_ms": clear["wind_speed_ms"] or self._distinct([wind for wind, _ in pairs]),
            # Three columns that are alike are the currents of three phases.
            "power_kw": clear["power_kw"] or list(dict.fromkeys(power for _, power in pairs)),
        }
        hinted = [at for at in found["power_kw"] if at in self.scores.get("power_kw", {})]
        found["power_kw"] = hinted or found["power_kw"]
        if found["power_kw"] and "wind_speed_ms" in self.scores:
            found["wind_speed_ms"] = self._tightest(found["wind_speed_ms"], found["power_kw"][0])
        if len(found["power_kw"]) == 1 and found["wind_speed_ms"] and clear["power_kw"]:
            found["power_kw"] += self._twins(found["wind_speed_ms"][0], found["power_kw"][0])
        for name in (name for name in REQUIRED if name in self.scores):
            self._settle(result, name, found[name], pools[name], "it makes a power curve")

    def _clear(self, name: str) -> list[int]:
        if name in self.chosen:
            return [self.chosen[name]]
        return self._leaders(name) if name in self.scores else []

    def _pool(self, name: str) -> list[int]:
        if name in self.chosen or name not in self.scores:
            return self._clear(name)
        return list(dict.fromkeys([*self._ranked(name), *self._opaque(name)]))

    def _distinct(self, places: list[int]) -> list[int]:
        kept: list[int] = []
        for at in dict.fromkeys(places):
            numbers = self.sample.numbers(at)
            if not any(contents.alike(self.sample.numbers(other), numbers) for other in kept):
                kept.append(at)
        return kept

    def _tightest(self, winds: list[int], power: int) -> list[int]:
        """A forecast is headed as a measured wind is, but makes a looser curve."""
        named = [at for at, score in self._ranked("wind_speed_ms").items() if score >= CLEAR]
        fits = {
            at: contents.curve_fit(self.sample.numbers(at), self.sample.numbers(power))
            for at in (*winds, *named)
        }
        best = max((fit for fit in fits.values() if fit > 0), default=np.nan)
        tight = [at for at, fit in fits.items() if not fit < best - _TIGHTER]
        # A wind at a rotor's height comes before the 10 m of a weather station.
        heights = {at: height_m(label(self.table, at)) for at in fits}
        if any(height and height >= _LOWEST_HUB_M for height in heights.values()):
            tight = [at for at in tight if heights[at] != 10] or tight
        return [at for at in winds if at in tight] or tight

    def _twins(self, wind: int, power: int) -> list[int]:
        """Beside an oddly headed power, unnamed columns that look just as much like it."""
        if self.scores.get("power_kw", {}).get(power, 1) >= RULES["power_kw"].ways["power"]:
            return []
        own, speed = self.sample.numbers(power), self.sample.numbers(wind)
        return [
            at
            for at in self._opaque("power_kw")
            for other in [self.sample.numbers(at)]
            if contents.makes_a_power_curve(speed, other)
            and 0.7 < np.nanquantile(other, 0.95) / max(np.nanquantile(own, 0.95), 1) < 1.4
            and not contents.alike(own, other)
        ]

    def _temperature(self, result: Choice) -> None:
        name = "temperature_c"
        found = self._leaders(name)
        pool = list(self._ranked(name))
        if len(found) != 1:
            pool = found or list(dict.fromkeys([*pool, *self._opaque(name)]))
            power_at = self.chosen.get("power_kw")
            power = None if power_at is None else self.sample.numbers(power_at)
            timed = pool if "timestamp" in self.chosen else []
            times = self.sample.times(self.chosen["timestamp"]) if timed else np.zeros(0)
            airs = [
                at for at in timed if contents.is_outside_air(self.sample.numbers(at), times, power)
            ]
            found = self._distinct(airs) or found
        if len(found) == 1 and self._is_a_warm_part(found[0]):
            found = []
        power_kw = (
            self.sample.numbers(self.chosen["power_kw"]) if "power_kw" in self.chosen else None
        )
        # What is offered must not lead to a wrong figure.
        pool = [at for at in pool if contents.may_be_air(self.sample.numbers(at), power_kw)]
        self._settle(result, name, found, pool, "it follows the day and not the load")

    def _is_a_warm_part(self, at: int) -> bool:
        """A column that is only called temperature, and rises with the power."""
        if (
            "power_kw" not in self.chosen
            or header_score("temperature_c", label(self.table, at)) > _BARE
        ):
            return False
        self.sample.load([at, self.chosen["power_kw"]])
        power = self.sample.numbers(self.chosen["power_kw"])
        return contents.follows_the_load(self.sample.numbers(at), power)

    def _settle(
        self, result: Choice, name: str, found: list[int], pool: list[int], why: str
    ) -> None:
        headers = self.table.layout.headers
        if len(found) == 1:
            if self._leaders(name) != found:
                self.notes.append(f"{headers[found[0]]!r} was taken as {name}, because {why}.")
            self.chosen[name] = found[0]
            return
        if found:
            result.rivals.append(name)
        # A column whose header says nothing is offered only where no header says anything.
        is_lost = name in REQUIRED and self.chosen.keys().isdisjoint(ESSENTIAL)
        hinted = [at for at in pool if at in self.scores[name] or is_lost]
        offered = found or [at for at in hinted if at not in self.chosen.values()]
        result.open[name] = [
            Candidate(headers[at], self.sample.shown(at)) for at in offered[:_MOST_CANDIDATES]
        ]
