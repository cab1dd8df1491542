"""Worker processes that only compute. Their Prefect tasks stay in the flow's process.

Prefect's process pool has every worker import Prefect and make a client for every task. Python's
imports the main program again, and takes longer to pass a year's rows than DuckDB to read them.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rimewatch.errors import RimewatchError
from tasks._engine.job import Job, compute_all
from tasks._engine.worker_process import import_all

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from tasks._engine.worker_process import serve; serve()"
)
_VARIABLES = {
    # There is a process for each core already.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would hand each array's memory back to the system, and fault it in again for the next.
    "MALLOC_MMAP_THRESHOLD_": "8000000",
    "MALLOC_TRIM_THRESHOLD_": "64000000",
}


class _Process:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_VARIABLES | os.environ,
            start_new_session=True,  # Ctrl-C is for the flow
        )
        self._unanswered = 0

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, function: Callable[[Any], Any], argument: Any) -> None:
        assert self._process.stdin is not None
        pickle.dump((function, argument), self._process.stdin, pickle.HIGHEST_PROTOCOL)
        self._process.stdin.flush()
        self._unanswered += 1

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        assert self._process.stdout is not None
        try:
            self.send(function, argument)
            while self._unanswered:
                result, error = pickle.load(self._process.stdout)
                self._unanswered -= 1
        except (OSError, EOFError, pickle.UnpicklingError):
            self.end()
            raise RimewatchError("A worker process died, perhaps for lack of memory.") from None
        except BaseException:
            # Half a message may be left in a pipe.
            self.end()
            raise
        if error:
            raise error
        return result

    def end(self) -> None:
        """It holds nothing that has to be kept, and an orderly exit takes a second."""
        with suppress(OSError), self._process:
            self._process.kill()
        self._process.wait()


class Processes:
    """Starts one whenever a task finds none idle, so the task runner sets their number."""

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._started: list[_Process] = []
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._started)

    def start(self, modules: Sequence[str]) -> None:
        """Start one ahead of need. It imports these modules while the caller goes on."""
        process = self._take()
        process.send(import_all, modules)
        self._idle.append(process)

    def compute(self, jobs: list[Job]) -> list[Any]:
        process = self._take()
        try:
            return process.call(compute_all, jobs)
        finally:
            self._idle.append(process)

    def close(self) -> None:
        for process in self._started:
            process.end()

    def _take(self) -> _Process:
        with self._lock:
            while self._idle:
                if (process := self._idle.pop()).is_alive:
                    return process
            self._started.append(_Process())
            return self._started[-1]
