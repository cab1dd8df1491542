"""The records and the rows of a file that is taken out, and the models that learnt from it."""

import json
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rimewatch.errors import InputError
from warehouse._db.runs import Run
from warehouse._inbox.kept import kept_path
from warehouse._inputs import recordings
from warehouse._results import changes

_EARLIEST = pd.Timestamp("1900", tz="UTC")
_LATEST = pd.Timestamp("2200", tz="UTC")
#: Each inbox's table, and the column of time by which its rows are replayed.
_ROWS = {
    "scada": ("scada", "timestamp"),
    "weather": ("weather", "timestamp"),
    "prices": ("prices", "timestamp"),
    "forecasts": ("forecasts", "issued_utc"),
}
_OF_LOGS = ("entries", "start_utc")
_VOID = "it learnt from a file that was withdrawn"


@dataclass(frozen=True)
class Loaded:
    """A file's record. One of format 1 has no known span, and so reaches over all time."""

    file_id: int
    inbox: str
    name: str
    sha256: str
    status: str
    run_id: int
    turbine_ids: frozenset[str]
    first: pd.Timestamp
    last: pd.Timestamp


def _records(run: Run, condition: str, **values: Any) -> list[Loaded]:
    """In the order in which they were loaded."""
    found = run.warehouse.frame(
        f"FROM files WHERE {condition} ORDER BY run_id, coalesce(load_order, file_id)", **values
    )
    return [
        Loaded(
            int(row.file_id),
            row.inbox,
            row.file_name,
            row.sha256,
            row.file_status,
            int(row.run_id),
            frozenset(map(run.settings._current_name, json.loads(row.turbine_ids))),
            _EARLIEST if pd.isna(row.first_utc) else row.first_utc,
            _LATEST if pd.isna(row.last_utc) else row.last_utc,
        )
        for row in found.itertuples()
    ]


def table_of(inbox: str) -> str:
    return _ROWS.get(inbox, _OF_LOGS)[0]


def editions(run: Run, name: str) -> list[Loaded]:
    """Every content that has been read under this name, oldest first."""
    return _records(run, "file_name = $name", name=name)


def find(run: Run, given: str, statuses: tuple[str, ...]) -> Loaded:
    """By its path under the inbox, by the end of that path, or by its id. The latest edition."""
    found = _records(run, "file_name = $given", given=given) or _records(
        run, "ends_with(file_name, '/' || $given) OR file_id::VARCHAR = $given", given=given
    )
    names = sorted({one.name for one in found})
    if not names:
        raise InputError(
            f"The site has read no file {given!r}. "
            '`rimewatch query SITE "SELECT file_id, file_name FROM files"` lists them.'
        )
    if len(names) > 1:
        raise InputError(f"{given!r} could be {' or '.join(names[:5])}. Give the whole of one.")
    # The same command, given twice, must not go on to an earlier edition.
    if found[-1].status not in statuses:
        earlier = " An earlier edition is withdrawn by its file_id." * (len(found) > 1)
        raise InputError(f"{names[0]} is {found[-1].status}, so there is nothing to do.{earlier}")
    return found[-1]


def set_status(run: Run, file: Loaded, status: str, reason: str | None) -> None:
    run.warehouse.execute(
        "UPDATE files SET file_status = $status, reason = $reason WHERE file_id = $id",
        status=status,
        reason=reason,
        id=file.file_id,
    )
    for table in ("quarantine", "data_quality"):
        run.warehouse.execute(f"DELETE FROM {table} WHERE file_id = $id", id=file.file_id)


def end_before(run: Run, file: Loaded, time: pd.Timestamp) -> None:
    """The file speaks for nothing from this time on."""
    last = time - pd.Timedelta(microseconds=1)
    run.warehouse.execute(
        "UPDATE files SET last_utc = $last WHERE file_id = $id", last=last, id=file.file_id
    )


