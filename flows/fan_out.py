"""Run a step's turbines through the flow's task runner."""

from collections import deque
from typing import Any

from prefect.futures import PrefectFuture

from rimewatch import progress
from tasks.declare import Job, compute
from tasks.step import TurbineStep

#: Jobs in flight hold their data in memory, so only this many are.
_IN_FLIGHT = 4


def fan_out(step: TurbineStep) -> None:
    """Work off the step's queue. A turbine that fails is noted, and the others go on.

    Results are saved in the order of the queue, so version numbers do not depend on timing.
    """
    flying: deque[tuple[Job, PrefectFuture[Any]]] = deque()
    done = 0
    while step.queue or flying:
        progress.advance(step.label, done, done + len(flying) + len(step.queue))
        while step.queue and len(flying) < _IN_FLIGHT:
            job = step.load(step.queue.popleft())
            flying.append((job, compute.submit(job, f"{step.run.outcome.step} {job.turbine_id}")))
        job, future = flying.popleft()
        try:
            result = future.result()
        except Exception as error:
            step.run.outcome.failed[job.turbine_id] = f"{type(error).__name__}: {error}"
        else:
            step.save(job, result)
        done += 1
    if done:
        progress.advance(step.label, done, done)
