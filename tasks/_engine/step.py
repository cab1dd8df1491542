"""A step that works turbine by turbine: the flow's process reads and writes, workers compute."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rimewatch.pipeline._steps.prepare import Records
from tasks._engine.job import Job
from warehouse._db.runs import Run
from warehouse._inputs.measurements import LATEST, Neighbours, in_frames, read_all_records
from warehouse._inputs.stretches import stored_frame
from warehouse._models import versions


@dataclass
class History:
    """A turbine's rows from ``start`` on, and those of its neighbours."""

    turbine_id: str
    start: pd.Timestamp
    neighbours: Sequence[str]
    is_whole: bool
    """Whether the turbine has no earlier rows."""


class TurbineStep(ABC):
    """``queue`` holds the work still to do; ``save`` may add to it."""

    label: str

    def __init__(self, run: Run) -> None:
        self.run = run
        self.warehouse = run.warehouse
        self.settings = run.settings
        self.neighbours = Neighbours(run.warehouse)

    @cached_property
    def queue(self) -> deque[Any]:
        """Planned on first use, so that making a step asks nothing of the warehouse."""
        return deque(self._plan())

    @cached_property
    def references(self) -> dict[str, Any]:
        """By turbine, the version of the reference that is in use."""
        return versions.active(self.warehouse, versions.REFERENCE)

    def _plan(self) -> Iterable[Any]:
        """The items that are due."""
        return ()

    def work_days(self) -> float:
        """Roughly how many turbine-days the queue's jobs will read."""
        return len(self.queue) * self.settings.reference.window_days

    def load_jobs(self, items: Sequence[Any]) -> Iterable[Job]:
        """A job for each of a task's items. A step that reads for all at once has no ``load``."""
        return [self.load(item) for item in items]

    def load(self, item: Any) -> Job:
        """Read what one item needs."""
        raise NotImplementedError

    def _history(self, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp = LATEST) -> Records:
        """In frames, for a job that learns from it."""
        (records,) = read_all_records(self.warehouse, [(turbine_id, start, end)])
        return in_frames(records)

    @abstractmethod
    def save(self, job: Any, result: Any) -> None:
        """Write a job's result, or hold it to be written with others. Commits nothing."""

    def end_task(self) -> None:  # noqa: B027 - most steps hold nothing
        """Called when all of one task's results have been saved."""

    @abstractmethod
    def finish(self) -> None:
        """Commit, once the queue is empty."""


class LearningStep(TurbineStep):
    """Its jobs learn from a turbine's history and its neighbours', which they read together."""

    @staticmethod
    def _all_in_frames(records: Records) -> None:
        """For ``load``, which a program's own step may call or override."""
        records.neighbours = {name: stored_frame(own) for name, own in records.neighbours.items()}

    def _histories(self, wanted: Sequence[History]) -> list[Records]:
        """Neighbours share rows, which are read and sent to a worker once."""
        stretches = [(one.turbine_id, one.start, LATEST) for one in wanted]
        all_records = read_all_records(self.warehouse, stretches)
        at_hand = {
            (one.turbine_id, one.start.floor("D"), LATEST): records.scada
            for one, records in zip(wanted, all_records, strict=True)
            if one.is_whole
        }
        requests = [(one.neighbours, one.start.floor("D"), LATEST) for one in wanted]
        found = self.neighbours.between_all(requests, at_hand)
        return [
            replace(in_frames(records), neighbours=neighbours)
            for records, neighbours in zip(all_records, found, strict=True)
        ]
