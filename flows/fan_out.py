"""Run a step's turbines through a Prefect task runner."""

import gc
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.futures import PrefectFuture

from flows.workers import task_runner
from rimewatch import progress
from tasks.declare import Job, compute
from tasks.step import TurbineStep


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Make a full collection cheap: it passes over the millions of objects that imports made."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def fan_out(step: TurbineStep) -> None:
    """Work off the step's queue. A turbine that fails is noted, and the others go on.

    Results are saved in the order of the queue, so version numbers do not depend on timing.
    """
    if not step.queue:
        return
    flying: deque[tuple[Job, PrefectFuture[Any]]] = deque()
    done = 0
    with (
        task_runner(step.settings.workers, step.work_days()) as (runner, width),
        _old_objects_frozen(),
    ):
        while step.queue or flying:
            progress.advance(step.label, done, done + len(flying) + len(step.queue))
            # Jobs in flight hold their data in memory, so there are only enough to keep all busy.
            while step.queue and len(flying) < 2 * width:
                job = step.load(step.queue.popleft())
                label = f"{step.run.outcome.step} {job.turbine_id}"
                flying.append((job, runner.submit(compute, {"job": job, "label": label})))
            job, future = flying.popleft()
            try:
                result = future.result()
            except Exception as error:
                step.run.outcome.failed[job.turbine_id] = f"{type(error).__name__}: {error}"
            else:
                step.save(job, result)
            done += 1
            # Prefect keeps a task's input and result in reference cycles.
            gc.collect()
    progress.advance(step.label, done, done)
