"""The default method: find episodes of shortfall, and count what is likelier ice than not.

See docs/method.md.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from rimewatch._chains.viterbi import in_hindsight, known_then
from rimewatch._icing import segments
from rimewatch._icing.air import MILD_C
from rimewatch._icing.causes import Cause
from rimewatch._icing.finding import habits, sensors, shortfall
from rimewatch._icing.finding.drag import drag_level, learn_cost, without_drag
from rimewatch._icing.finding.path import PathDetector, kind_of_alarm
from rimewatch._icing.finding.shortfall import Shortfall, coded_stops, mode_share
from rimewatch._icing.finding.wind import Expectation, choose_wind, iced_anemometer_level
from rimewatch._icing.format2.detector import EarlierDetector
from rimewatch._icing.learning import (
    learn_causes,
    offset_by_neighbours_c,
    offset_by_weather_c,
    without_own_onsets,
)
from rimewatch._icing.model import CauseModel
from rimewatch._icing.neighbours import learn_curves, neighbours_of
from rimewatch._icing.segments import Course, Limits, Segments
from rimewatch._icing.verdicts import verdicts
from rimewatch._icing.weighing import Evidence, weigh
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns
from rimewatch.fields._frames.contracts import COMPARED, ComparedRows, Findings
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.reference import Reference
from rimewatch.series import gap_hours, hours, last_position, runs, values

_NO_LIMIT_C = 1000.0
#: An episode that is no alarm yet is weighed again: until so many hours, at steps of so many.
_WEIGHED_EVERY = ((3, 1 / 60), (48, 1), (np.inf, 6))
_ENOUGH_WARM_HOURS = 1500
#: A turbine's cut-out lies no more than this above the coldest air in which it has run for 2 h.
_CUT_OUT_MARGIN_C = 2.0
_COLDEST_H = 2


@dataclass
class _Search:
    """One turbine's believed rows, with the gates under which its episodes are looked for."""

    rows: ComparedRows
    finder: PathDetector
    limits: Limits
    resets: np.ndarray
    may_last: np.ndarray
    anemometer: np.ndarray
    """The running evidence that it is iced."""
    drag: np.ndarray
    """The same, that it is slowed by a little."""

    def _wind(self, judge: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Expectation:
        wind = choose_wind(self.rows, judge(self.anemometer, self.resets), self.may_last)
        return without_drag(self.rows, wind, judge(self.drag, self.resets))

    def known_then(self) -> Course:
        wind = self._wind(known_then)
        clear_hours = self.finder.detection.attribution.clear_hours
        return self._course(
            shortfall.as_known_then(self.finder, self.rows, wind, self.resets, clear_hours)
        )

    def in_hindsight(self) -> Segments:
        wind = self._wind(in_hindsight)
        found = shortfall.in_hindsight(self.finder, self.rows, wind, self.may_last, self.resets)
        coded = np.zeros(len(self.rows), dtype=bool)
        for first, last in zip(
            *coded_stops(self.finder, self.rows, found, self.resets), strict=True
        ):
            coded[first:last] = True
        return segments.in_hindsight(
            self._course(found), *runs(found.short | coded, self.resets), coded
        )

    def _course(self, found: Shortfall) -> Course:
        neighbours = neighbours_of(self.rows, self.finder.state_["neighbours"], found.judged)
        return Course(self.rows, found, self.limits, neighbours)


class AttributingDetector(PathDetector):
    """A model of an earlier format goes on giving the figures that it gave."""

    def ungated(self) -> Self:
        """An earlier model's placebo weighed no causes."""
        lifted = super().ungated()
        if "habits" not in self.state_:
            lifted.state_ = {key: value for key, value in self.state_.items() if key != "causes"}
        return lifted

    def learn(self, rows: ComparedRows, reference: Reference) -> None:
        warm_c = self.reference.min_temperature_c
        history = sensors.learn_history(rows, warm_c)
        self.state_ = {"sensors": asdict(history), "habits": []}
        tuning = self.detection.attribution
        offset_c = tuning.thermometer_offset_c
        offset_c = offset_by_neighbours_c(history.warmer_k) if offset_c is None else offset_c
        believed, doubts = self._believed(rows, offset_c or 0)
        allowed_kw = values(believed, "expected_kw") * mode_share(believed)
        self.state_["habits"] = [asdict(one) for one in habits.find_habits(believed, allowed_kw)]
        self._learn_from(self._believed(rows, offset_c or 0)[0], reference, offset_c)
        model = CauseModel(**self.state_["causes"])
        proven_c = model.offset_c or offset_by_weather_c(history.warmer_k, model)
        if offset_c is None and proven_c:
            self._learn_from(self._believed(rows, proven_c)[0], reference, proven_c)
        self.state_["distrusted_h"] = {
            name: float(hours(rows)[at].sum()) for name, at in doubts.items()
        }

    def _learn_from(self, rows: ComparedRows, reference: Reference, offset_c: float | None) -> None:
        temperature = values(rows, "temperature_c")
        warm = temperature > self.reference.min_temperature_c
        # A thermometer that reads warm lets ice into the warm rows, which would blunt the limits.
        surely_warm = temperature > self.reference.min_temperature_c + MILD_C
        enough = hours(rows)[surely_warm].sum() >= _ENOUGH_WARM_HOURS
        clean = rows[surely_warm if enough else warm]
        finder = PathDetector(self.detection, self.reference)
        finder.learn(
            clean.assign(expected_kw=values(clean, "expected_kw") * mode_share(clean)), reference
        )
        ran = values(rows, "power_kw") > IDLE_SHARE * values(rows, "rated_kw")
        self.state_ |= finder.state_ | {
            "quiet_sensor": self.state_["sensors"]["quiet_sensor"],
            "coldest_run_c": _coldest(temperature[ran], hours(rows)[ran]),
            "neighbours": learn_curves(clean, reference.neighbours),
            "wind_checked": bool(reference.neighbours or "mast_wind_ms" in reference.wind_sources),
            "drag_cost": learn_cost(clean),
            "usual_step": segments.usual_step(clean),
        }
        found = self._search(rows, gated=False).in_hindsight()
        self.state_["causes"] = asdict(learn_causes(found, self.detection.attribution, offset_c))

    def find(self, rows: ComparedRows) -> Findings:
        if "habits" not in self.state_:
            earlier = EarlierDetector(self.detection, self.reference)
            earlier.state_ = self.state_
            return earlier.find(rows)
        model = CauseModel(**self.state_["causes"])
        believed, doubts = self._believed(COMPARED.check(rows), model.offset_c)
        search = self._search(believed)
        found = search.in_hindsight()
        evidence = self._evidence(found, model)
        probabilities = weigh(evidence, model.weights, hindsight=True)
        columns = verdicts(
            found, evidence.strengths, probabilities, model, doubts, self.detection.attribution
        )
        then = search.known_then()
        kind = kind_of_alarm(rows, then.found.judged, self.detection)
        columns |= {
            "score": then.found.level,
            "alarm": np.where(self._alarmed(then, search.resets, model), kind, Ice.NONE),
            "anemometer_alarm": known_then(search.anemometer, search.resets),
            "anemometer_ice": in_hindsight(search.anemometer, search.resets),
            "in_episode": columns["in_episode"] | then.found.short,
        }
        return Columns(columns, len(rows))

    def examine(self, rows: ComparedRows) -> tuple[Segments, Evidence]:
        """What the weights are fitted on."""
        model = CauseModel(**self.state_["causes"])
        found = self._search(self._believed(rows, model.offset_c)[0]).in_hindsight()
        return found, self._evidence(found, model)

    def _evidence(self, found: Segments, model: CauseModel) -> Evidence:
        evidence = model.evidence(found, self.detection.attribution.temperature_softness_c)
        is_placebo = self.detection.max_temperature_c >= _NO_LIMIT_C
        return without_own_onsets(evidence, found, model) if is_placebo else evidence

    def _believed(
        self, rows: ComparedRows, offset_c: float
    ) -> tuple[ComparedRows, dict[str, np.ndarray]]:
        """Without the readings that are not believed, and with what the habits allow."""
        history = sensors.History(**self.state_["sensors"])
        doubts = sensors.distrusted(rows, history)
        rows = sensors.believed(rows, history, doubts)
        own = ~(values(rows, "borrowed_temperature") > 0)
        rows = rows.assign(temperature_c=rows["temperature_c"] - offset_c * own)
        rules = [habits.Habit(**state) for state in self.state_["habits"]]
        by_cold = [habit for habit in rules if habit.condition == "temperature"]
        return rows.assign(
            mode_share=mode_share(rows) * habits.kept_share(rules, rows),
            cold_habit=habits.kept_share(by_cold, rows) < 1,
        ), doubts

    def _search(self, rows: ComparedRows, gated: bool = True) -> _Search:
        detection = self.detection
        icing_c = detection.max_temperature_c
        limits = Limits(
            icing_c=icing_c,
            gate_c=icing_c + MILD_C,
            hold_c=max(detection.hold_temperature_c, icing_c + MILD_C),
            cut_out_c=min(
                detection.attribution.low_temperature_c,
                self.state_["coldest_run_c"] + _CUT_OUT_MARGIN_C,
            ),
        )
        gates = {
            "max_temperature_c": limits.gate_c if gated else _NO_LIMIT_C,
            "hold_temperature_c": limits.hold_c if gated else _NO_LIMIT_C,
        }
        finder = PathDetector(detection.model_copy(update=gates), self.reference)
        finder.state_ = self.state_ | {"stop_hours": detection.attribution.shortest_stop_hours}
        temperature = values(rows, "temperature_c")
        may_last = ~(temperature > limits.hold_c)
        resets = gap_hours(rows) > detection.max_gap_hours
        cold = temperature <= icing_c + 0.5
        anemometer = iced_anemometer_level(rows, cold, may_last, resets)
        drag = drag_level(rows, self.state_["drag_cost"], cold, may_last, resets)
        rows = rows.assign(usual_step=self.state_["usual_step"])
        return _Search(rows, finder, limits, resets, may_last, anemometer, drag)

    def _alarmed(self, then: Course, resets: np.ndarray, model: CauseModel) -> np.ndarray:
        """From when an episode, as far as it had come, was probable enough, to its end."""
        short = then.found.short
        tripped, last = runs(short, resets)
        onset = np.maximum(last_position(then.found.level <= 0) + 1, last_position(resets))
        begun = np.maximum(last_position(~short) + 1, last_position(resets)).clip(
            max=len(short) - 1
        )
        since_h = (then.time - then.time[begun]) / 3600
        step_h = np.select(
            [since_h < until for until, _ in _WEIGHED_EVERY], [step for _, step in _WEIGHED_EVERY]
        )
        due = short & ((np.diff(since_h // step_h, prepend=-1) != 0) | (since_h == 0))
        so_far, weighed = segments.as_known_then(
            then, onset[tripped], last, due | (short & then.reported)
        )
        ice = weigh(self._evidence(so_far, model), model.weights, hindsight=False)[:, Cause.ICE]
        probable = np.zeros(len(short), dtype=bool)
        probable[
            weighed[(weighed >= 0) & (ice >= self.detection.attribution.alarm_probability)]
        ] = True
        return short & (last_position(probable) >= begun)


def _coldest(temperature: np.ndarray, length_h: np.ndarray) -> float:
    order = np.argsort(temperature)
    long_enough = temperature[order][np.cumsum(length_h[order]) > _COLDEST_H + 1e-6]
    return float(np.nan_to_num(np.append(long_enough, np.nan)[0], nan=_NO_LIMIT_C))
