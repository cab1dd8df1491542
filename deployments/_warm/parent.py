"""The warm process. It loads what runs need, and forks a copy of itself for each.

It opens no site and runs no flow, so it does not grow. Whatever a run leaks, caches or locks ends
with its copy. `deployments._warm.starter` starts it, and is at the other end of its connection.
"""

import gc
import multiprocessing
import os
import runpy
import signal
import sys
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from deployments._warm.rehearsal import rehearse
from flows._runs.memory import freeze_for_good
from flows._workers.pool import most_processes, shared_processes
from rimewatch.settings.operation import WorkerSettings

_FLUSH_S = 60
#: Enough for ten minutes of a large farm. Longer work starts more.
_WARM_WORKERS = 2


def _fork_on_request(service: Connection) -> None:
    """A request is a run's variables. Its process id is told at once, and later its exit code."""
    runs: dict[str, BaseProcess] = {}
    while True:
        if service in wait([service, *(run.sentinel for run in runs.values())]):
            key, variables = service.recv()
            runs[key] = multiprocessing.get_context("fork").Process(
                target=_run, args=[service, variables]
            )
            runs[key].start()
            service.send((key, runs[key].pid))
        for key in [key for key, run in runs.items() if wait([run.sentinel], 0)]:
            run = runs.pop(key)
            run.join()
            service.send((key, run.exitcode))
            run.close()


def _run(service: Connection, variables: dict[str, str]) -> None:
    """What `python -m prefect.engine` does, without the second that Python takes to exit."""
    service.close()
    os.environ.update(variables)
    # The engine would take an argument for the run's id.
    del sys.argv[1:]
    # It is run as a script, which Python warns of if it is also known as a module.
    sys.modules.pop("prefect.engine", None)
    try:
        with shared_processes() as processes:
            processes.fork(min(most_processes(WorkerSettings()), _WARM_WORKERS))
            runpy.run_module("prefect.engine", run_name="__main__")
    finally:
        APILogWorker.drain_all(timeout=_FLUSH_S)
        EventsWorker.drain_all(timeout=_FLUSH_S)


def main() -> None:
    service = Connection(int(sys.argv[1]))
    os.set_inheritable(service.fileno(), False)
    gc.set_threshold(100_000)  # as the commands do
    rehearse()
    freeze_for_good()
    try:
        service.send("ready")
        _fork_on_request(service)
    except (EOFError, OSError):
        # The service has gone, and its server with it; or no process can be had. It leads a group.
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
