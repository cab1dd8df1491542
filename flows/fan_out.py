"""Run a step's turbines through a Prefect task runner."""

import gc
from collections import deque
from typing import Any

from prefect.futures import PrefectFuture

from flows.memory import old_objects_frozen
from flows.workers import task_runner
from rimewatch import progress
from tasks.declare import Job, compute
from tasks.step import TurbineStep

#: A task in another process costs as much as a turbine's daily work, so in a large fleet one task
#: takes several turbines: up to this many turbine-days, while every worker still gets its share.
_DAYS_PER_TASK, _TASKS_PER_WORKER = 1700, 8


def fan_out(step: TurbineStep) -> None:
    """Work off the step's queue. A turbine that fails is noted, and the others go on.

    Results are saved in the order of the queue, so version numbers do not depend on timing.
    """
    if not step.queue:
        return
    flying: deque[tuple[list[Job], PrefectFuture[Any]]] = deque()
    done, days = 0, step.work_days()
    with task_runner(step.settings.workers, days) as (runner, width), old_objects_frozen():
        tasks = max(days / _DAYS_PER_TASK, _TASKS_PER_WORKER * width)
        size = max(1, int(len(step.queue) / tasks))

        def submit(jobs: list[Job]) -> tuple[list[Job], PrefectFuture[Any]]:
            label = f"{step.run.outcome.step} {', '.join(job.turbine_id for job in jobs)}"
            return jobs, runner.submit(compute, {"jobs": jobs, "label": label})

        while step.queue or flying:
            waiting = len(step.queue) + sum(len(jobs) for jobs, _ in flying)
            progress.advance(step.label, done, done + waiting)
            # Jobs in flight hold their data in memory, so there are only enough to keep all busy.
            while step.queue and len(flying) < 2 * width:
                items = [step.queue.popleft() for _ in range(min(size, len(step.queue)))]
                flying.append(submit([step.load(item) for item in items]))
            jobs, future = flying.popleft()
            try:
                results = future.result()
            except Exception as error:
                if len(jobs) > 1:
                    # One by one, to find the turbine that failed.
                    flying.extendleft(reversed([submit([job]) for job in jobs]))
                    continue
                step.run.outcome.failed[jobs[0].turbine_id] = f"{type(error).__name__}: {error}"
            else:
                for job, result in zip(jobs, results, strict=True):
                    step.save(job, result)
            done += len(jobs)
            # Prefect keeps a task's input and result in reference cycles.
            gc.collect()
    progress.advance(step.label, done, done)
