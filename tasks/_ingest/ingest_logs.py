"""Load logs, labels, exclusions, forecasts and prices."""

from functools import partial
from pathlib import Path

from rimewatch.operating_state._logs.logbook import (
    LOG_INBOXES,
    by_file_note,
    describe_entries,
    unknown_turbines_note,
)
from rimewatch.readers import Reading, read_log
from rimewatch.readers._columns.known import Known
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.readers._kinds.prices import read_prices
from rimewatch.settings.reading import InputSettings
from tasks._engine.declare import writer_task
from tasks._ingest.ingest import Arrivals, each_readable, note_reading
from tasks._ingest.replay import replace_earlier_edition
from warehouse._db.runs import Run
from warehouse._inbox import files
from warehouse._inputs import entries
from warehouse._inputs.forecasts import store_forecasts
from warehouse._inputs.prices import store_prices


@writer_task
def load_logs(run: Run, arrivals: Arrivals) -> None:
    """After the SCADA files, which say what turbines there are."""

    def read(inbox: str, path: Path, settings: InputSettings) -> tuple[Reading, Known]:
        known = files.known_so_far(run)
        return read_log(path, settings, inbox, known), known

    for inbox in LOG_INBOXES:
        for file, (reading, known) in each_readable(run, arrivals, inbox, partial(read, inbox)):
            note_reading(run, file, reading, reading.frame["start_utc"])
            file.notes += describe_entries(reading.frame, run.settings.status)
            file.notes += by_file_note(reading.frame, known.turbines)
            replace_earlier_edition(run, file)
            if unknown := entries.store_entries(run, reading.frame, file.file_id):
                run.outcome.warnings.append(f"{file.name}: {unknown_turbines_note(unknown)}")


@writer_task
def load_forecasts(run: Run, arrivals: Arrivals) -> None:
    for file, reading in each_readable(run, arrivals, "forecasts", read_forecasts):
        note_reading(run, file, reading, reading.frame["issued_utc"])
        store_forecasts(run, reading.frame, file.file_id)


@writer_task
def load_prices(run: Run, arrivals: Arrivals) -> None:
    def read(path: Path, settings: InputSettings) -> Reading:
        return read_prices(path, settings, run.settings.losses.currency)

    for file, reading in each_readable(run, arrivals, "prices", read):
        note_reading(run, file, reading, reading.frame["timestamp"])
        store_prices(run, reading.frame, file.file_id)
