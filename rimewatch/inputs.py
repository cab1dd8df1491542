"""Read and check files without a site, and suggest the settings that they leave open."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from rimewatch import progress
from rimewatch.errors import InputError
from rimewatch.prepare import usable_weather
from rimewatch.quality.batch import assemble
from rimewatch.quality.checks import checks_for, find_failures
from rimewatch.quality.split import merge_rows, split
from rimewatch.rated import estimate_rated_kw
from rimewatch.readers import read_scada, read_weather
from rimewatch.readers.reading import Reading
from rimewatch.settings import SiteSettings, TurbineSettings
from rimewatch.status import suggest_ok_statuses, unlisted_productive


@dataclass
class Inputs:
    """Checked data of any turbines, with what was set aside and what the user should know."""

    scada: pd.DataFrame
    weather: pd.DataFrame | None
    quarantine: pd.DataFrame
    mappings: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_inputs(scada: Sequence[Path], weather: Sequence[Path], site: SiteSettings) -> Inputs:
    """Read the files and apply the catalogue's checks. A file bad as a whole is an error."""
    named: list[tuple[str, Reading]] = []
    for done, path in enumerate(scada, start=1):
        named += [(path.name, reading) for reading in read_scada(path, site.input)]
        progress.advance("Reading files", done, len(scada))
    _require_named_headers([reading for _, reading in named], site)
    air = [(path.name, read_weather(path, site.input)) for path in weather]
    frames = [reading.frame for _, reading in air]
    inputs = check_readings(named, usable_weather(pd.concat(frames))[0] if air else None, site)
    for name, reading in air:
        inputs.mappings[name] = reading.mapping
        inputs.notes += [f"{name}: {note}" for note in reading.notes]
    return inputs


def check_readings(
    named: Sequence[tuple[str, Reading]], weather: pd.DataFrame | None, site: SiteSettings
) -> Inputs:
    """Apply the catalogue's checks to what was read, each reading under its file's name."""
    names, readings = [name for name, _ in named], [reading for _, reading in named]
    batch = assemble([reading.frame for reading in readings], site, None, weather is not None)
    checks = checks_for(batch.columns)
    verdict = split(readings, batch, checks, find_failures(batch, checks))
    if verdict.refusals:
        raise InputError("\n".join(f"{names[n]}: {why}" for n, why in verdict.refusals.items()))
    quarantine = verdict.quarantine.assign(file_name=[names[n] for n in verdict.quarantine["file"]])
    notes = _file_notes(named)
    for kept in verdict.kept:
        notes += unlisted_productive(kept, site.status)
    for (name, _, _), held in quarantine.groupby(
        ["file_name", "expectation", "field"], dropna=False
    ):
        first = held.iloc[0]
        notes.append(f"{name}: {len(held):,} set aside, first at line {first.line}: {first.reason}")
    return Inputs(
        scada=merge_rows(verdict.kept).drop(columns="file"),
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
        if header and header.strip().casefold() not in used:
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
    status = site.status
    if not status.ok and "status" in inputs.scada:
        status = status.model_copy(update={"ok": suggest_ok_statuses(inputs.scada)})
        if status.ok:
            shown = ", ".join(map(repr, status.ok))
            notes.append(f"Status {shown} was taken as normal operation; --ok-status sets it.")
    return site.model_copy(update={"turbines": turbines, "status": status}), notes


def agreed_columns(inputs: Inputs, names: Sequence[str]) -> dict[str, str]:
    """The header of each field, where all of these files that have the field agree on it."""
    headers: dict[str, set[str]] = {}
    for name in names:
        for key, header in inputs.mappings.get(name, {}).items():
            headers.setdefault(key, set()).add(header)
    return {key: found.pop() for key, found in headers.items() if len(found) == 1}
