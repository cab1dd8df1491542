"""Find episodes of shortfall, and count those that are likelier ice than not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._chains.viterbi import in_hindsight, known_then
from rimewatch._icing.air import MILD_C
from rimewatch._icing.causes import Cause, Shape
from rimewatch._icing.finding import shortfall
from rimewatch._icing.finding.path import PathDetector, kind_of_alarm, kind_of_ice
from rimewatch._icing.finding.shortfall import Shortfall, coded_stops, mode_share
from rimewatch._icing.finding.wind import choose_wind, iced_anemometer_level
from rimewatch._icing.format2.episodes import Describer, Episodes, Limits, cut_out_rows
from rimewatch._icing.format2.model import CauseModel
from rimewatch._icing.format2.words import as_json, evidence
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns, categorical
from rimewatch.fields._frames.contracts import COMPARED, ComparedRows, Findings
from rimewatch.reference._corrections.winds import WindSource
from rimewatch.series import gap_hours, last_position, runs, values

#: An episode that is not yet an alarm is weighed again at each of its first rows, then less often.
_EVERY_ROW_UNTIL = 18
_THEN_EVERY = 6
_LAST_WEIGHED_ROW = 1000
#: A turbine's cut-out lies no more than this above the coldest air in which it has run for hours.
#: Power round the cut-in wind can make ice possible, and no more.
_LIGHT_WIND_PROBABILITY = 0.3
_CUT_OUT_MARGIN_C = 2.0
_CURTAILING = (Cause.CURTAILMENT, Cause.MARKET, Cause.NOISE_MODE)


@dataclass
class _Search:
    """One turbine's rows, with the gates under which its episodes are looked for."""

    rows: ComparedRows
    finder: PathDetector
    limits: Limits
    resets: np.ndarray
    may_last: np.ndarray
    anemometer: np.ndarray
    """The running evidence that it is iced."""

    def known_then(self) -> Shortfall:
        wind = choose_wind(self.rows, known_then(self.anemometer, self.resets), self.may_last)
        clear_hours = self.finder.detection.attribution.clear_hours
        return shortfall.as_known_then(self.finder, self.rows, wind, self.resets, clear_hours)

    def in_hindsight(self) -> tuple[Shortfall, Episodes]:
        wind = choose_wind(self.rows, in_hindsight(self.anemometer, self.resets), self.may_last)
        found = shortfall.in_hindsight(self.finder, self.rows, wind, self.may_last, self.resets)
        plain = runs(found.short, self.resets)
        coded = coded_stops(self.finder, self.rows, found, self.resets)
        first, last = np.concatenate([plain, coded], axis=1)
        is_coded = np.arange(len(first)) >= len(plain[0])
        return found, self.describer(found).describe(first, last, is_coded, last == len(self.rows))

    def describer(self, found: Shortfall) -> Describer:
        return Describer(self.rows, found, self.limits, self.finder.state_["quiet_sensor"])


