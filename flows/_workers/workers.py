"""Choose where a step's work on turbines is computed."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from flows._workers.pool import most_processes, shared_processes
from rimewatch.settings.operation import WorkerSettings
from tasks._engine.cluster import Cluster
from tasks._engine.workers import Workers
from warehouse._db.store import Warehouse

#: A process takes seconds to start, which less work than this, in turbine-days, does not repay.
_DAYS_FOR_PROCESSES = 4000


@contextmanager
def workers_for(
    settings: WorkerSettings, work_days: float, warehouse: Warehouse | None = None
) -> Iterator[Workers]:
    """``warehouse`` is the one that the flow's process reads and writes meanwhile."""
    is_much = work_days >= _DAYS_FOR_PROCESSES
    with ExitStack() as stack:
        if settings.dask_scheduler:
            cluster = stack.enter_context(closing(Cluster(settings.dask_scheduler)))
            threads = stack.enter_context(ThreadPoolTaskRunner[Any](cluster.width))
            # After an error, this frees the threads that still wait for the cluster.
            stack.callback(cluster.close)
            workers = Workers(threads, cluster.width, cluster)
        else:
            processes = stack.enter_context(shared_processes())
            most = most_processes(settings)
            count = most if is_much else min(most, len(processes))
            # With no process, one thread computes while the flow's own reads and writes.
            threads = stack.enter_context(ThreadPoolTaskRunner[Any](count or 1))
            workers = Workers(threads, count or 1, processes if count else None)
        if warehouse and is_much and not workers.is_this_process:
            stack.enter_context(warehouse.beside_workers())
        yield workers


def end_workers_after(work_days: float) -> None:
    """After long work, so that what they imported for it frees its memory for the next step."""
    if work_days >= _DAYS_FOR_PROCESSES:
        with shared_processes() as processes:
            processes.close()
