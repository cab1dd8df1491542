"""A worker's job. This module loads quickly, because every worker process starts with it."""

import ctypes
import gc
import pickle
import platform
import sys
from functools import cache
from typing import Any

#: glibc would hand each array's memory back to the system, and fault it in again for the next.
MMAP_THRESHOLD_BYTES = 8_000_000
TRIM_THRESHOLD_BYTES = 64_000_000
#: New objects after which a worker looks for garbage.
COLLECT_AFTER = 100_000
_LARGE_IMPORT_MODULES = 100
#: From glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


class Job:
    """One turbine's work, with all the data that it needs, so that a worker needs no warehouse."""

    turbine_id: str

    def compute(self) -> Any:
        raise NotImplementedError


def compute_all(jobs: list[Job]) -> list[Any]:
    return [job.compute() for job in jobs]


def compute_in_worker(jobs: list[Job]) -> list[Any]:
    """The same, in a process that does nothing else."""
    modules = len(sys.modules)
    try:
        results = compute_all(jobs)
    except Exception as error:
        # One that cannot be unpickled would pass for the worker's death.
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            raise RuntimeError(f"{type(error).__name__}: {error}") from error
        raise
    if len(sys.modules) > modules + _LARGE_IMPORT_MODULES:
        # Every later collection would pass over all that the import made.
        gc.collect()
        gc.freeze()
    return results


@cache
def tune_memory() -> None:
    """In a worker that was not started with these settings, such as Dask's."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, TRIM_THRESHOLD_BYTES)
        libc.mallopt(_M_MMAP_THRESHOLD, MMAP_THRESHOLD_BYTES)
    gc.set_threshold(COLLECT_AFTER)
