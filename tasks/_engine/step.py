"""A step that works turbine by turbine: the flow's process reads and writes, workers compute."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from tasks._engine.job import Job
from warehouse._db.runs import Run
from warehouse._inputs.measurements import Neighbours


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

    def _plan(self) -> Iterable[Any]:
        """The items that are due."""
        return ()

    def work_days(self) -> float:
        """Roughly how many turbine-days the queue's jobs will read."""
        return len(self.queue) * self.settings.reference.window_days

    @abstractmethod
    def load(self, item: Any) -> Job:
        """Read what an item of the queue needs."""

    def _load_all(self, items: Sequence[Any]) -> list[Any]:
        """The jobs of several items. A step may read for them all at once."""
        return [self.load(item) for item in items]

    @abstractmethod
    def save(self, job: Any, result: Any) -> None:
        """Write a job's result, without committing."""

    def _save_all(self, jobs: Sequence[Any], results: Sequence[Any]) -> None:
        for job, result in zip(jobs, results, strict=True):
            self.save(job, result)

    @abstractmethod
    def finish(self) -> None:
        """Commit, once the queue is empty."""
