"""Declare a task that runs in the flow's own process."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

P = ParamSpec("P")
R = TypeVar("R")


def writer_task(function: Callable[P, R]) -> Task[P, R]:
    """A task that uses the warehouse. It is called, never submitted: only the flow writes."""
    return task(cache_policy=NO_CACHE, persist_result=False)(function)
