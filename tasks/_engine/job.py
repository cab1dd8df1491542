"""A worker's job. This module loads quickly, because every worker process starts with it."""

from typing import Any


class Job:
    """One turbine's work, with all the data that it needs, so that a worker needs no warehouse.

    Subclasses are plain classes: Prefect would walk through every field of a dataclass.
    """

    turbine_id: str

    def compute(self) -> Any:
        raise NotImplementedError

    def _compute_for_saving(self) -> Any:
        """The result in any form that the step's ``save`` takes, which may be a cheaper one."""
        return self.compute()


def compute_all(jobs: list[Job]) -> list[Any]:
    return [job._compute_for_saving() for job in jobs]
