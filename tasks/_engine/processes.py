"""Worker processes that only compute. Their Prefect tasks stay in the flow's process.

Prefect's process pool has every worker import Prefect and make a client for every task, and
Python's imports the main program again. loky's does neither.
"""

import gc
import os
import pickle
import sys
import threading
import time
from collections.abc import Sequence
from importlib import import_module
from queue import Empty, LifoQueue
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

from rimewatch.errors import RimewatchError
from tasks._engine.job import Job, compute_all

_VARIABLES = {
    # There is a process for each core already.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would hand each array's memory back to the system, and fault it in again for the next.
    "MALLOC_MMAP_THRESHOLD_": "8000000",
    "MALLOC_TRIM_THRESHOLD_": "64000000",
    # loky would take a late import for a leak, and start the worker again.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
    # No file in the working directory may pass for a module.
    "PYTHONSAFEPATH": "1",
}


class Processes:
    """Starts one whenever a task finds none idle, so the task runner sets their number.

    Each has an executor of its own, because a worker's death fails every task of its executor.
    """

    def __init__(self) -> None:
        self._idle: LifoQueue[ProcessPoolExecutor] = LifoQueue()
        self._started: list[ProcessPoolExecutor] = []

    def __len__(self) -> int:
        return len(self._started)

    def start(self, modules: Sequence[str]) -> None:
        """Start one ahead of need. It imports these modules while the caller goes on."""
        self._idle.put(self._new(modules))

    def compute(self, jobs: list[Job]) -> list[Any]:
        """What a job raises has the worker's traceback as its cause."""
        process = self._take()
        try:
            results: list[Any] = process.submit(_compute, jobs).result()
        except BrokenProcessPool as error:
            raise RimewatchError("A worker process died, perhaps for lack of memory.") from error
        finally:
            self._idle.put(process)
        return results

    def close(self) -> None:
        """They hold nothing that has to be kept, and an orderly exit takes a second."""
        for process in self._started:
            process.shutdown(kill_workers=True)

    def _take(self) -> ProcessPoolExecutor:
        while True:
            try:
                process = self._idle.get_nowait()
                process.submit(os.getpid).result()  # raises if its worker has died
            except BrokenProcessPool:
                continue
            except Empty:
                return self._new(())
            return process

    def _new(self, modules: Sequence[str]) -> ProcessPoolExecutor:
        variables = {name: os.environ.get(name, value) for name, value in _VARIABLES.items()}
        process = ProcessPoolExecutor(1, initializer=_begin, initargs=[os.getpid()], env=variables)
        self._started.append(process)
        process.submit(_import_all, modules)
        # Private to loky. While this end is open, it waits for ever for the rest of the answer of
        # a worker that was killed in the middle of one.
        process._result_queue._writer.close()
        return process


def _begin(parent: int) -> None:
    os.setsid()  # Ctrl-C is for the flow
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # and so is standard output
    gc.set_threshold(100_000)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _import_all(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()


def _compute(jobs: list[Job]) -> list[Any]:
    try:
        return compute_all(jobs)
    except Exception as error:
        # One that cannot be unpickled would pass for the worker's death.
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            raise RuntimeError(f"{type(error).__name__}: {error}") from error
        raise