def clear(run: Run, file: Loaded, start: pd.Timestamp, end: pd.Timestamp) -> list[Loaded]:
    """Delete a stretch of rows: the file's, and those of the files that can be read again.

    Returns those others. What the file displaced is in them.
    """
    overlapping = _records(
        run,
        "inbox = $inbox AND file_status = 'loaded' AND file_id != $id "
        "AND coalesce(first_utc <= $end AND last_utc >= $start, true)",
        inbox=file.inbox,
        id=file.file_id,
        start=start,
        end=end,
    )
    others = [
        one for one in overlapping if file.inbox != "scada" or one.turbine_ids & file.turbine_ids
    ]
    lost = [one.name for one in others if not kept_path(run.site, one.sha256).exists()]
    if lost:
        run.outcome.warnings.append(
            f"There is no kept copy of {', '.join(lost[:5])}. Any rows there that {file.name} "
            "replaced cannot be restored."
        )
    others = [one for one in others if kept_path(run.site, one.sha256).exists()]
    table, time = _ROWS.get(file.inbox, _OF_LOGS)
    turbines = {"turbines": sorted(file.turbine_ids)} if file.inbox == "scada" else {}
    run.warehouse.execute(
        f"DELETE FROM {table} WHERE list_contains($ids, file_id) AND {time} BETWEEN $start AND $end"
        + " AND list_contains($turbines, turbine_id)" * bool(turbines),
        ids=[one.file_id for one in (file, *others)],
        start=start,
        end=end,
        **turbines,
    )
    return others


def remove_recordings(run: Run, file: Loaded) -> dict[str, str]:
    """Returns the path of each one's samples, with its turbine. Those displaced become due."""
    warehouse = run.warehouse
    own = warehouse.frame("FROM recordings WHERE file_id = $id", id=file.file_id)
    recordings.drop_results(warehouse, own["recording_id"], recordings.OF_RECORDING)
    # A sidecar has no recordings of its own, and those that it described are read again.
    warehouse.execute(
        "UPDATE files SET settings_key = 'due' WHERE inbox = $inbox AND file_status = 'loaded' "
        "AND rows > 0 AND (($is_sidecar AND starts_with(file_name, $folder)) "
        "OR rows > (SELECT count(*) FROM recordings WHERE recordings.file_id = files.file_id))",
        inbox=file.inbox,
        is_sidecar=own.empty,
        folder=file.name.rpartition("/")[0],
    )
    return dict(zip(own["waveform_path"], own["turbine_id"], strict=True))


def void_models(run: Run, file: Loaded, turbine_ids: list[str], pattern: str) -> None:
    """Go back to the versions from before the file, and have their results worked out again.

    ``pattern`` is a regular expression for the models' names. A pinned version stays.
    """
    warehouse = run.warehouse
    void = warehouse.frame(
        "SELECT version, turbine_id, model FROM versions WHERE run_id > $since "
        "AND (list_contains($turbines::VARCHAR[], turbine_id) OR turbine_id = '*') "
        "AND regexp_full_match(model, $pattern) AND last_utc >= $first "
        "AND version NOT IN (SELECT version FROM activations WHERE pinned)",
        since=file.run_id,
        turbines=turbine_ids,
        pattern=pattern,
        first=file.first,
    )
    warehouse.execute(
        "DELETE FROM alarms WHERE source = 'reference' AND run_id > $since "
        "AND list_contains($turbines::VARCHAR[], turbine_id) AND $of_references",
        since=file.run_id,
        turbines=turbine_ids,
        of_references=bool(re.fullmatch(pattern, "reference")),
    )
    if void.empty:
        return
    numbers = void["version"].tolist()
    judged = warehouse.frame(
        "SELECT turbine_id, min(timestamp) AS start_utc, max(timestamp) AS end_utc FROM intervals "
        "WHERE list_contains($void, reference_version) OR list_contains($void, model_version) "
        "GROUP BY turbine_id",
        void=numbers,
    )
    changes.record(run, judged, changes.WITHDRAWN, restate="current")
    warehouse.execute(
        "UPDATE versions SET objection = $why WHERE list_contains($void, version)",
        why=_VOID,
        void=numbers,
    )
    warehouse.execute("DELETE FROM activations WHERE list_contains($void, version)", void=numbers)
    for table in ("probabilities", "vibration_health", "flap_health"):
        warehouse.execute(
            f"DELETE FROM {table} WHERE list_contains($void, model_version)", void=numbers
        )
    # With no cursor, a step builds anew. That is for those that have no version to go back to.
    with warehouse.offering(void):
        warehouse.execute(
            "DELETE FROM cursors USING (FROM offered ANTI JOIN activations USING (turbine_id, "
            "model)) AS bare WHERE cursors.turbine_id = bare.turbine_id AND step = model"
        )
