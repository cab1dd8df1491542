"""Load recordings one at a time: store the samples, take the features, and pass the gate."""

import json
import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expectations.gate import validate
from rimewatch import progress
from rimewatch.errors import InputError
from rimewatch.flaps._features.features import manual_features
from rimewatch.flaps.channels import CHANNELS, map_channels, measure_loads
from rimewatch.flaps.states import blade_states
from rimewatch.operating_state._logs.logbook import turbines_meant
from rimewatch.quality.checks import find_failures
from rimewatch.recordings.checks import CHECKS, first_fault, measure
from rimewatch.recordings.read import read_recordings
from rimewatch.recordings.recording import Recording
from rimewatch.recordings.sidecars import is_sidecar
from rimewatch.reference.density import density_factor
from tasks._engine.declare import writer_task
from tasks._ingest.ingest import Arrivals, accept, record_validation, refuse
from warehouse._db.runs import Run
from warehouse._db.tables import Finding, RecordingEntry
from warehouse._inbox import files
from warehouse._inbox.files import InboxFile
from warehouse._inputs import recordings
from warehouse._results import changes

_BATCH_RECORDINGS, _STANDARD_KG_M3 = 500, 1.225
#: A recording's layout, and its features by family as windows by features.
Extracted = tuple[dict[str, Any], dict[str, np.ndarray]]


@dataclass
class Kind:
    """What differs between the inboxes of recordings."""

    inbox: str
    extract: Callable[[Run, Recording, dict[str, Any]], Extracted]
    measure: Callable[[Recording], pd.DataFrame] = measure
    adapt: Callable[[Run, InboxFile, Recording], None] = lambda run, file, recording: None


@dataclass
class _Read:
    file: InboxFile
    entry: dict[str, Any]
    measures: pd.DataFrame
    features: dict[str, np.ndarray]


def _vibration_features(run: Run, recording: Recording, conditions: dict[str, Any]) -> Extracted:
    from rimewatch.vibration.features import extract

    features = extract(recording, run.settings.vibration, conditions["rotor_speed_rpm"] or np.nan)
    return features.layout, features.families


def _adapt_loads(run: Run, file: InboxFile, recording: Recording) -> None:
    """A simulated run belongs to no turbine and no time, so it gets its file's."""
    details = recording.details
    if "state" in details:
        try:
            blade_states(details)
        except InputError as error:
            raise InputError(f"{recording.source}: {error}") from None
    map_channels(recording, run.settings.loads.columns)
    if recording.start_utc is None:
        details.setdefault("turbine", Path(recording.source).stem)
        apart = (
            zlib.crc32(recording.source.removeprefix(str(run.site.folder)).encode(errors="replace"))
            % 10**6
        )
        recording.start_utc = pd.Timestamp(
            file.modified_ns // 10**9 * 10**6 + apart, unit="us", tz="UTC"
        )
        details["undated"] = True
        file.notes.append("Load recordings that give no time were given their file's.")


def _load_features(run: Run, recording: Recording, conditions: dict[str, Any]) -> Extracted:
    if conditions["temperature_c"] is not None:
        elevation_m = run.settings.turbine(str(recording.details.get("turbine"))).elevation_m
        relative = density_factor(pd.DataFrame([conditions]), elevation_m)[0] ** 3
        recording.details.setdefault("air_density_kg_m3", _STANDARD_KG_M3 * float(relative))
    producing = bool((recording.samples[CHANNELS.index("power_kw")] > 0).mean() > 0.1)
    return {"producing": producing}, {
        "manual": manual_features(recording, run.settings.loads.catch22)
    }


KINDS = [
    Kind("vibration", _vibration_features),
    Kind("loads", _load_features, measure_loads, _adapt_loads),
]


@writer_task
def load_recordings(run: Run, arrivals: Arrivals) -> None:
    """After the SCADA files, which give each recording its weather and regime."""
    for kind in KINDS:
        due, batch = arrivals.of(kind.inbox), list[_Read]()
        for done, file in enumerate((f for f in due if not is_sidecar(f.name)), start=1):
            try:
                batch += _read(
                    run,
                    kind,
                    file,
                    run.warehouse.next_id(RecordingEntry, "recording_id") + len(batch),
                )
            except InputError as error:
                refuse(run, arrivals, file, error)
            if len(batch) >= _BATCH_RECORDINGS:
                _store(run, arrivals, kind, batch)
                batch = []
            progress.advance(f"Loading {kind.inbox} recordings", done, len(due))
        _store(run, arrivals, kind, batch)
        # Last, so that a run which dies before it has read what they describe is made up for.
        if sidecars := [file for file in due if is_sidecar(file.name)]:
            files.forget(run.warehouse, [sidecar.file_id for sidecar in sidecars])
            for sidecar in sidecars:
                accept(run, arrivals, sidecar)
            run.warehouse.commit()


