"""The IEA Task 19 method as a detector. Its events and losses are those of the original tool."""

import numpy as np

from rimewatch.detectors._arrays import ArrayDetector
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns
from rimewatch.fields._frames.contracts import PREPARED, ComparedRows, Findings
from rimewatch.reference import Reference, TooLittleWarmData
from rimewatch.series import gap_hours, held_s, values
from rimewatch.t19._arithmetic.classes import CLASS_A, CLASS_B, CLASS_C, classified
from rimewatch.t19._arithmetic.curve import T19Curve, fit_curve


class T19Detector(ArrayDetector):
    """Classes a, b and c. The tool looks ahead, so alarms apply its limits to past rows alone."""

    whole_history = True
    has_interval = False

    def learn(self, rows: ComparedRows, reference: Reference) -> None:
        curve = fit_curve(rows, reference.rated_kw, reference.elevation_m, self.detection.t19)
        if curve is None:
            raise TooLittleWarmData(
                "too little warm data for the Task 19 curve: no bin has "
                f"{self.detection.t19.min_bin_rows} rows. The loss is unknown."
            )
        self.state_ = curve.to_state()

    def find(self, rows: ComparedRows) -> Findings:
        settings, curve = self.detection.t19, T19Curve.from_state(self.state_)
        found = classified(PREPARED.check(rows), curve, settings)
        power = values(rows, "power_kw")
        expected, low, high = (values(found, c) for c in ("expected_kw", "low_kw", "high_kw"))
        cold = np.asarray(rows["normal"]) & (
            values(rows, "temperature_c") <= settings.icing_temperature_c
        )
        running = power >= settings.running_share * curve.rated_kw
        stopped_kw = settings.stopped_share * curve.rated_kw
        interval_s, after_gap = np.asarray(rows["interval_s"]), gap_hours(rows) > 0

        def lasted(holds: np.ndarray, minutes: float) -> np.ndarray:
            return held_s(cold & holds, interval_s, after_gap) >= minutes * 60

        stopped = lasted((power <= stopped_kw) & (expected >= stopped_kw), settings.stop_minutes)
        reduced = lasted(running & (power <= low), settings.icing_minutes)
        kinds, classes = [Ice.STANDSTILL, Ice.REDUCED], np.asarray(found["t19_class"])
        return Columns(
            {
                "score": (expected - power) / curve.rated_kw,
                "alarm": np.select([stopped, reduced], kinds),
                "ice": np.select([classes == CLASS_B, classes == CLASS_A], kinds),
                "anemometer_alarm": lasted(
                    running & (power >= high) & (high > low), settings.icing_minutes
                ),
                "anemometer_ice": classes == CLASS_C,
                "expected_kw": expected,
                "loss_kwh": found["loss_kwh"],
            },
        )
