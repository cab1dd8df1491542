"""Pass batches through the gate on the workers, with the result of doing so one by one."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from expectations.gate import Gated
from rimewatch.readers import Reading
from tasks._engine.workers import Submitted, Workers
from tasks._ingest.scada_jobs import GateJob
from warehouse._db.runs import Run
from warehouse._inputs import measurements
from warehouse._inputs.known_curves import known_curves

#: Stores a batch, given its verdict and the stored rows that it was judged with.
Store = Callable[[Gated, pd.DataFrame | None], None]


@dataclass
class _Flying:
    stretches: pd.DataFrame
    task: Submitted
    store: Store


class Gating:
    """A batch is judged with the rows stored round it, so it waits for any that bring such rows."""

    def __init__(self, run: Run, workers: Workers | None) -> None:
        self._run = run
        self._workers = workers
        self._flying: deque[_Flying] = deque()

    def add(self, readings: Sequence[Reading], label: str, store: Store) -> None:
        """``store`` is called now or later, in the order of the batches."""
        warehouse = self._run.warehouse
        frames = [reading.frame for reading in readings]
        stretches = measurements.stretches_around(frames)
        while any(_overlap(stretches, earlier.stretches) for earlier in self._flying):
            self._store_next()
        stored = measurements.stored_within(warehouse, stretches)
        job = GateJob(readings, self._run.settings, stored, measurements.has_weather(warehouse))
        job.curves = known_curves(warehouse, frames)
        if self._workers is None:
            store(job.compute(), stored)
            return
        self._flying.append(_Flying(stretches, self._workers.submit([job], label), store))
        if len(self._flying) > self._workers.width:
            self._store_next()

    def finish(self) -> None:
        while self._flying:
            self._store_next()

    def abandon(self) -> None:
        """Store none of the batches that are still out."""
        self._flying.clear()

    def _store_next(self) -> None:
        batch = self._flying.popleft()
        (gated,) = batch.task.results()
        batch.store(gated, batch.task.jobs[0].stored)


def _overlap(later: pd.DataFrame, earlier: pd.DataFrame) -> bool:
    pairs = later.merge(earlier, on="turbine_id", suffixes=("", "_earlier"))
    starts_in_time = pairs["start_utc"] <= pairs["end_utc_earlier"]
    return bool((starts_in_time & (pairs["end_utc"] >= pairs["start_utc_earlier"])).any())
