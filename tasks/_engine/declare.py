"""The two kinds of task."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from tasks._engine.job import Job, compute_all
from tasks._engine.processes import Processes

__all__ = ["Job", "compute", "writer_task"]

P = ParamSpec("P")
R = TypeVar("R")


def writer_task(function: Callable[P, R]) -> Task[P, R]:
    """A task that uses the warehouse. It is called, never submitted: only the flow writes."""
    return task(cache_policy=NO_CACHE, persist_result=False)(function)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def compute(jobs: list[Job], label: str) -> list[Any]:
    """Do these turbines' arithmetic, wherever the task runner puts it."""
    return [job.compute() for job in jobs]


class Parcel:
    """Jobs or results. Prefect would search a list for futures, and keep it in reference cycles."""

    def __init__(self, content: list[Any]) -> None:
        self._content = content

    def open(self) -> list[Any]:
        return self._content

    def empty(self) -> None:
        self._content = []


@task(name="compute", cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def compute_parcel(jobs: Parcel, label: str, processes: Processes | None) -> Parcel:
    """The same for the flows: in one of ``processes`` if given, and in the form that is saved."""
    return Parcel(compute_all(jobs.open()) if processes is None else processes.compute(jobs.open()))
