"""Released functions that the product no longer uses, each on top of its successor."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from rimewatch.operating_state._logs.logbook import turbines_meant
from rimewatch.pipeline._steps.prepare import Records
from rimewatch.reference import Reference
from warehouse._db.store import Warehouse
from warehouse._inputs import entries, measurements
from warehouse._inputs.measurements import LATEST
from warehouse._inputs.stretches import stored_frame
from warehouse._models import versions
from warehouse._results import changes, results


def read_records(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp = LATEST
) -> Records:
    """What is stored about one turbine from ``start`` to just before ``end``."""
    (records,) = measurements.read_all_records(warehouse, [(turbine_id, start, end)])
    return measurements.in_frames(records)


def logged_turbines(warehouse: Warehouse) -> list[str]:
    """The turbines that have an event log."""
    turbine_ids = changes.spans(warehouse).keys()
    logs = [log for log in entries.logs(warehouse) if log[2] == "events"]
    return sorted({name for log in logs for name in turbines_meant(*log, turbine_ids)})


def stored_intervals(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """What a re-scoring needs of the stored intervals, of every method."""
    (rows,) = results.read_intervals(warehouse, [(turbine_id, start, end)])
    return stored_frame(rows)


def load_references(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, Reference]:
    """Those among these that are stored."""
    return {
        number: replace(reference, bins=reference.bins.frame())
        for number, reference in versions.read_references(warehouse, numbers).items()
    }


def loads(warehouse: Warehouse, number: int) -> bool:
    """Whether this release can load a detector."""
    return bool(versions.load_detectors(warehouse, [number]))
