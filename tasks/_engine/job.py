"""A worker's job. This module loads quickly, because every worker process starts with it."""

from typing import Any


class Job:
    """One turbine's work, with all the data that it needs, so that a worker needs no warehouse."""

    turbine_id: str

    def compute(self) -> Any:
        raise NotImplementedError


def compute_all(jobs: list[Job]) -> list[Any]:
    return [job.compute() for job in jobs]
