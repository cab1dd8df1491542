"""Make the demo's site while its server and its workers start."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from flows._server.server import prefect_server
from flows._workers.pool import most_processes, shared_processes
from rimewatch.settings.operation import WorkerSettings
from tasks._engine.job import Job

if TYPE_CHECKING:
    from rimewatch.simulation.farm import Farm


@dataclass(eq=False)
class _Simulation(Job):
    folder: Path
    seed: int

    def compute(self) -> "Farm":
        from rimewatch.simulation.demo_site import write_demo_site

        return write_demo_site(self.folder, self.seed)


@contextmanager
def simulated_and_served(folder: Path, seed: int) -> Iterator["Farm"]:
    """Yields the farm with its truth. Flows within the block use that server and those workers."""
    job = _Simulation(folder, seed)
    if not most_processes(WorkerSettings()):
        yield job.compute()
        return
    with ThreadPoolExecutor(1) as waiting, shared_processes() as processes:
        simulated = waiting.submit(processes.compute, [job])
        with prefect_server(folder / ".prefect", ["flows.steps"]):
            (farm,) = simulated.result()
            processes.start(["great_expectations", "tasks._icing.score"])
            yield farm
