"""Hand jobs to workers as Prefect tasks."""

from typing import Any

from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from tasks._engine.declare import Parcel, compute_parcel
from tasks._engine.job import Job
from tasks._engine.processes import Processes


class Submitted:
    """One task's jobs."""

    def __init__(self, jobs: list[Any], parcel: Parcel, future: PrefectFuture[Parcel]) -> None:
        self.jobs = jobs
        self._parcel = parcel
        self._future = future

    def results(self) -> list[Any]:
        """Waits for them, and may be called once. Raises what a job raised."""
        try:
            returned = self._future.result()
        finally:
            self._parcel.empty()
        results = returned.open()
        returned.empty()
        return results


class Workers:
    """``width`` tasks run at once. Workers that are remote cannot see the site's folder."""

    def __init__(
        self,
        runner: TaskRunner[Any],
        width: int,
        processes: Processes | None = None,
        is_remote: bool = False,
    ) -> None:
        self.runner = runner
        self.width = width
        self.is_remote = is_remote
        self.is_this_process = processes is None and not is_remote
        self._processes = processes

    def submit(self, jobs: list[Job], label: str) -> Submitted:
        parcel = Parcel(jobs)
        parameters = {"jobs": parcel, "label": label, "processes": self._processes}
        return Submitted(jobs, parcel, self.runner.submit(compute_parcel, parameters))
