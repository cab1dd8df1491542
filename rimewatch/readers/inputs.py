"""Read and check files without a site, and suggest the settings that they leave open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch._reading.questions import Question, likeliest
from rimewatch.errors import InputError
from rimewatch.operating_state._logs.logbook import (
    by_file_note,
    by_turbine,
    describe_entries,
    merge_entries,
    unknown_turbines_note,
)
from rimewatch.operating_state._rating.power_scale import TURBINE_KW
from rimewatch.operating_state._rating.rated import estimate_rated_kw, rated_doubts
from rimewatch.operating_state.status import suggest_ok_statuses, unlisted_productive
from rimewatch.quality.batch import assemble
from rimewatch.quality.checks import checks_for, find_failures
from rimewatch.quality.split import merge_rows, split
from rimewatch.readers import OtherContent, Reading, read_log, read_scada, read_weather
from rimewatch.readers._columns.columns import listed
from rimewatch.readers._columns.known import Known
from rimewatch.readers._formats.archives import files_in
from rimewatch.readers._kinds.weather import usable_weather
from rimewatch.series import values
from rimewatch.settings import SiteSettings, TurbineSettings


@dataclass
class Inputs:
    """Checked data of any turbines, with what was set aside and what the user should know."""

    scada: pd.DataFrame
    weather: pd.DataFrame | None
    """In the columns of ``WEATHER``, sorted, one row per stamp."""
    quarantine: pd.DataFrame
    mappings: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    entries: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each turbine's entries in logs, labels and exclusions."""
    files: dict[str, list[Path]] = field(default_factory=dict)
    """The files that were read, by inbox."""
    columns: dict[str, str] = field(default_factory=dict)
    date_order: str | None = None
    """With ``columns``: what the SCADA files agree on, for reading later ones."""


def read_inputs(
    scada: Sequence[Path],
    weather: Sequence[Path],
    site: SiteSettings,
    logs: Mapping[str, Sequence[Path]] | None = None,
) -> Inputs:
    """Read files and folders, and apply the catalogue's checks. A file bad as a whole is an error.

    ``logs`` has the files of the inboxes events, labels and exclusions.
    """
    passed: list[str] = []
    known = Known.of_site(site)
    found = {
        "scada": _read_all(
            scada, lambda path: list(read_scada(path, site._input_of("scada"), known)), passed
        ),
        "weather": _read_all(
            weather, lambda path: [read_weather(path, site._input_of("weather"))], passed
        ),
    }
    for inbox, paths in (logs or {}).items():
        found[inbox] = _read_all(
            paths, partial(_read_log, site=site, inbox=inbox, known=known), passed
        )
    named = {
        inbox: [("/".join(filter(None, (path.name, part.part))), part) for path, part in parts]
        for inbox, parts in found.items()
    }
    _require_named_headers([part for parts in found.values() for _, part in parts], site)
    air = [reading.frame for _, reading in found["weather"]]
    inputs = check_readings(
        named.pop("scada"), usable_weather(pd.concat(air))[0] if air else None, site
    )
    inputs.notes[:0] = passed
    inputs.files = {
        inbox: list(dict.fromkeys(path for path, _ in own)) for inbox, own in found.items()
    }
    inputs.columns = _agreed_columns([reading for _, reading in found["scada"]])
    orders = {reading.date_order for _, reading in found["scada"]} - {None}
    inputs.date_order = orders.pop() if len(orders) == 1 else None
    for name, reading in (pair for pairs in named.values() for pair in pairs):
        inputs.mappings[name] = reading.mapping
        inputs.notes += [f"{name}: {note}" for note in reading.notes]
        if len(held := reading.unreadable):
            inputs.notes.append(_set_aside(name, held))
            inputs.quarantine = pd.concat(
                [inputs.quarantine, held.assign(file_name=name, expectation="readable")]
            )
    if entries := [pair for inbox in logs or {} for pair in named[inbox]]:
        _add_entries(inputs, entries, site)
    return inputs


def _read_log(path: Path, site: SiteSettings, inbox: str, known: Known) -> list[Reading]:
    return [read_log(path, site._input_of(inbox), inbox, known)]


def _read_all(
    paths: Sequence[Path], read: Callable[[Path], list[Reading]], passed: list[str]
) -> list[tuple[Path, Reading]]:
    """In a folder, files of another kind are passed over."""
    found: list[tuple[Path, Reading]] = []
    for done, named in enumerate(paths, start=1):
        before, others = len(found), list[OtherContent]()
        for path in files_in(named) if named.is_dir() else [named]:
            try:
                found += [(path, reading) for reading in read(path)]
            except OtherContent as other:
                others.append(other)
        if len(found) == before:
            raise others[0] if others else InputError(f"{named}: the folder holds no file.")
        passed += [f"Passed over {other}" for other in others]
        progress.advance("Reading files", done, len(paths))
    return found


def _add_entries(inputs: Inputs, logs: Sequence[tuple[str, Reading]], site: SiteSettings) -> None:
    turbine_ids = set(inputs.scada["turbine_id"].unique())
    for name, reading in logs:
        own, unknown = by_turbine(reading.frame, turbine_ids)
        # SCADA data with no turbine column has only its file's name to go by.
        is_nameless = all("turbine_id" not in mapping for mapping in inputs.mappings.values())
        if unknown and not own and is_nameless and len(turbine_ids) == len(unknown) == 1:
            reading.frame["turbine_id"] = only = next(iter(turbine_ids))
            inputs.notes.insert(
                0, f"{name}: its only turbine, {unknown.pop()!r}, was taken as {only!r}."
            )
        elif unknown and not own:
            raise InputError(
                f"{name}: {unknown_turbines_note(unknown)} It has {listed(sorted(turbine_ids))}."
            )
        inputs.notes[:0] = [f"{name}: {note}" for note in by_file_note(reading.frame, turbine_ids)]
        notes = describe_entries(reading.frame, site.status)
        inputs.notes += [
            f"{name}: {note}" for note in notes + [unknown_turbines_note(unknown)] * bool(unknown)
        ]
    inputs.entries = by_turbine(merge_entries([reading.frame for _, reading in logs]), turbine_ids)[
        0
    ]


