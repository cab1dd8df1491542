"""Load inbox files through the gate. Each batch of files commits whole or not at all."""

import functools
import json
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from expectations.gate import Gated
from rimewatch import progress
from rimewatch._names.text import as_text
from rimewatch.errors import InputError
from rimewatch.fields import REQUIRED
from rimewatch.operating_state._logs.logbook import LOG_INBOXES
from rimewatch.operating_state._rating.rated import rated_doubts
from rimewatch.operating_state.status import unlisted_productive
from rimewatch.quality.checks import CURVE_CHECK
from rimewatch.readers import Reading, read_weather
from rimewatch.readers._kinds.weather import usable_weather
from rimewatch.settings.reading import InputSettings
from tasks._engine.declare import writer_task
from tasks._engine.workers import Workers
from tasks._ingest.gating import Gating
from tasks._ingest.scada_jobs import faults_as_refusals
from tasks._ingest.scada_reading import read_files, some_of
from warehouse._db.runs import Run
from warehouse._db.store import now
from warehouse._db.tables import Finding, Quarantine, Validation
from warehouse._inbox import files
from warehouse._inbox.files import InboxFile
from warehouse._inbox.renaming import apply_renames
from warehouse._inputs import measurements

#: Enough rows to make Great Expectations' cost per batch small, and few enough for memory.
_BATCH_ROWS = 250_000
_MOST_NAMED = 10
_Contents = TypeVar("_Contents")
Read = tuple[InboxFile, Reading]


class Arrivals:
    """The files of one run, and what became of them."""

    def __init__(self, due: list[InboxFile]) -> None:
        self.due = due
        self.loaded: list[InboxFile] = []
        self.refused: list[InboxFile] = []

    def of(self, inbox: str) -> list[InboxFile]:
        return [file for file in self.due if file.inbox == inbox]


@writer_task
def find_files(run: Run) -> Arrivals:
    """The files to load. Those loaded under other settings are taken out first."""
    files.keep_earlier_files(run)
    apply_renames(run)
    due = files.due_files(
        run, ("weather", "scada", "forecasts", "prices", *LOG_INBOXES, *files.RECORDING_INBOXES)
    )
    if stale := [
        file
        for file in due
        if file.was == files.LOADED and file.inbox not in files.RECORDING_INBOXES
    ]:
        run.outcome.notes.append(f"Reading settings changed: {len(stale)} files are read again.")
        files.unload(run, stale)
        run.warehouse.commit()
    run.warehouse.session.commit()
    return Arrivals(due)


def each_readable(
    run: Run, arrivals: Arrivals, inbox: str, read: Callable[[Path, InputSettings], _Contents]
) -> Iterator[tuple[InboxFile, _Contents]]:
    """The inbox's due files, less those it refuses. Each commits when the caller has stored it."""
    for file in arrivals.of(inbox):
        files.forget(run.warehouse, [file.file_id])
        try:
            with faults_as_refusals(), files.readable(run.site, file) as path:
                contents = read(path, run.settings._input_of(file.name))
        except (InputError, PermissionError) as error:
            refuse(run, arrivals, file, error)
            continue
        yield file, contents
        accept(run, arrivals, file)
        run.warehouse.commit()


def note_reading(run: Run, file: InboxFile, reading: Reading, stamps: pd.Series) -> None:
    """Before its rows are stored. ``stamps`` are the times of those that are kept."""
    record_finding(run, file, "readable", len(reading.frame), reading.unreadable)
    file.rows = len(stamps)
    file.mapping = reading.mapping
    file.notes = list(reading.notes)
    file.stretch_over(stamps)
    credit(run, [file])


@writer_task
def load_weather(run: Run, arrivals: Arrivals) -> None:
    def read(path: Path, settings: InputSettings) -> tuple[Reading, pd.DataFrame, pd.DataFrame]:
        reading = read_weather(path, settings)
        return reading, *usable_weather(reading.frame)

    for file, (reading, kept, impossible) in each_readable(run, arrivals, "weather", read):
        held = impossible[["line", "timestamp"]].assign(
            field="temperature_c",
            value=impossible["temperature_c"].astype(str),
            reason="temperature_c is outside its physical range",
        )
        note_reading(run, file, reading, kept["timestamp"])
        record_finding(run, file, "temperature_c_in_range", len(reading.frame), held)
        measurements.store_weather(run, kept, file.file_id)


