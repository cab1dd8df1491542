"""Released functions that the flows no longer use, each on top of its successor."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from prefect.task_runners import TaskRunner

from flows._workers import fan_out as successor
from flows._workers.pool import shared_processes
from flows._workers.workers import workers_for
from rimewatch.settings.operation import WorkerSettings
from tasks._engine.job import Job
from tasks._engine.step import TurbineStep


@contextmanager
def sharing_workers() -> Iterator[None]:
    """Let the steps in this block use the processes that the first of them starts."""
    with shared_processes():
        yield


@contextmanager
def task_runner(
    settings: WorkerSettings, work_days: float
) -> Iterator[tuple[TaskRunner[Any], int]]:
    """A started runner, and how many jobs it can work on at once."""
    with workers_for(settings, work_days) as workers:
        yield workers.runner, workers.width


class _LoadingOneByOne:
    """A step, with the ``load`` that a program may have written or overridden."""

    def __init__(self, step: TurbineStep) -> None:
        self._step = step

    def __getattr__(self, name: str) -> Any:
        return getattr(self._step, name)

    def load_jobs(self, items: Sequence[Any]) -> list[Job]:
        return [self._step.load(item) for item in items]


def fan_out(step: TurbineStep) -> None:
    """Work off the step's queue. A turbine that fails is noted, and the others go on."""
    successor.fan_out(cast(TurbineStep, _LoadingOneByOne(step)))
