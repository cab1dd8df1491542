"""Detectors that work on ``Columns``, and the pipeline's way to call any detector."""

from abc import abstractmethod
from typing import Self

import pandas as pd

from rimewatch.detectors.base import Detector
from rimewatch.fields._frames.columns import Columns
from rimewatch.fields._frames.contracts import ComparedRows, Findings
from rimewatch.reference import Reference


class ArrayDetector(Detector):
    """Its ``fit`` and ``detect`` only convert, so the pipeline passes them by."""

    def fit(self, rows: pd.DataFrame, reference: Reference) -> Self:
        self.learn(Columns.of(rows), reference)
        return self

    def detect(self, rows: pd.DataFrame) -> pd.DataFrame:
        return self.find(Columns.of(rows)).frame(rows.index)

    @abstractmethod
    def learn(self, rows: ComparedRows, reference: Reference) -> None: ...

    @abstractmethod
    def find(self, rows: ComparedRows) -> Findings: ...


def fit(detector: Detector, rows: ComparedRows, reference: Reference) -> None:
    if isinstance(detector, ArrayDetector) and type(detector).fit is ArrayDetector.fit:
        detector.learn(rows, reference)
    else:
        detector.fit(rows.frame(), reference)


def detect(detector: Detector, rows: ComparedRows) -> Findings:
    """A user's subclass with a ``detect`` of its own gets a frame, like any other detector."""
    if isinstance(detector, ArrayDetector) and type(detector).detect is ArrayDetector.detect:
        return detector.find(rows)
    return Columns.of(detector.detect(rows.frame()))