@writer_task
def load_scada(run: Run, arrivals: Arrivals, workers: Workers | None = None) -> None:
    """With ``workers``, they read and validate, and this process only stores."""
    due = arrivals.of("scada")
    if not due:
        return
    batch: list[Read] = []
    partial: list[Read] = []
    gating = Gating(run, workers)
    for done, (file, parts) in enumerate(read_files(run, due, workers)):
        progress.advance("Loading SCADA files", done, len(due))
        try:
            head = list(islice(parts, 2))
        except (InputError, PermissionError) as error:
            refuse(run, arrivals, file, error)
            continue
        if len(head) == 1:
            # A file of some channels waits for the end, where it meets the files with the others.
            whole = all(name in head[0].frame for name in REQUIRED)
            (batch if whole else partial).append((file, head.pop()))
        if head or sum(len(reading.frame) for _, reading in batch) >= _BATCH_ROWS:
            _load_batch(run, arrivals, gating, batch)
            batch = []
        if head:
            _load_large(run, arrivals, gating, file, chain(_draining(head), parts))
    _load_batch(run, arrivals, gating, batch + partial)
    gating.finish()
    progress.advance("Loading SCADA files", len(due), len(due))


def credit(run: Run, arrived: Sequence[InboxFile]) -> None:
    """Name these files as the cause of what changes now. One that is read again is no cause."""
    names = list(dict.fromkeys(file.name for file in arrived if not file.earlier_place))
    run.file_names = {file.file_id: file.name for file in arrived if not file.earlier_place}
    run.changed_by = f"file {some_of(names, _MOST_NAMED)}" if names else None


def _draining(parts: list[Reading]) -> Iterator[Reading]:
    while parts:
        yield parts.pop(0)


def _load_batch(run: Run, arrivals: Arrivals, gating: Gating, batch: Sequence[Read]) -> None:
    def store(gated: Gated, stored: pd.DataFrame | None) -> None:
        files.forget(run.warehouse, [file.file_id for file, _ in batch if file.was])
        _store(run, batch, gated, stored)
        for number, (file, _) in enumerate(batch):
            if number in gated.verdict.refusals:
                _record_refusal(run, arrivals, file, gated.verdict.refusals[number])
            else:
                accept(run, arrivals, file)
        run.warehouse.commit()

    if batch:
        label = f"validate {some_of([file.name for file, _ in batch])}"
        gating.add([reading for _, reading in batch], label, store)


def _load_large(
    run: Run, arrivals: Arrivals, gating: Gating, file: InboxFile, parts: Iterator[Reading]
) -> None:
    def store(group: list[Reading], gated: Gated, stored: pd.DataFrame | None) -> None:
        _store(run, [(file, part) for part in group], gated, stored)
        for number, why in gated.verdict.refusals.items():
            raise InputError(f"{group[number].part}: {why}".removeprefix(": "))

    gating.finish()
    files.forget(run.warehouse, [file.file_id])
    try:
        for group in _grouped(parts):
            gating.add(group, f"validate {file.name}", functools.partial(store, group))
        gating.finish()
    except InputError as error:
        gating.abandon()
        run.warehouse.session.rollback()
        refuse(run, arrivals, file, error)
        return
    accept(run, arrivals, file)
    run.warehouse.commit()


def _grouped(parts: Iterator[Reading]) -> Iterator[list[Reading]]:
    """An archive's small members pass the gate together, and so do those with some channels
    each."""
    group, rows = list[Reading](), 0
    for part in parts:
        group.append(part)
        rows += len(part.frame)
        whole = all(name in part.frame for name in REQUIRED)
        if rows >= (_BATCH_ROWS if whole else 8 * _BATCH_ROWS):
            yield group
            group, rows = [], 0
    if group:
        yield group


