"""Withdraw an inbox file, or take a withdrawal back."""

from rimewatch.errors import InputError
from rimewatch.operating_state._logs.logbook import LOG_INBOXES
from rimewatch.recordings.sidecars import is_sidecar
from tasks._engine.declare import writer_task
from tasks._ingest.replay import put_back, take_out
from tasks._methods.flaps import renew_flap_alarms
from tasks._methods.vibration import renew_alarms
from warehouse._db.runs import Run
from warehouse._inbox import files, withdrawing
from warehouse._inbox.renaming import apply_renames
from warehouse._inbox.withdrawing import Loaded
from warehouse._results import changes

_BLADE_MODELS = {"vibration": "vibration.*", "loads": "flaps.*"}


@writer_task
def withdraw_file(run: Run, given: str, by: str, note: str | None) -> None:
    """Commits once. The next scoring restates the figures."""
    files.keep_earlier_files(run)
    apply_renames(run)
    file = withdrawing.find(run, given, (files.LOADED, files.REFUSED))
    if (
        file.inbox in _BLADE_MODELS
        and is_sidecar(file.name)
        and (run.site.folder / "inbox" / file.name).exists()
    ):
        raise InputError(
            f"{file.name} is read with its recordings. Move it out of the inbox first."
        )
    take_file_out(run, file, f"withdrawn by {by}" + (f": {note}" if note else ""))


def take_file_out(run: Run, file: Loaded, why: str) -> None:
    run.changed_by = f"file {file.name}, {why}"
    withdrawing.set_status(run, file, files.WITHDRAWN, why)
    waveforms: dict[str, str] = {}
    if file.status == files.LOADED and file.inbox in _BLADE_MODELS:
        waveforms = _take_out_recordings(run, file)
    elif file.status == files.LOADED:
        touched = take_out(run, file, changes.WITHDRAWN)
        learners = "tiger" if file.inbox == "forecasts" else "[a-z0-9_]+"
        withdrawing.void_models(run, file, touched, learners)
        _revive_earlier_edition(run, file)
    run.outcome.summary = f"{file.name} (file {file.file_id}) withdrawn"
    if others := [
        one for one in withdrawing.editions(run, file.name) if one.status == files.LOADED
    ]:
        run.outcome.notes.append(f"File {others[-1].file_id}, which had the same name, stays.")
    run.warehouse.commit()
    for path in waveforms:
        (run.site.folder / path).unlink(missing_ok=True)


def _revive_earlier_edition(run: Run, file: Loaded) -> None:
    """What an edited log replaced comes back."""
    earlier = [
        one
        for one in withdrawing.editions(run, file.name)
        if one.run_id < file.run_id and one.status in (files.LOADED, files.REPLACED)
    ]
    if earlier and file.inbox in LOG_INBOXES:
        put_back(run, earlier[-1])


def _take_out_recordings(run: Run, file: Loaded) -> dict[str, str]:
    waveforms = withdrawing.remove_recordings(run, file)
    turbine_ids = sorted(set(waveforms.values()))
    withdrawing.void_models(run, file, turbine_ids, _BLADE_MODELS[file.inbox])
    for turbine_id in turbine_ids:
        (renew_alarms if file.inbox == "vibration" else renew_flap_alarms)(run, turbine_id)
    return waveforms


@writer_task
def restore_file(run: Run, given: str) -> None:
    """The next ingest reads it as a new file."""
    file = withdrawing.find(run, given, (files.WITHDRAWN,))
    files.forget(run.warehouse, [file.file_id])
    run.outcome.summary = f"{file.name} is read again, if it is in the inbox"
    run.warehouse.commit()
