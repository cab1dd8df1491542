"""Choose the task runner for a step's work on turbines."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from flows import MAY_SPAWN
from rimewatch.errors import RimewatchError
from rimewatch.settings.operation import WorkerSettings

#: A process takes seconds to start, which less work than this, in turbine-days, does not repay.
_DAYS_FOR_PROCESSES = 10_000
_CONNECT_TIMEOUT_S = 20


@dataclass
class _Shared:
    stack: ExitStack
    runner: TaskRunner[Any] | None = None


_shared: ContextVar[_Shared | None] = ContextVar("shared_workers", default=None)


@contextmanager
def sharing_workers() -> Iterator[None]:
    """Let the steps in this block use the processes that the first of them starts."""
    with ExitStack() as stack:
        stack.callback(_shared.reset, _shared.set(_Shared(stack)))
        yield


@contextmanager
def task_runner(
    settings: WorkerSettings, work_days: float
) -> Iterator[tuple[TaskRunner[Any], int]]:
    """A started runner, and how many jobs it can work on at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processes = settings.processes or cores or 1
    if settings.dask_scheduler:
        with _dask(settings.dask_scheduler) as found:
            yield found
        return
    shared = _shared.get()
    if shared and shared.runner:
        yield shared.runner, processes
    elif processes > 1 and work_days >= _DAYS_FOR_PROCESSES and os.environ.get(MAY_SPAWN):
        with ExitStack() as own:
            runner: Any = (shared.stack if shared else own).enter_context(
                ProcessPoolTaskRunner(processes)
            )
            if shared:
                shared.runner = runner
            yield runner, processes
    else:
        # One thread computes while the flow's own reads and writes; more would only share a core.
        with ThreadPoolTaskRunner[Any](1) as threads:
            yield threads, 1


@contextmanager
def _dask(address: str) -> Iterator[tuple[TaskRunner[Any], int]]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise RimewatchError(
            "site.toml names a Dask scheduler, but the extra is not installed: pip install "
            "'.[dask]'"
        ) from None
    with ExitStack() as stack:
        options = {"timeout": _CONNECT_TIMEOUT_S}
        try:
            runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs=options))
            runner.client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except (OSError, ValueError) as error:
            raise RimewatchError(
                f"No Dask scheduler with a worker answers at {address} ({error}). Start them, or "
                "remove workers.dask_scheduler from site.toml."
            ) from None
        yield runner, sum(runner.client.nthreads().values())