def _store(run: Run, batch: Sequence[Read], gated: Gated, stored: pd.DataFrame | None) -> None:
    """Store what is kept, what is quarantined and the findings."""
    warehouse = run.warehouse
    verdict = gated.verdict
    ids = np.array([file.file_id for file, _ in batch])

    def named(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(file_id=ids[frame["file"].to_numpy(dtype=int)]).drop(columns="file")

    credit(run, [file for n, (file, _) in enumerate(batch) if n not in verdict.refusals])
    for frame in verdict.kept:
        for number, stamps in frame.groupby("file")["timestamp"]:
            batch[number][0].stretch_over(stamps)
    if verdict.kept:
        measurements.store_scada(run, [named(frame) for frame in verdict.kept], stored)
    warehouse.append(Quarantine, named(verdict.quarantine))
    warehouse.append(Finding, named(verdict.quality))
    names = ", ".join(dict.fromkeys(file.name for file, _ in batch))
    record_validation(run, int(ids[0]), names, gated.validation)
    held = verdict.quarantine["file"].value_counts()
    kept = pd.concat([frame["file"] for frame in verdict.kept] or [pd.Series()]).value_counts()
    for number, (file, reading) in enumerate(batch):
        file.rows += int(kept.get(number, 0))
        file.quarantined += int(held.get(number, 0))
        file.turbine_ids.update(reading.frame["turbine_id"].unique())
        file.mapping = reading.mapping
        file.inferred_units |= reading.inferred_units
        file.notes += reading.notes
    misread = verdict.quarantine[verdict.quarantine["expectation"] == CURVE_CHECK.name]
    for number, count in misread["file"].value_counts().items():
        run.outcome.warnings.append(
            f"{batch[number][0].name}: in {count:,} rows {CURVE_CHECK.reason}, and is set aside."
        )
    for frame in verdict.kept:
        run.outcome.warnings += unlisted_productive(frame, run.settings.status)
        run.outcome.warnings += rated_doubts(frame, run.settings)


def record_validation(run: Run, file_id: int, summary: str, validation: Any) -> None:
    """Great Expectations' own result for a batch, under its first file."""
    record = pd.DataFrame({"summary": [summary], "state": json.dumps(validation)})
    run.warehouse.append(Validation, record, run_id=run.run_id, file_id=file_id, created_utc=now())


def record_finding(run: Run, file: InboxFile, name: str, checked: int, held: pd.DataFrame) -> None:
    """Record one check of a file, and quarantine what failed it."""
    finding = pd.DataFrame({"expectation": [name], "checked": checked, "failed": len(held)})
    run.warehouse.append(Finding, finding, file_id=file.file_id)
    run.warehouse.append(Quarantine, held, file_id=file.file_id, expectation=name)
    file.quarantined += len(held)


def accept(run: Run, arrivals: Arrivals, file: InboxFile) -> None:
    files.record_file(run, file)
    arrivals.loaded.append(file)
    run.outcome.notes += file.notes


def refuse(run: Run, arrivals: Arrivals, file: InboxFile, error: Exception) -> None:
    """Refuse a file that could not be read, and commit."""
    files.forget(run.warehouse, [file.file_id])
    finding = pd.DataFrame({"expectation": ["readable"], "checked": 1, "failed": 1})
    run.warehouse.append(Finding, finding, file_id=file.file_id)
    _record_refusal(run, arrivals, file, str(error).replace(f"{run.site.folder}{os.sep}", ""))
    run.warehouse.commit()


def _record_refusal(run: Run, arrivals: Arrivals, file: InboxFile, why: str) -> None:
    why = as_text(why)
    files.record_file(run, file, why)
    arrivals.refused.append(file)
    if file.was != files.REFUSED:
        run.outcome.refused[file.name] = why
    run.outcome.warnings.append(f"Refused {file.name}: {why}")


def describe(arrivals: Arrivals) -> str:
    """One line on what was loaded."""
    loaded = arrivals.loaded
    if not arrivals.due:
        return "no new files"
    return (
        f"{len(loaded)} of {len(arrivals.due)} files loaded, {sum(f.rows for f in loaded):,} rows, "
        f"{sum(f.quarantined for f in loaded):,} values or rows quarantined"
    )
