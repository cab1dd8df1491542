"""Released functions that the flows no longer use, each on top of its successor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.task_runners import TaskRunner

from flows._workers.pool import shared_processes
from flows._workers.workers import workers_for
from rimewatch.settings.operation import WorkerSettings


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
        if settings.dask_scheduler:
            from prefect_dask import DaskTaskRunner

            with DaskTaskRunner(address=settings.dask_scheduler) as runner:
                yield runner, workers.width
        else:
            yield workers.runner, workers.width
