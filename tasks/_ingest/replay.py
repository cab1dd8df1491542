"""Take a file's rows out, and put back what the other files say about that time."""

from dataclasses import replace

import pandas as pd

from rimewatch.operating_state._logs.logbook import LOG_INBOXES
from rimewatch.pipeline._steps.prepare import WEATHER_MAX_AGE_HOURS
from rimewatch.quality.batch import CONTEXT_HOURS, assemble
from rimewatch.quality.checks import checks_for, find_failures
from rimewatch.quality.split import split
from rimewatch.readers import Reading, read_log, read_scada, read_weather
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.readers._kinds.prices import read_prices
from rimewatch.readers._kinds.weather import usable_weather
from rimewatch.reference.neighbours import candidates
from warehouse._db.runs import Run
from warehouse._inbox import files, withdrawing
from warehouse._inbox.files import InboxFile
from warehouse._inbox.kept import kept_path, unpacked
from warehouse._inbox.withdrawing import Loaded
from warehouse._inputs import entries, measurements
from warehouse._inputs.forecasts import store_forecasts
from warehouse._inputs.known_curves import known_curves
from warehouse._inputs.prices import store_prices
from warehouse._results import changes

_CONTEXT = pd.Timedelta(hours=CONTEXT_HOURS)
_WEATHER_AGE = pd.Timedelta(hours=WEATHER_MAX_AGE_HOURS)
_LONGEST_FORECAST = pd.Timedelta(days=16)


def take_out(run: Run, file: Loaded, reason: str, start: pd.Timestamp | None = None) -> list[str]:
    """All of a table file, or its rows from ``start`` on. Returns the turbines that it bore on."""
    start = start or file.first
    # The check for frozen sensors looks back, so the file has had a say in the rows after it.
    end = file.last + _CONTEXT if file.inbox == "scada" else file.last
    spans = changes.spans(run.warehouse)
    touched = list(spans)
    if file.inbox == "scada":
        near = candidates(run.settings, spans)
        touched = [name for name in spans if file.turbine_ids & {name, *near[name]}]
    if file.inbox == "forecasts":
        changes.record_everywhere(run, changes.FORECAST, start, end + _LONGEST_FORECAST)
    else:
        # An entry may last until the data ends.
        until = None if file.inbox in LOG_INBOXES else end + _WEATHER_AGE
        changes.record_everywhere(run, reason, start - pd.Timedelta(hours=1), until, touched)
    for other in withdrawing.clear(run, file, start, end):
        _replay(run, other, max(start, other.first), min(end, other.last), file.turbine_ids)
    if file.inbox == "prices":
        run.warehouse.state.priced_by = run.changed_by
    if file.inbox == "scada":
        changes.recount_spans(run.warehouse)
    return touched


def _replay(
    run: Run, file: Loaded, start: pd.Timestamp, end: pd.Timestamp, turbine_ids: frozenset[str]
) -> None:
    def within(frame: pd.DataFrame, column: str) -> pd.DataFrame:
        return frame[frame[column].between(start, end)]

    settings = run.settings._input_of(file.name)
    known = files.known_so_far(run)
    with unpacked(run.site, file.name, file.sha256) as path:
        if file.inbox == "scada":
            for part in read_scada(path, settings, known):
                rows = within(part.frame, "timestamp")
                _store_scada(run, rows[rows["turbine_id"].isin(turbine_ids)], file.file_id)
        elif file.inbox == "weather":
            rows = usable_weather(read_weather(path, settings).frame)[0]
            measurements.store_weather(run, within(rows, "timestamp"), file.file_id)
        elif file.inbox == "prices":
            rows = read_prices(path, settings, run.settings.losses.currency).frame
            store_prices(run, within(rows, "timestamp"), file.file_id)
        elif file.inbox == "forecasts":
            if len(rows := within(read_forecasts(path, settings).frame, "issued_utc")):
                store_forecasts(run, rows, file.file_id)
        elif len(rows := within(read_log(path, settings, file.inbox, known).frame, "start_utc")):
            entries.store_entries(run, rows, file.file_id)


def _store_scada(run: Run, rows: pd.DataFrame, file_id: int) -> None:
    """The file has passed the gate once. The same checks set the same values aside again."""
    if rows.empty:
        return
    reading = Reading(rows.reset_index(drop=True), {})
    stored = measurements.stored_around(run.warehouse, [reading.frame])
    curves = known_curves(run.warehouse, [reading.frame])
    batch = assemble([reading.frame], run.settings, stored, has_weather=True, curves=curves)
    checks = [replace(one, refuse_share=1) for one in checks_for(batch.columns) if one.refuse_share]
    kept = split([reading], batch, checks, find_failures(batch, checks)).kept
    if kept:
        named = [frame.drop(columns="file").assign(file_id=file_id) for frame in kept]
        measurements.store_scada(run, named, stored)


def replace_earlier_edition(run: Run, file: InboxFile) -> None:
    """An edited log replaces its old entries. One that has moved on in time, as a rolling export
    does, replaces only those from its own start on."""
    for old in withdrawing.editions(run, file.name):
        if old.status != files.LOADED or old.file_id == file.file_id:
            continue
        first, last = file.first_utc, file.last_utc
        # Labels and exclusions are written by people, and never roll.
        if file.inbox == "events" and first and last and first > old.first and last > old.last:
            if first <= old.last:
                take_out(run, old, "log entries", first)
                withdrawing.end_before(run, old, first)
        else:
            take_out(run, old, "log entries")
            withdrawing.set_status(run, old, files.REPLACED, f"edited, and now file {file.file_id}")


def put_back(run: Run, log: Loaded) -> None:
    """Load an earlier edition of a log whole again."""
    if not kept_path(run.site, log.sha256).exists():
        return
    with unpacked(run.site, log.name, log.sha256) as path:
        settings = run.settings._input_of(log.name)
        rows = read_log(path, settings, log.inbox, files.known_so_far(run)).frame
    withdrawing.set_status(run, log, files.LOADED, None)
    if len(rows):
        entries.store_entries(run, rows, log.file_id)
        withdrawing.end_before(run, log, rows["start_utc"].max() + pd.Timedelta(microseconds=1))
