"""The worker processes that a command's steps share. Loads before Prefect does."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from pathlib import Path

from flows import MAY_SPAWN
from rimewatch.settings.operation import WorkerSettings
from rimewatch.site import Site
from tasks._engine.processes import Processes

_shared: ContextVar[Processes | None] = ContextVar("shared_processes", default=None)
_NEEDED_BY_AN_UPDATE = ("great_expectations", "tasks._ingest.scada_jobs", "tasks._icing.score")
#: From about so many bytes of files on, the first load is done by worker processes.
_LARGE_LOAD_BYTES = 36_000_000
#: More would hold up the server's start, and a load may have no work for them.
_STARTED_AHEAD = 2


@contextmanager
def shared_processes() -> Iterator[Processes]:
    """Those of an enclosing block, or new ones that end with this block. None starts unasked."""
    with ExitStack() as stack:
        processes = _shared.get()
        if processes is None:
            processes = stack.enter_context(closing(Processes()))
            stack.callback(_shared.reset, _shared.set(processes))
        yield processes


def most_processes(settings: WorkerSettings) -> int:
    """0 where all the work stays in the flow's own process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = settings.processes or cores or 1
    return count if count > 1 and os.environ.get(MAY_SPAWN) else 0


@contextmanager
def head_start(site: Site) -> Iterator[None]:
    """With new SCADA files, let a worker import Great Expectations while we import Prefect."""
    workers = site.settings.workers
    with shared_processes() as processes:
        if most_processes(workers) and not workers.dask_scheduler and _seems_new(site):
            processes.start(_NEEDED_BY_AN_UPDATE)
        yield


@contextmanager
def first_start(site: Site) -> Iterator[list[str]]:
    """Let those who will validate a new site's files import for it while its server starts.

    Yields the modules that this process should import meanwhile.
    """
    workers = site.settings.workers
    if site.warehouse_path.exists() or workers.dask_scheduler:
        yield []
    elif most_processes(workers) and _is_large(site):
        with shared_processes() as processes:
            for _ in range(_STARTED_AHEAD):
                processes.start(_NEEDED_BY_AN_UPDATE)
            yield []
    else:
        yield ["great_expectations"]


def _is_large(site: Site) -> bool:
    try:
        sizes = [path.stat().st_size for path in site.inbox("scada").rglob("*")]
    except OSError:
        return False
    return sum(sizes) >= _LARGE_LOAD_BYTES


def _seems_new(site: Site) -> bool:
    """A guess from the folders' times. A wrong one costs a few seconds."""
    try:
        written = site.warehouse_path.stat().st_mtime
        folders = [folder for folder, _, _ in os.walk(site.inbox("scada"))]
        return any(Path(folder).stat().st_mtime > written for folder in folders)
    except OSError:
        return False
