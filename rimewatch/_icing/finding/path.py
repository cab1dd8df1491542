"""The default method's detector: the likeliest iced or clean path through each row's evidence.

Every row speaks for ice, against it, or not at all (calm, curtailed, faulty, missing). Ice may
begin only in the cold, but lasts until the turbine recovers. How much evidence makes an event is
set per turbine from warm weather, where every event is false. `detector` then weighs what it
finds against other causes. See docs/method.md.
"""

from dataclasses import dataclass

import numpy as np

from rimewatch._chains.viterbi import in_hindsight, known_then
from rimewatch._icing.finding.anemometer import anemometer_level, stuck
from rimewatch._icing.finding.signs import Signs, heating, read_signs
from rimewatch._icing.finding.walk import Conditions, walk
from rimewatch.detectors._arrays import ArrayDetector
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns
from rimewatch.fields._frames.contracts import COMPARED, ComparedRows, Findings
from rimewatch.operating_state.curtailment import (
    IDLE_SHARE,
    Curtailment,
    find_curtailment,
    lasting_cap_kw,
)
from rimewatch.operating_state.status import State
from rimewatch.reference import Reference
from rimewatch.series import gap_hours, hours, run_sums, runs, values
from rimewatch.settings import DetectionSettings

_HOURS_PER_YEAR = 8766


@dataclass
class _Path:
    """The likeliest path in hindsight, and what went into it."""

    signs: Signs
    level: np.ndarray
    iced: np.ndarray
    curtailed: np.ndarray
    cap: np.ndarray


class PathDetector(ArrayDetector):
    """Needs wind, temperature and power; uses status, pitch, sensors and neighbours if present."""

    def learn(self, rows: ComparedRows, reference: Reference) -> None:
        tuning = self.detection.path
        warm = rows[
            values(COMPARED.check(rows), "temperature_c") > self.reference.min_temperature_c
        ]
        sensor = values(warm, "ice_sensor")
        quiet = float(np.nanquantile(sensor, 0.95)) if np.isfinite(sensor).any() else 0.0
        expected = values(warm, "expected_kw")
        spread = values(warm, "spread_kw")
        curtailment = curtailed_rows(warm, expected, spread)
        held_down = curtailment.in_hindsight | curtailment.doubtful
        signs = read_signs(warm, expected, spread, held_down, tuning)
        # Half of the false events that are allowed may come from each of the two kinds.
        allowed = self.detection.false_events_per_year / 2 * hours(warm).sum() / _HOURS_PER_YEAR
        long_gap = gap_hours(warm) > self.detection.max_gap_hours
        stops = run_sums(signs.stopped, *runs(~signs.producing, long_gap))
        self.state_ = {
            "cost": limit(excursions(signs.reduced), allowed, tuning.cost_spread_hours),
            "stop_hours": limit(stops, allowed, tuning.stop_hours),
            "quiet_sensor": quiet,
        }

    def find(self, rows: ComparedRows) -> Findings:
        temperature = values(COMPARED.check(rows), "temperature_c")
        cold = temperature <= self.detection.max_temperature_c
        may_last = ~(temperature > self.detection.hold_temperature_c)
        resets = gap_hours(rows) > self.detection.max_gap_hours
        anemometer = anemometer_level(rows, cold, may_last, resets)
        found = self._known_then(rows, known_then(anemometer, resets), resets)
        found |= self._in_hindsight(rows, in_hindsight(anemometer, resets), may_last, resets)
        return Columns(found, len(rows))

    def _known_then(
        self, rows: ComparedRows, anemometer_iced: np.ndarray, resets: np.ndarray
    ) -> dict[str, np.ndarray]:
        tuning = self.detection.path
        expected, spread = _expectation(rows, anemometer_iced | stuck(rows))
        curtailment = curtailed_rows(rows, expected, spread)
        held_down = curtailment.known_then | curtailment.doubtful
        score = self._level(rows, read_signs(rows, expected, spread, held_down, tuning), resets)
        kind = kind_of_alarm(rows, expected, self.detection)
        return {
            "score": score,
            "alarm": np.where(known_then(score, resets), kind, Ice.NONE),
            "anemometer_alarm": anemometer_iced,
        }

    def _in_hindsight(
        self,
        rows: ComparedRows,
        anemometer_iced: np.ndarray,
        may_last: np.ndarray,
        resets: np.ndarray,
    ) -> dict[str, np.ndarray]:
        expected, spread = _expectation(rows, anemometer_iced | stuck(rows))
        path = self._path(rows, expected, spread, may_last, resets)
        return {
            "ice": np.where(path.iced, kind_of_ice(rows), Ice.NONE),
            "anemometer_ice": anemometer_iced,
            "expected_kw": np.where(path.cap < expected, path.cap, expected),
            "spread_kw": spread,
            "curtailed": path.curtailed,
        }

    def _path(
        self,
        rows: ComparedRows,
        expected: np.ndarray,
        spread: np.ndarray,
        may_last: np.ndarray,
        resets: np.ndarray,
    ) -> _Path:
        tuning = self.detection.path
        curtailment = curtailed_rows(rows, expected, spread)
        held_down = curtailment.in_hindsight | curtailment.doubtful
        signs = read_signs(rows, expected, spread, held_down, tuning)
        level = self._level(rows, signs, resets)
        iced = in_hindsight(level, resets)
        iced = _joined(iced, curtailment.doubtful & ~curtailment.in_hindsight & may_last, resets)
        iced = _joined(iced, signs.storm_stop & may_last, resets, tuning.storm_iced_share)
        curtailed = curtailment.in_hindsight | (curtailment.likely & ~iced)
        return _Path(signs, level, iced, curtailed, lasting_cap_kw(rows, curtailed, iced))

    def _level(self, rows: ComparedRows, signs: Signs, resets: np.ndarray) -> np.ndarray:
        """The running evidence from 0 to 1, or -1 during a stop that began in the warm."""
        tuning = self.detection.path
        length = hours(rows)
        temperature = values(rows, "temperature_c")
        sensor = values(rows, "ice_sensor") > self.state_["quiet_sensor"]
        spread_hours = signs.reduced + tuning.sensor_spreads * length * sensor
        evidence = spread_hours / self.state_["cost"] + signs.stopped / self.state_["stop_hours"]
        melting = np.nan_to_num(temperature - self.detection.hold_temperature_c).clip(min=0)
        evidence = np.where(melting > 0, np.minimum(evidence, 0), evidence)
        evidence -= signs.fading + melting * length / tuning.melt_kelvin_hours
        logged = np.asarray(rows["state"]) == State.ICING
        evidence[logged] = 1
        chilly_c = max(self.reference.min_temperature_c, self.detection.max_temperature_c)
        conditions = Conditions(
            cold=(temperature <= self.detection.max_temperature_c) | logged,
            chilly=temperature <= chilly_c,
            stopped=signs.stopped > 0,
            producing=signs.producing,
            logged_ice=logged,
            heating_starts=np.diff(heating(rows).astype(int), prepend=0) == 1,
            reset=resets,
        )
        return walk(evidence, conditions, tuning.heating_confirms)


