"""Choose the task runner for a step's work on turbines."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows._workers.pool import most_processes, shared_processes
from rimewatch.errors import RimewatchError
from rimewatch.settings.operation import WorkerSettings
from tasks._engine.workers import Workers

#: A process takes seconds to start, which less work than this, in turbine-days, does not repay.
_DAYS_FOR_PROCESSES = 4000
_CONNECT_TIMEOUT_S = 20


@contextmanager
def workers_for(settings: WorkerSettings, work_days: float) -> Iterator[Workers]:
    if settings.dask_scheduler:
        with _dask(settings.dask_scheduler) as (runner, width):
            yield Workers(runner, width, is_remote=True)
        return
    with shared_processes() as processes:
        most = most_processes(settings)
        count = most if work_days >= _DAYS_FOR_PROCESSES else min(most, len(processes))
        # With no process, one thread computes while the flow's own reads and writes.
        with ThreadPoolTaskRunner[Any](count or 1) as threads:
            yield Workers(threads, count or 1, processes if count else None)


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
