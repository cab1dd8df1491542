"""Choose the task runner for a step's work on turbines."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from flows import MAY_SPAWN
from rimewatch.errors import RimewatchError
from rimewatch.settings.operation import WorkerSettings

#: A process takes seconds to start, which less work than this, in turbine-days, does not repay.
_DAYS_FOR_PROCESSES = 10_000
_CONNECT_TIMEOUT_S = 20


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
    spawns = processes > 1 and work_days >= _DAYS_FOR_PROCESSES and os.environ.get(MAY_SPAWN)
    runner: Any = (
        ProcessPoolTaskRunner(processes) if spawns else ThreadPoolTaskRunner(min(processes, 2))
    )
    with runner:
        yield runner, processes if spawns else 2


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
