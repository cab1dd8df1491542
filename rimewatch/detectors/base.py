"""What every detector does."""

import copy
import json
from abc import ABC, abstractmethod
from enum import IntEnum
from functools import lru_cache
from typing import Any, ClassVar, Self

import pandas as pd

from rimewatch.detectors.registry import detector_class
from rimewatch.reference import Reference
from rimewatch.settings import DetectionSettings, ReferenceSettings


class Ice(IntEnum):
    """What a detector finds on the rotor. The names, in lower case, are kinds of event."""

    NONE = 0
    REDUCED = 1
    STANDSTILL = 2


class Detector(ABC):
    """Settings in the constructor, what ``fit`` learns in ``state_``, as in scikit-learn.

    ``state_`` holds only what JSON can, because that is how it is stored. Both ``fit`` and
    ``detect`` take one turbine's rows as ``Reference.compare`` returns them.
    """

    #: Learn from the whole history, not only from the reference's window.
    whole_history: ClassVar[bool] = False
    #: The loss is the shortfall from the reference, whose scatter then gives it an interval.
    has_interval: ClassVar[bool] = True
    state_: dict[str, Any]
    #: How the fitted detector and its reference fare on warm data; see ``scoring.fit_detector``.
    warm_figures_: dict[str, float]

    def __init__(
        self,
        detection: DetectionSettings | None = None,
        reference: ReferenceSettings | None = None,
    ) -> None:
        self.detection = detection or DetectionSettings()
        self.reference = reference or ReferenceSettings()
        self.warm_figures_ = {}

    @abstractmethod
    def fit(self, rows: pd.DataFrame, reference: Reference) -> Self:
        """Learn from the warm rows. Raises ``TooLittleWarmData``."""

    @abstractmethod
    def detect(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Per row: ``score`` and ``alarm``, from that row and earlier ones only, and ``ice``.

        ``alarm`` and ``ice`` are ``Ice`` codes; ``ice`` may use hindsight. A detector may add
        ``anemometer_alarm`` and ``anemometer_ice``, ``curtailed``, and its own ``expected_kw``,
        ``spread_kw`` and ``loss_kwh``. It must forget: incremental scoring replays the days before
        new data until the scores agree with the stored ones.
        """

    def ungated(self) -> Self:
        """The same fitted detector, for which no air is too warm for ice."""
        hot = 1000.0
        t19 = self.detection.t19.model_copy(update={"icing_temperature_c": hot})
        lifted = copy.copy(self)
        lifted.detection = self.detection.model_copy(
            update={"max_temperature_c": hot, "hold_temperature_c": hot, "t19": t19}
        )
        return lifted

    def to_state(self) -> dict[str, Any]:
        """The settings and what was learnt, for JSON."""
        return {
            "detection": self.detection.model_dump(mode="json"),
            "reference": self.reference.model_dump(mode="json"),
            "learnt": self.state_,
            "warm_figures": self.warm_figures_,
        }


def restore_detector(method: str, state: dict[str, Any]) -> Detector:
    """The detector that ``to_state`` described."""
    settings = _settings(json.dumps(state["detection"]), json.dumps(state["reference"]))
    detector: Detector = detector_class(method)(*settings)
    detector.state_, detector.warm_figures_ = state["learnt"], state["warm_figures"]
    return detector


@lru_cache(maxsize=16)
def _settings(detection: str, reference: str) -> tuple[DetectionSettings, ReferenceSettings]:
    """A fleet's detectors share these, which are frozen."""
    return (
        DetectionSettings.model_validate(json.loads(detection)),
        ReferenceSettings.model_validate(json.loads(reference)),
    )
