"""A step that works turbine by turbine: the flow's process reads and writes, workers compute."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Any

from tasks.declare import Job
from warehouse.measurements import Neighbours
from warehouse.runs import Run


class TurbineStep(ABC):
    """``queue`` holds the work still to do; ``save`` may add to it."""

    label: str

    def __init__(self, run: Run) -> None:
        self.run = run
        self.warehouse = run.warehouse
        self.settings = run.settings
        self.neighbours = Neighbours(run.warehouse)
        self.queue: deque[Any] = deque()

    def work_days(self) -> float:
        """Roughly how many turbine-days the queue's jobs will read."""
        return len(self.queue) * self.settings.reference.window_days

    @abstractmethod
    def load(self, item: Any) -> Job:
        """Read what an item of the queue needs."""

    @abstractmethod
    def save(self, job: Any, result: Any) -> None:
        """Write a job's result, without committing."""

    @abstractmethod
    def finish(self) -> None:
        """Commit, once the queue is empty."""