def kind_of_ice(rows: ComparedRows) -> np.ndarray:
    standing = values(rows, "power_kw") <= IDLE_SHARE * values(rows, "rated_kw")
    return np.where(standing, Ice.STANDSTILL, Ice.REDUCED)


def kind_of_alarm(
    rows: ComparedRows, expected: np.ndarray, detection: DetectionSettings
) -> np.ndarray:
    """An alarm calls a standstill only one that the wind does not explain."""
    windy = expected > detection.path.calm_share * values(rows, "rated_kw")
    return np.where(windy, kind_of_ice(rows), Ice.REDUCED)


def _expectation(rows: ComparedRows, blind: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Expected power and its spread; from the neighbours' wind where our own is no good."""
    blind = blind & (np.asarray(rows["state"]) != State.EXCLUDED)
    return (
        np.where(blind, values(rows, "neighbour_expected_kw"), values(rows, "expected_kw")),
        np.where(blind, values(rows, "neighbour_spread_kw"), values(rows, "spread_kw")),
    )


def curtailed_rows(rows: ComparedRows, expected: np.ndarray, spread: np.ndarray) -> Curtailment:
    rated, pitch = values(rows, "rated_kw"), values(rows, "usual_pitch_deg")
    return find_curtailment(rows, expected, spread, rated, pitch)


def _joined(
    iced: np.ndarray, doubtful: np.ndarray, resets: np.ndarray, iced_share: float = 0
) -> np.ndarray:
    """Ice, with the doubtful stretches that adjoin it where more than a share of all is iced."""
    first, last = runs(iced | doubtful, resets)
    enough = run_sums(iced, first, last) > iced_share * (last - first)
    joined = iced.copy()
    for begin, end in zip(first[enough], last[enough], strict=True):
        joined[begin:end] = True
    return joined


def excursions(evidence: np.ndarray) -> np.ndarray:
    """The height of each rise of a running sum that cannot fall under zero."""
    total = np.cumsum(evidence)
    level = total - np.minimum.accumulate(np.minimum(total, 0))
    first, _ = runs(level > 0)
    return np.maximum.reduceat(level, first) if len(first) else np.zeros(0)


def limit(sizes: np.ndarray, allowed: float, bounds: tuple[float, float]) -> float:
    """A limit that no more than ``allowed`` of these pass, within bounds."""
    ranked = np.append(np.sort(sizes)[::-1], 0.0)
    return float(np.clip(1.05 * ranked[min(round(allowed), len(sizes))], *bounds))
