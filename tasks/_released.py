"""Released tasks and steps that the flows no longer use, each on top of its successor.

The scoring steps were released with frames in their jobs and results, where the flows pass arrays.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from rimewatch.alarms._messages.delivery import deliver_threads
from rimewatch.fields._frames.columns import Columns
from rimewatch.pipeline._steps.scoring import Scored
from tasks._deliver.notify import collect_messages, record_delivery
from tasks._engine.declare import writer_task
from tasks._engine.job import Job, compute_all
from tasks._icing import score
from tasks._methods import tiger_score
from warehouse._db.runs import Run


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}")
def compute(jobs: list[Job], label: str) -> list[Any]:
    """Do these turbines' arithmetic, wherever the task runner puts it."""
    return compute_all(jobs)


@writer_task
def deliver(run: Run) -> None:
    """Send the outbox within one run. The flow lets go of the warehouse for the sending."""
    threads = collect_messages(run)
    record_delivery(run, threads, deliver_threads(threads))


class ScoringJob(score.ScoringJob):
    def compute(self) -> dict[str, Scored] | None:
        """Each method's results in the window; None if the window is too narrow to be exact."""
        stored = {method: Columns.of(rows) for method, rows in self.stored.items()}
        found = replace(self, stored=stored)._score()
        return {method: scored.frames() for method, scored in found.items()} if found else None


class Score(score.Score):
    @cached_property
    def changes(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.backlog.changes.groupby("turbine_id")))

    def load_jobs(self, items: Sequence[Any]) -> Any:
        """Through ``load``, which a program may override."""
        return [self.load(item) for item in items]

    def load(self, item: Any) -> ScoringJob:
        (found,) = super().load_jobs([item])
        job = ScoringJob(**vars(found))
        job.records.scada = job.records.scada.frame()
        job.records.neighbours = {name: own.frame() for name, own in job.records.neighbours.items()}
        job.stored = {name: own.assign(method=name).frame() for name, own in job.stored.items()}
        job.references = {
            number: replace(own, bins=own.bins.frame()) for number, own in job.references.items()
        }
        return job


class ProbabilityJob(tiger_score.ProbabilityJob):
    def compute(self) -> pd.DataFrame:
        return super().compute().frame()


class ScoreTiger(tiger_score.ScoreTiger):
    def load_jobs(self, items: Sequence[Any]) -> Any:
        """Through ``load``, which a program may override."""
        return [self.load(item) for item in items]

    def load(self, item: Any) -> ProbabilityJob:
        (found,) = super().load_jobs([item])
        records = replace(found.records, scada=found.records.scada.frame())
        reference = replace(found.reference, bins=found.reference.bins.frame())
        job = ProbabilityJob(found.turbine_id, records, found.forecasts, reference, found.site)
        job.model = found.model
        job.start = found.start
        job.end = found.end
        return job

    def save(self, job: tiger_score.ProbabilityJob, result: pd.DataFrame) -> None:
        super().save(job, Columns.of(result))
        self.end_task()
