"""Worker processes that only compute. Their Prefect tasks stay in the flow's process.

Prefect's process pool has every worker import Prefect and make a client for every task, and
Python's imports the main program again. loky's does neither.
"""

import gc
import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from multiprocessing import get_context
from queue import Empty, LifoQueue
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from rimewatch.errors import RimewatchError
from tasks._engine.job import (
    COLLECT_AFTER,
    MMAP_THRESHOLD_BYTES,
    TRIM_THRESHOLD_BYTES,
    Job,
    compute_in_worker,
    tune_memory,
)

_VARIABLES = {
    # There is a process for each core already.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(MMAP_THRESHOLD_BYTES),
    "MALLOC_TRIM_THRESHOLD_": str(TRIM_THRESHOLD_BYTES),
    # loky would take a late import for a leak, and start the worker again.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
    # No file in the working directory may pass for a module.
    "PYTHONSAFEPATH": "1",
}
#: The most that Linux grants by default. Its usual 64 kB make a year's rows hundreds of turns.
_PIPE_BYTES = 2**20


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

    def fork(self, count: int) -> None:
        """Start them as copies of this process, with all that it has imported.

        Only on Linux, and only before this process has a thread or holds a site.
        """
        options = {"initializer": _begin_as_copy, "initargs": [os.getpid()]}
        copies = []
        for _ in range(count):
            process = ProcessPoolExecutor(1, context=get_context("fork"), **options)
            # Private to loky. Submitting would also start threads, which the next fork would meet.
            process._adjust_process_count()
            _set_up_pipes(process)
            copies.append(process)
        for process in copies:
            process.submit(os.getpid)
            self._started.append(process)
            self._idle.put(process)

    def compute(self, jobs: list[Job]) -> list[Any]:
        """What a job raises has the worker's traceback as its cause."""
        process = self._take()
        try:
            results: list[Any] = process.submit(compute_in_worker, jobs).result()
        except BrokenProcessPool as error:
            raise RimewatchError("A worker process died, perhaps for lack of memory.") from error
        finally:
            self._idle.put(process)
        return results

    def close(self) -> None:
        """They hold nothing that has to be kept, and an orderly exit takes a second."""
        for process in self._started:
            process.shutdown(kill_workers=True)
        self._started = []
        self._idle = LifoQueue()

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
        _set_up_pipes(process)
        return process


def _set_up_pipes(process: ProcessPoolExecutor) -> None:
    # Private to loky. While this end is open, it waits for ever for the rest of the answer of
    # a worker that was killed in the middle of one.
    process._result_queue._writer.close()
    _widen(process._call_queue._writer.fileno())
    _widen(process._result_queue._reader.fileno())


def _widen(pipe: int) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # the user's pipes together have a limit
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _begin(parent: int) -> None:
    os.setsid()  # Ctrl-C is for the flow
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # and so is standard output
    gc.set_threshold(COLLECT_AFTER)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _begin_as_copy(parent: int) -> None:
    """It is too late for the variables that the others are started with."""
    from threadpoolctl import threadpool_limits

    _begin(parent)
    tune_memory()
    threadpool_limits(1)
    process_executor._MAX_MEMORY_LEAK_SIZE = int(float(_VARIABLES["LOKY_MAX_MEMORY_LEAK_SIZE"]))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _import_all(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()
