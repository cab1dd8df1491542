"""Run a step's turbines through a Prefect task runner."""

from collections import deque
from typing import Any

from flows._workers.workers import workers_for
from rimewatch import progress
from tasks._engine.step import TurbineStep
from tasks._engine.workers import Submitted

#: A task and its queries cost more than a turbine's new rows do, so one task takes many turbines:
#: up to this many turbine-days, while every worker still gets its share.
_DAYS_PER_TASK = 1700
_TASKS_PER_WORKER = 4
_MOST_NAMED = 4


def fan_out(step: TurbineStep) -> None:
    """Work off the step's queue. A turbine that fails is noted, and the others go on.

    Results are saved in the order of the queue, so version numbers do not depend on timing.
    """
    if not step.queue:
        return
    flying: deque[Submitted] = deque()
    done = 0
    days = step.work_days()
    with workers_for(step.settings.workers, days, step.warehouse) as workers:
        tasks = max(days / _DAYS_PER_TASK, _TASKS_PER_WORKER * workers.width)
        size = max(1, round(len(step.queue) / tasks))

        def submit(jobs: list[Any]) -> Submitted:
            return workers.submit(jobs, f"{step.run.outcome.step} {_names(jobs)}")

        while step.queue or flying:
            waiting = len(step.queue) + sum(len(task.jobs) for task in flying)
            progress.advance(step.label, done, done + waiting)
            # Jobs in flight hold their data in memory, so there are only enough to keep all busy.
            while step.queue and len(flying) <= workers.width:
                items = [step.queue.popleft() for _ in range(min(size, len(step.queue)))]
                flying.append(submit(list(step.load_jobs(items))))
            task = flying.popleft()
            try:
                results = task.results()
            except Exception as error:
                if len(task.jobs) > 1:
                    # One by one, to find the turbine that failed.
                    flying.extendleft(reversed([submit([job]) for job in task.jobs]))
                    continue
                why = f"{type(error).__name__}: {error}"
                step.run.outcome.failed[task.jobs[0].turbine_id] = why
            else:
                for job, result in zip(task.jobs, results, strict=True):
                    step.save(job, result)
                step.end_task()
            done += len(task.jobs)
    progress.advance(step.label, done, done)


def _names(jobs: list[Any]) -> str:
    if len(jobs) > _MOST_NAMED:
        return f"{len(jobs)} turbines, {jobs[0].turbine_id} to {jobs[-1].turbine_id}"
    return ", ".join(job.turbine_id for job in jobs)
