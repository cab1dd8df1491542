"""What turns any of the statistics into a detector: gate, suspension, limits and persistence."""

from abc import abstractmethod
from typing import Self

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector, Ice
from rimewatch.detectors.karlsson import channels
from rimewatch.detectors.karlsson.calibration import alternate_blocks, counted_limits, limit_for
from rimewatch.detectors.karlsson.persistence import from_onset, sustained
from rimewatch.detectors.karlsson.statistic import STEP_S, Statistic, kth_largest
from rimewatch.detectors.karlsson.timeline import Timeline
from rimewatch.reference import Reference, TooLittleWarmData
from rimewatch.reference.build import warm_and_normal
from rimewatch.series import last_position, values

_DAY = 86_400 / STEP_S
_BLOCK, _YEAR = 7 * _DAY, 365.25 * _DAY
#: An event reaches back from its alarm while the score is above this share of warm scores.
_ONSET_QUANTILE = 0.75
#: A limit stays under this share of what the worst possible residuals score.
_REACHABLE = 0.9
_MIN_LIMIT = 1e-6


class ChartDetector(Detector):
    """Scores are shares of the limit, and are missing where detection is suspended."""

    @abstractmethod
    def statistics(self) -> list[Statistic]:
        """New statistics with this detector's settings. Several of them vote."""

    def fit(self, rows: pd.DataFrame, reference: Reference) -> Self:
        settings = self.detection.karlsson
        names, x, time = self._warm_residuals(rows)
        directions = channels.directions_of(names)
        fitted = self._fitted(x, directions, time)
        if settings.limits == "thesis":
            usual = self._usual(x)
            limits = np.array([s.thesis_limit(x[usual], time.only(usual)) for s in fitted])
            scores = np.column_stack([s.score(x, time) for s in fitted])
        else:
            scores = self._held_out_scores(x, directions, time)
            limits = self._calibrated(scores, time, self._ceilings(fitted, directions))
        limits = limits.clip(min=_MIN_LIMIT)
        self.state_ = {
            "channels": names,
            "statistics": [statistic.state_ for statistic in fitted],
            "limits": limits.tolist(),
            "onset_score": float(np.quantile(self._voted(scores / limits), _ONSET_QUANTILE)),
            "warm_hours": float(time.length.sum() * STEP_S / 3600),
        }
        return self

    def detect(self, rows: pd.DataFrame) -> pd.DataFrame:
        settings, names = self.detection.karlsson, self.state_["channels"]
        x, whole = (
            channels.residuals(rows, names, settings),
            channels.timeline_of(rows, self.detection),
        )
        held_down, curtailed = channels.curtailed(rows, settings)
        cold = values(rows, "temperature_c") <= self.detection.max_temperature_c
        watched = cold & rows["normal"].to_numpy(dtype=bool)
        telling = watched & ~held_down & channels.windy(rows) & np.isfinite(x).any(axis=1)
        time, shares = whole.only(telling), []
        learnt = zip(
            self.statistics(), self.state_["statistics"], self.state_["limits"], strict=True
        )
        for statistic, state, limit in learnt:
            statistic.state_ = state
            shares.append(statistic.score(x[telling], time, limit) / limit)
        score = np.full(len(rows), np.nan)
        score[telling] = told = self._voted(np.column_stack(shares))
        alarm = self._sustained(told, time) > 1
        ice = from_onset(alarm, told > min(self.state_["onset_score"], 1), time, _DAY)

        # A calm, a set-point or a missing value neither raises nor clears: the last verdict stands.
        latest = last_position(telling)
        stands = watched & (latest >= 0) & (whole.end - whole.end[latest] <= whole.max_gap)
        kind = np.where(channels.stopped(rows), Ice.STANDSTILL, Ice.REDUCED)

        def codes(verdict: np.ndarray) -> np.ndarray:
            flagged = np.zeros(len(rows), dtype=bool)
            flagged[telling] = verdict
            return np.where(stands & flagged[latest], kind, Ice.NONE).astype(np.int8)

        found = {"score": score, "alarm": codes(alarm), "ice": codes(ice), "curtailed": curtailed}
        return pd.DataFrame(found, index=rows.index)

    def _warm_residuals(self, rows: pd.DataFrame) -> tuple[list[str], np.ndarray, Timeline]:
        settings = self.detection.karlsson
        # No limit could tell an unmarked stop from an icing stop, so stops do not set it.
        warm = warm_and_normal(rows, self.reference) & channels.windy(rows)
        warm &= ~channels.stopped(rows) & ~channels.curtailed(rows, settings)[0]
        warm_hours = values(rows, "interval_s")[warm].sum() / 3600
        if warm_hours < settings.min_warm_hours:
            raise TooLittleWarmData(
                f"too little warm data to set an alarm limit: {warm_hours:.0f} h of normal "
                f"production above {self.reference.min_temperature_c:g} °C, where "
                f"{settings.min_warm_hours:g} h are needed. The loss is unknown. Add warmer months."
            )
        names = channels.choose_channels(rows[warm], settings)
        lacking = [name for name in settings.channels if name not in names]
        if lacking or not names:
            raise TooLittleWarmData(
                f"too little warm data for {', '.join(lacking) or 'any channel'}: under half of "
                "the warm rows have it. The loss is unknown. Add data, or change channels under "
                "[detection.karlsson]."
            )
        names += [channels.SENSOR] if channels.has_sensor(rows, settings) else []
        x = channels.residuals(rows, names, settings)
        warm &= np.isfinite(x).any(axis=1)
        return names, x[warm], channels.timeline_of(rows, self.detection).only(warm)

    def _usual(self, x: np.ndarray) -> np.ndarray:
        """Clipped residuals are outliers: they count in calibration, but teach no model."""
        usual = ~(np.abs(x) >= self.detection.karlsson.clip_spreads).any(axis=1)
        return usual if usual.mean() > 0.5 else np.ones(len(x), dtype=bool)

    def _fitted(self, x: np.ndarray, directions: np.ndarray, time: Timeline) -> list[Statistic]:
        usual = self._usual(x)
        return [s.fit(x[usual], directions, time.only(usual)) for s in self.statistics()]

    def _held_out_scores(self, x: np.ndarray, directions: np.ndarray, time: Timeline) -> np.ndarray:
        """Each warm row's scores under models that have not seen its block."""
        odd, scores = alternate_blocks(time, _BLOCK), np.empty((len(x), len(self.statistics())))
        for held in (odd, ~odd):
            fitted = self._fitted(x[~held], directions, time.only(~held))
            scores[held] = np.column_stack([s.score(x[held], time.only(held)) for s in fitted])
        return scores

    def _ceilings(self, fitted: list[Statistic], directions: np.ndarray) -> np.ndarray:
        """The highest limits that the worst residuals would still pass."""
        settings = self.detection.karlsson
        steps = int(settings.memory_hours * 3600 / STEP_S)
        worst = np.tile(np.where(directions > 0, 1.0, -1.0) * settings.clip_spreads, (steps, 1))
        return _REACHABLE * np.array([statistic.score(worst)[-1] for statistic in fitted])

    def _calibrated(self, scores: np.ndarray, time: Timeline, ceilings: np.ndarray) -> np.ndarray:
        rate = self.detection.karlsson.false_alarms_per_year
        allowed = rate * time.length.sum() / _YEAR

        def limit(score: np.ndarray) -> float:
            return max(limit_for(self._sustained(score, time), time, allowed), _MIN_LIMIT)

        limits = np.array([limit(score) for score in scores.T])
        if len(limits) > 1:
            limits *= limit(self._voted(scores / limits))
        ceilings = ceilings.clip(min=_MIN_LIMIT)
        if (limits > ceilings).any():
            limits = np.minimum(limits, ceilings)
            level = self._sustained(self._voted(scores / limits), time)
            if counted_limits(level, time, int(np.ceil(allowed)))[-1] > 1:
                raise TooLittleWarmData(
                    f"too little clean warm data: a limit with {rate:g} false alarms a year would "
                    "miss even the worst ice. The loss is unknown. Mark faults and curtailment in "
                    "the status, or raise false_alarms_per_year under [detection.karlsson]."
                )
        return limits

    def _voted(self, shares: np.ndarray) -> np.ndarray:
        return kth_largest(shares, self.detection.karlsson.min_votes)

    def _sustained(self, score: np.ndarray, time: Timeline) -> np.ndarray:
        own, per_minute = self.detection.karlsson, 60 / STEP_S
        return sustained(
            score, time, own.persistence_minutes * per_minute, own.clear_minutes * per_minute
        )
