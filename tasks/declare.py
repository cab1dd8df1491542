"""The two kinds of task."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

P = ParamSpec("P")
R = TypeVar("R")


class Job:
    """One turbine's work, with all the data that it needs, so that a worker needs no warehouse.

    Subclasses are plain classes: Prefect would walk through every field of a dataclass.
    """

    turbine_id: str

    def compute(self) -> Any:
        raise NotImplementedError


def writer_task(function: Callable[P, R]) -> Task[P, R]:
    """A task that uses the warehouse. It is called, never submitted: only the flow writes."""
    return task(cache_policy=NO_CACHE, persist_result=False)(function)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def compute(jobs: list[Job], label: str) -> list[Any]:
    """Do these turbines' arithmetic, wherever the task runner puts it."""
    _follow_parent()
    return [job.compute() for job in jobs]


@cache
def _follow_parent() -> None:
    """A worker would otherwise wait for ever on a flow that was killed."""
    if parent := multiprocessing.parent_process():
        gc.freeze()

        def end_with_parent() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=end_with_parent, daemon=True).start()
