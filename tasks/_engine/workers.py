"""Hand jobs to workers as Prefect tasks."""

from dataclasses import dataclass
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from tasks._engine.cluster import Cluster
from tasks._engine.job import Job, compute_all
from tasks._engine.processes import Processes


class _Parcel:
    """Jobs or results. Prefect would search a list for futures, and keep it in reference cycles."""

    def __init__(self, content: list[Any]) -> None:
        self.content = content

    def take(self) -> list[Any]:
        content = self.content
        self.content = []
        return content


@task(name="compute", cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def _compute(jobs: _Parcel, label: str, processes: Processes | Cluster | None) -> _Parcel:
    """Do these turbines' arithmetic: in one of ``processes``, or else in this thread."""
    compute = compute_all if processes is None else processes.compute
    return _Parcel(compute(jobs.content))


@dataclass
class Submitted:
    """One task's jobs."""

    jobs: list[Any]
    _parcel: _Parcel
    _future: PrefectFuture[_Parcel]

    def results(self) -> list[Any]:
        """Waits for them, and may be called once. Raises what a job raised."""
        try:
            return self._future.result().take()
        finally:
            self._parcel.take()


@dataclass
class Workers:
    """``width`` tasks run at once. Workers that are remote cannot see the site's folder."""

    runner: TaskRunner[Any]
    width: int
    processes: Processes | Cluster | None = None

    @property
    def is_remote(self) -> bool:
        return isinstance(self.processes, Cluster)

    @property
    def is_this_process(self) -> bool:
        return self.processes is None

    def submit(self, jobs: list[Job], label: str) -> Submitted:
        parcel = _Parcel(jobs)
        parameters = {"jobs": parcel, "label": label, "processes": self.processes}
        return Submitted(jobs, parcel, self.runner.submit(_compute, parameters))