def _set_aside(name: str, held: pd.DataFrame) -> str:
    first = held.iloc[0]
    return f"{name}: {len(held):,} set aside, first at line {first.line}: {first.reason}"


def check_readings(
    named: Sequence[tuple[str, Reading]], weather: pd.DataFrame | None, site: SiteSettings
) -> Inputs:
    """Apply the catalogue's checks to what was read, each reading under its file's name."""
    names, readings = [name for name, _ in named], [reading for _, reading in named]
    has_weather = weather is not None and not np.isnan(values(weather, "temperature_c")).all()
    batch = assemble([reading.frame for reading in readings], site, None, has_weather)
    checks = checks_for(batch.columns)
    verdict = split(readings, batch, checks, find_failures(batch, checks))
    if verdict.refusals:
        message = "\n".join(f"{names[n]}: {why}" for n, why in verdict.refusals.items())
        first = next(iter(verdict.refusals))
        lacking = verdict.lacking.get(first, {})
        answer = {"columns": columns} if (columns := likeliest(lacking)) else {}
        raise Question(message, answer, lacking, readings[first].mapping)
    quarantine = verdict.quarantine.assign(file_name=[names[n] for n in verdict.quarantine["file"]])
    scada = merge_rows(verdict.kept).drop(columns="file")
    notes = (
        rated_doubts(scada, site)
        + _serial_turbines_note(scada)
        + unlisted_productive(scada, site.status)
    )
    for (name, _, _), held in quarantine.groupby(
        ["file_name", "expectation", "field"], dropna=False
    ):
        notes.append(_set_aside(name, held))
    notes += _file_notes(named)
    return Inputs(
        scada=scada,
        weather=weather,
        quarantine=quarantine.drop(columns="file"),
        mappings={name: reading.mapping for name, reading in named},
        notes=list(dict.fromkeys(notes)),
    )


def _file_notes(named: Sequence[tuple[str, Reading]]) -> list[str]:
    """Each distinct note once, with the files that it is about."""
    about: dict[str, dict[str, None]] = {}
    for name, reading in named:
        for note in reading.notes:
            about.setdefault(note, {})[name] = None
    return [
        f"{next(iter(names))}{f' and {len(names) - 1} more' if len(names) > 1 else ''}: {note}"
        for note, names in about.items()
    ]


def _require_named_headers(readings: Sequence[Reading], site: SiteSettings) -> None:
    for name, header in site.input.columns.items():
        used = {reading.mapping.get(name, "").strip().casefold() for reading in readings}
        # An optional column may have been found and left out, which a note then says.
        noted = any(f"not read as {name}." in note for one in readings for note in one.notes)
        if header and header.strip().casefold() not in used and not noted:
            raise InputError(
                f"No file has the header {header!r}, given for {name}. "
                "Write it as it stands in the file."
            )


def complete_settings(inputs: Inputs, site: SiteSettings) -> tuple[SiteSettings, list[str]]:
    """The settings with what the data suggests for those left open, and a note on each guess."""
    notes, turbines = [], dict(site.turbines)
    for turbine_id, rows in inputs.scada.groupby("turbine_id"):
        own = turbines.setdefault(turbine_id, TurbineSettings())
        if site.turbine(turbine_id).rated_kw is None and (rated_kw := estimate_rated_kw(rows)):
            turbines[turbine_id] = own.model_copy(update={"rated_kw": rated_kw})
    guessed = {t.rated_kw for key, t in turbines.items() if site.turbine(key).rated_kw is None}
    if levels := sorted(level for level in guessed if level):
        span = " to ".join(dict.fromkeys(f"{level:,.0f}" for level in (levels[0], levels[-1])))
        notes.append(f"Rated power was read off the data as {span} kW; --rated-kw sets it.")
        if levels[-1] > TURBINE_KW[1]:
            notes.append("That is a farm's total. If the column is in W, give --unit power_kw=W.")
    status = site.status
    if not status.ok and "status" in inputs.scada:
        status = status.model_copy(update={"ok": suggest_ok_statuses(inputs.scada)})
        if status.ok:
            shown = ", ".join(map(repr, status.ok))
            notes.append(f"Status {shown} was taken as normal operation; --ok-status sets it.")
    return site.model_copy(update={"turbines": turbines, "status": status}), notes


def _agreed_columns(readings: Sequence[Reading]) -> dict[str, str]:
    """The header of each field, where all the files that have the field agree on it."""
    headers: dict[str, set[str]] = {}
    for reading in readings:
        for key, header in reading.mapping.items():
            headers.setdefault(key, set()).add(header)
    return {key: found.pop() for key, found in headers.items() if len(found) == 1}


def _serial_turbines_note(scada: pd.DataFrame) -> list[str]:
    """Monthly files with no turbine column pass for one turbine each."""
    spans = scada.groupby("turbine_id")["timestamp"].agg(["min", "max"]).sort_values("min")
    if len(spans) < 2 or (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
        return []
    return [
        f"The turbines {listed(list(spans.index))} follow one another in time. If they are one, "
        "name it with --turbine NAME or --turbine-pattern."
    ]
