"""Store and read the entries of logs, labels and exclusions."""

import pandas as pd

from rimewatch.operating_state._logs.logbook import (
    ENTRY_COLUMNS,
    by_turbine,
    merge_entries,
    turbines_meant,
)
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._db.tables import Entry
from warehouse._results import changes


def store_entries(run: Run, entries: pd.DataFrame, file_id: int) -> list[str]:
    """Add a log's entries. Returns the names in it that stand for no turbine."""
    warehouse = run.warehouse
    with warehouse.offering(merge_entries([entries[ENTRY_COLUMNS]])):
        new = warehouse.frame(sql("new_entries"))
    warehouse.replace(Entry, new.drop(columns="revised"), file_id=file_id)
    turbine_ids = changes.spans(warehouse).keys()
    for turbine_id, own in by_turbine(new, turbine_ids)[0].items():
        # An entry that is open, or may have been, reaches to the end of the data.
        end = None if (own["end_utc"].isna() | own["revised"]).any() else own["end_utc"].max()
        start = own["start_utc"].min() - pd.Timedelta(hours=1)
        changes.record_everywhere(run, "log entries", start, end, [turbine_id])
    return by_turbine(entries, turbine_ids)[1]


def logs(warehouse: Warehouse) -> list[tuple[str, bool, str]]:
    """Each name that a log uses, whether that is only its file's, and the log's inbox."""
    query = "SELECT DISTINCT turbine_id, named_by_file, inbox FROM entries"
    return warehouse.execute(query).fetchall()


def read_entries(
    warehouse: Warehouse, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame | None:
    """The entries that can touch one turbine's rows from ``start`` to ``end``."""
    stored = logs(warehouse)
    if not stored:
        return None
    turbine_ids = changes.spans(warehouse).keys()
    names = [log[0] for log in stored if turbine_id in turbines_meant(*log, turbine_ids)]
    found = warehouse.frame(sql("entries_between"), names=names, start=start, end=end)
    return by_turbine(found, turbine_ids)[0].get(turbine_id)
