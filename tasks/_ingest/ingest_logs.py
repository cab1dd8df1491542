"""Load logs, labels, exclusions, forecasts and prices."""

from rimewatch.errors import InputError
from rimewatch.operating_state._logs.logbook import (
    LOG_INBOXES,
    by_file_note,
    describe_entries,
    unknown_turbines_note,
)
from rimewatch.readers import read_log
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.readers._kinds.prices import read_prices
from tasks._engine.declare import writer_task
from tasks._ingest.ingest import Arrivals, accept, credit, record_finding, refuse
from tasks._ingest.replay import replace_earlier_edition
from warehouse._db.runs import Run
from warehouse._inbox import files
from warehouse._inputs import entries
from warehouse._inputs.forecasts import store_forecasts
from warehouse._inputs.prices import store_prices


@writer_task
def load_logs(run: Run, arrivals: Arrivals) -> None:
    """After the SCADA files, which say what turbines there are."""
    for file in (file for inbox in LOG_INBOXES for file in arrivals.of(inbox)):
        files.forget(run.warehouse, [file.file_id])
        known = files.known_so_far(run)
        try:
            with files.readable(run.site, file) as path:
                reading = read_log(path, run.settings.input, file.inbox, known)
        except (InputError, PermissionError) as error:
            refuse(run, arrivals, file, error)
            continue
        record_finding(run, file, "readable", len(reading.frame), reading.unreadable)
        file.rows, file.mapping = len(reading.frame), reading.mapping
        file.notes = reading.notes + describe_entries(reading.frame, run.settings.status)
        file.notes += by_file_note(reading.frame, known.turbines)
        file.stretch_over(reading.frame["start_utc"])
        credit(run, [file])
        replace_earlier_edition(run, file)
        if unknown := entries.store_entries(run, reading.frame, file.file_id):
            run.outcome.warnings.append(f"{file.name}: {unknown_turbines_note(unknown)}")
        accept(run, arrivals, file)
        run.warehouse.commit()


@writer_task
def load_forecasts(run: Run, arrivals: Arrivals) -> None:
    for file in arrivals.of("forecasts"):
        files.forget(run.warehouse, [file.file_id])
        try:
            with files.readable(run.site, file) as path:
                reading = read_forecasts(path, run.settings.input)
        except (InputError, PermissionError) as error:
            refuse(run, arrivals, file, error)
            continue
        record_finding(run, file, "readable", len(reading.frame), reading.unreadable)
        file.rows, file.mapping, file.notes = len(reading.frame), reading.mapping, reading.notes
        file.stretch_over(reading.frame["issued_utc"])
        credit(run, [file])
        store_forecasts(run, reading.frame, file.file_id)
        accept(run, arrivals, file)
        run.warehouse.commit()


@writer_task
def load_prices(run: Run, arrivals: Arrivals) -> None:
    for file in arrivals.of("prices"):
        files.forget(run.warehouse, [file.file_id])
        try:
            with files.readable(run.site, file) as path:
                reading = read_prices(path, run.settings.input, run.settings.losses.currency)
        except (InputError, PermissionError) as error:
            refuse(run, arrivals, file, error)
            continue
        record_finding(run, file, "readable", len(reading.frame), reading.unreadable)
        file.rows, file.mapping, file.notes = len(reading.frame), reading.mapping, reading.notes
        file.stretch_over(reading.frame["timestamp"])
        credit(run, [file])
        store_prices(run, reading.frame, file.file_id)
        accept(run, arrivals, file)
        run.warehouse.commit()