def _read(run: Run, kind: Kind, file: InboxFile, first_id: int) -> list[_Read]:
    found, known = [], changes.spans(run.warehouse).keys()
    settings, root = getattr(run.settings, kind.inbox), run.site.inbox(kind.inbox)
    for number, recording in enumerate(
        read_recordings(file.path, settings, run.settings.input.timezone, root)
    ):
        kind.adapt(run, file, recording)
        details = recording.details
        name = str(details.get("turbine") or (next(iter(known)) if len(known) == 1 else ""))
        if not name or recording.start_utc is None:
            raise InputError(
                f"{recording.source}: its {'time' if name else 'turbine'} is not known. Name the "
                "file like T01_A_20240131T1350.csv, or give turbine and time in a sidecar."
            )
        name = run.settings._current_name(name)
        turbine_id = next(iter(turbines_meant(name, False, kind.inbox, known)), name)
        conditions = recordings.conditions_at(run, turbine_id, recording.start_utc, details)
        measures = kind.measure(recording)
        sound = not first_fault(measures, find_failures(measures, CHECKS), CHECKS)
        layout, features = kind.extract(run, recording, conditions) if sound else ({}, {})
        entry = {
            "recording_id": first_id + number,
            "inbox": kind.inbox,
            "turbine_id": turbine_id,
            "blade": str(details.get("blade", "all")),
            "start_utc": recording.start_utc.as_unit("us"),
            "end_utc": (recording.start_utc + pd.Timedelta(seconds=recording.seconds))
            .floor("us")
            .as_unit("us"),
            "recording_name": recording.source.removeprefix(f"{root}{os.sep}").replace(os.sep, "/"),
            "rate_hz": recording.rate_hz,
            "sample_count": recording.samples.shape[1],
            "channels": json.dumps(recording.channels),
            "waveform_path": recordings.write_waveform(
                run.site, f"{kind.inbox}/{file.sha256[:20]}-{number}", recording
            ),
            "healthy": details.get("healthy"),
            "layout": json.dumps(layout),
            "details": json.dumps(details, default=str),
            "file_id": file.file_id,
        }
        found.append(_Read(file, entry | conditions, measures, features))
    return found


def _store(run: Run, arrivals: Arrivals, kind: Kind, batch: list[_Read]) -> None:
    if not batch:
        return
    warehouse, loaded = run.warehouse, {read.file.file_id: read.file for read in batch}
    measures = pd.concat(
        [read.measures.assign(place=n, file_id=read.file.file_id) for n, read in enumerate(batch)],
        ignore_index=True,
    )
    failures, validation = validate(measures, CHECKS)
    files.forget(warehouse, list(loaded))
    for place, own in measures.groupby("place"):
        read = batch[place]
        fault = first_fault(own, failures, CHECKS)
        read.entry["reason"] = fault or (
            None if all(map(len, read.features.values())) else "no impact was found in it"
        )
        read.file.rows += 1
        if read.entry["reason"]:
            read.file.quarantined, read.features = read.file.quarantined + 1, {}
            run.outcome.warnings.append(
                f"{read.entry['recording_name']} is not used: {read.entry['reason']}."
            )
    for check in CHECKS:
        failed = pd.Series(measures.index.isin(failures[check.name])).groupby(measures["file_id"])
        warehouse.append(
            Finding, failed.agg(checked="size", failed="sum").reset_index(), expectation=check.name
        )
    record_validation(run, min(loaded), f"{len(batch)} {kind.inbox} recordings", validation)
    features = pd.DataFrame(
        {
            "recording_id": read.entry["recording_id"],
            "family": family,
            "windows": len(values),
            "feature_values": values.ravel(),
        }
        for read in batch
        for family, values in read.features.items()
    )
    recordings.store_recordings(run, pd.DataFrame(read.entry for read in batch), features)
    for file in loaded.values():
        accept(run, arrivals, file)
    warehouse.commit()