class EarlierDetector(PathDetector):
    """Without a model of causes it is the plain detector, for which any cold shortfall is ice.

    Models of format 1 have none, and so go on giving the figures that they gave.
    """

    def find(self, rows: ComparedRows) -> Findings:
        if "causes" not in self.state_:
            return super().find(_within_modes(rows))
        model = CauseModel(**self.state_["causes"])
        search = self._search(COMPARED.check(rows), model.offset_c)
        then = search.known_then()
        found, episodes = search.in_hindsight()
        columns = self._verdicts(search, found, episodes, model)
        alarmed = self._alarmed(search, then, model)
        columns |= {
            "score": then.level,
            "alarm": np.where(alarmed, kind_of_alarm(rows, then.judged, self.detection), Ice.NONE),
            "anemometer_alarm": known_then(search.anemometer, search.resets),
            "anemometer_ice": in_hindsight(search.anemometer, search.resets),
            "in_episode": columns["in_episode"] | then.short,
        }
        return Columns(columns, len(rows))

    def _search(self, rows: ComparedRows, offset_c: float) -> _Search:
        detection = self.detection
        icing_c = detection.max_temperature_c + offset_c
        limits = Limits(
            icing_c=icing_c,
            gate_c=icing_c + MILD_C,
            hold_c=max(detection.hold_temperature_c + offset_c, icing_c + MILD_C),
            cut_out_c=min(
                detection.attribution.low_temperature_c + max(offset_c, 0),
                self.state_["coldest_run_c"] + _CUT_OUT_MARGIN_C,
            ),
        )
        gates = {
            "max_temperature_c": limits.gate_c,
            "hold_temperature_c": limits.hold_c,
        }
        finder = PathDetector(detection.model_copy(update=gates), self.reference)
        finder.state_ = self.state_ | {"stop_hours": detection.attribution.shortest_stop_hours}
        temperature = values(rows, "temperature_c")
        may_last = ~(temperature > limits.hold_c)
        resets = gap_hours(rows) > detection.max_gap_hours
        anemometer = iced_anemometer_level(rows, temperature <= icing_c + 0.5, may_last, resets)
        return _Search(rows, finder, limits, resets, may_last, anemometer)

    def _probabilities(self, episodes: Episodes, model: CauseModel) -> np.ndarray:
        if not len(episodes):
            return np.zeros((0, len(Cause)))
        probabilities = model.probabilities(episodes, self.detection.max_temperature_c)
        light = episodes.light_wind & ~episodes.clues["ice_sensor"]
        excess = (probabilities[:, Cause.ICE] - _LIGHT_WIND_PROBABILITY).clip(min=0) * light
        probabilities[:, Cause.ICE] -= excess
        probabilities[:, Cause.FAULT] += excess
        probabilities[episodes.clues["logged"]] = np.arange(len(Cause)) == Cause.ICE
        return probabilities

    def _alarmed(self, search: _Search, then: Shortfall, model: CauseModel) -> np.ndarray:
        """From when an episode, as far as it had come, was probable enough, to its end."""
        position = np.arange(len(then.short))
        tripped = np.maximum(last_position(~then.short) + 1, last_position(search.resets))
        since = position - tripped
        due = (since < _EVERY_ROW_UNTIL) | (
            (since % _THEN_EVERY == 0) & (since < _LAST_WEIGHED_ROW)
        )
        at = np.flatnonzero(then.short & due)
        if not len(at):
            return np.zeros(len(position), dtype=bool)
        onset = np.maximum(last_position(then.level <= 0) + 1, last_position(search.resets))
        never = np.zeros(len(at), dtype=bool)
        so_far = search.describer(then).describe(onset[at], at + 1, never, ~never)
        ice = self._probabilities(so_far, model)[:, Cause.ICE]
        probable = np.isin(position, at[ice >= self.detection.attribution.alarm_probability])
        return then.short & (last_position(probable) >= tripped)

    def _verdicts(
        self, search: _Search, found: Shortfall, episodes: Episodes, model: CauseModel
    ) -> dict[str, Any]:
        """What the episodes' probabilities mean for each row."""
        tuning = self.detection.attribution
        rows = search.rows
        probabilities = self._probabilities(episodes, model)
        ice = probabilities[:, Cause.ICE]
        counted = ice >= tuning.likely_probability
        possible = ~counted & (ice >= tuning.possible_probability)
        confirmed = counted & (episodes.clues["logged"] | episodes.clues["ice_sensor"])
        rival = 1 + probabilities[:, 1:].argmax(axis=1)
        coded = episodes.shape == Shape.CODED_STOP
        # A coded stop that is no ice leaves its rows to any episode that lasts through it.
        owner = _owners(len(rows), episodes, ~coded | counted | possible)
        outer = _owners(len(rows), episodes, ~coded)

        def of_row(per_episode: np.ndarray, owner: np.ndarray = owner) -> np.ndarray:
            return np.append(per_episode, np.zeros(1, per_episode.dtype))[owner]

        def text(per_episode: dict[int, str]) -> pd.Categorical:
            distinct = list(dict.fromkeys(per_episode.values()))
            codes = np.full(len(ice) + 1, -1)
            codes[list(per_episode)] = [distinct.index(words) for words in per_episode.values()]
            return categorical(codes[owner], tuple(distinct))

        wind = found.wind
        cut_out = cut_out_rows(rows, found, search.limits.cut_out_c) & ~of_row(confirmed)
        iced = (of_row(counted) | of_row(counted, outer)) & ~cut_out
        doubtful = of_row(possible) & (found.free | of_row(coded)) & ~cut_out
        allowed = wind.expected * mode_share(rows)
        allowed = np.where(found.cap < allowed, found.cap, allowed)
        explained = (owner >= 0) & ~iced & found.free
        in_mode = (mode_share(rows) < 1) & found.signs.producing & ~iced
        shown = np.flatnonzero(counted | possible).tolist()
        unseen = (found.judged - allowed) * (wind.source == WindSource.LOWER_BOUND)
        anyone = _owners(len(rows), episodes, np.ones(len(ice), dtype=bool))
        remote_share = of_row(ice * ~(counted | possible), anyone) * ~(iced | doubtful | cut_out)
        return {
            "ice": np.where(iced, kind_of_ice(rows), Ice.NONE),
            "expected_kw": np.where(iced, allowed, wind.expected),
            "spread_kw": wind.spread,
            "curtailed": (found.curtailed & ~of_row(counted & coded))
            | in_mode
            | (explained & of_row(np.isin(rival, _CURTAILING))),
            "faulty": explained & of_row(rival == Cause.FAULT),
            "low_temperature": cut_out,
            "coded_ice": of_row(counted & coded),
            "confirmed": of_row(confirmed),
            "doubtful": of_row(possible),
            "possible_kw": np.where(doubtful, allowed - values(rows, "power_kw"), 0),
            "remote_kw": np.nan_to_num(remote_share * (allowed - values(rows, "power_kw"))),
            "in_episode": anyone >= 0,
            "ice_probability": np.where(owner >= 0, of_row(ice), np.nan),
            "probabilities": text({at: as_json(probabilities[at]) for at in shown}),
            "evidence": text(
                {at: evidence(episodes, at, model, probabilities[at]) for at in shown}
            ),
            "wind_source": wind.source,
            "wind_error_kw": wind.wind_error,
            "unseen_kw": np.nan_to_num(unseen),
        }


def _within_modes(rows: ComparedRows) -> ComparedRows:
    return rows.assign(expected_kw=values(rows, "expected_kw") * mode_share(rows))


def _owners(count: int, episodes: Episodes, chosen: np.ndarray) -> np.ndarray:
    """Each row's episode among the chosen, or -1. A later episode covers an earlier one."""
    owner = np.full(count, -1)
    for at in np.flatnonzero(chosen):
        owner[episodes.first[at] : episodes.last[at]] = at
    return owner
