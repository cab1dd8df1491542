"""`rimewatch preview`: how each file would be read."""

import shlex
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.asking import as_options
from rimewatch_cli._console.display import say, show_json, show_table
from rimewatch_cli._console.options import InputOptions, Json, with_input_options
from rimewatch_cli._console.source import Sample, Table, Url, sample_of

if TYPE_CHECKING:
    from rimewatch.readers._kinds.preview import Preview

_KINDS = {"scada": "SCADA data", "weather": "weather data", "events": "a log"}


@with_input_options
def preview(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Files or folders.")
    ] = None,
    *,
    options: InputOptions,
    as_json: Json = False,
    source: Url = None,
    table: Table = None,
) -> None:
    """Show how each file or a source would be read, and what it leaves open. Nothing is stored."""
    if not files and not source:
        raise InputError("Name a file or a folder, or give --source URL.")
    with sample_of(source, table, files or []) as sample:
        _preview([*(files or []), *(sample.paths if sample else [])], options, as_json, sample)


def _preview(
    files: list[Path], options: InputOptions, as_json: bool, sample: Sample | None
) -> None:
    from rimewatch.readers._assets.applying import with_assets, with_usual_rating
    from rimewatch.readers._assets.table import read_assets
    from rimewatch.readers._columns.known import Known
    from rimewatch.readers._formats.archives import files_in
    from rimewatch.readers._kinds.preview import preview_file

    given = options.settings()
    assets = read_assets(options.assets, given.input) if options.assets else None
    site = with_usual_rating(given, assets) if assets else given
    known = Known.of_site(site)
    previews = [
        preview_file(path, site, known, inbox)
        for inbox, paths in ({"scada": files} | options.further_files()).items()
        for named in paths
        for path in (files_in(named) if named.is_dir() else [named])
    ]
    commands = [_command(one, options, sample) for one in previews]
    if sample:
        previews[-1].notes.extend(sample.notes)
    shown = list(zip(previews, commands, strict=True))
    matched: dict[str, Any] = {}
    if assets:
        turbine_ids = {name for one in previews if one.inbox == "scada" for name in one.turbines}
        _, columns, notes = with_assets(given, assets, turbine_ids)
        matched["assets"] = {"path": str(options.assets), "columns": columns, "notes": notes}
    if as_json:
        show_json({"files": [_as_json(one, command) for one, command in shown]} | matched)
        return
    for one, command in shown:
        _show(one, command)
    if assets:
        say(f"{options.assets}, as a table of turbines", "bold")
        show_table(None, ["Field", "Column"], map(list, columns.items()), left=2)
        for note in notes:
            say(f"Note: {note}", "dim")


def _command(one: "Preview", options: InputOptions, sample: Sample | None) -> str:
    """The command that reads this file, with the options given and the likeliest answers."""
    if one.inbox == "prices":
        return shlex.join(["cp", str(one.path), "SITE/inbox/prices/"])
    is_scada = one.inbox == "scada"
    words = [str(one.path)] if is_scada else ["SCADA_FILE", f"--{one.inbox}", str(one.path)]
    command = ["rimewatch", "analyze"]
    if sample and one.path in sample.paths:
        table = sample.settings.table or sample.settings.query
        command = ["rimewatch", "init", "SITE"]
        words = ["--source", sample.settings.url, *(["--table", table] if table else [])]
    for spec in fields(options):
        value = getattr(options, spec.name)
        if value is not None and (is_scada or spec.name not in options.further_files()):
            for item in value if isinstance(value, list) else [value]:
                words += [f"--{spec.name.replace('_', '-')}", str(item)]
    if is_scada and one.candidates.get("temperature_c") == [] and not options.weather:
        words += ["--weather", "WEATHER_FILE"]
    return shlex.join([*command, *words, *as_options(one.answers)])


def _as_json(one: "Preview", command: str) -> dict[str, Any]:
    first, last = (t and f"{t:%Y-%m-%dT%H:%M:%SZ}" for t in (one.first_utc, one.last_utc))
    return {
        "path": str(one.path),
        "kind": one.inbox,
        "columns": one.columns,
        "units": one.units,
        "rows": one.rows,
        "turbines": one.turbines,
        "first_utc": first,
        "last_utc": last,
        "missing": one.missing,
        "candidates": {name: [vars(c) for c in own] for name, own in one.candidates.items()},
        "questions": one.questions,
        "notes": one.notes,
        "command": command,
    } | ({"mean_price_per_mwh": one.mean_price_per_mwh} if one.inbox == "prices" else {})


def _show(one: "Preview", command: str) -> None:
    from rimewatch.readers._columns.columns import listed

    say(f"{one.path}, as {_KINDS.get(one.inbox, one.inbox)}", "bold")
    if one.first_utc is not None:
        turbines = f" of {listed(one.turbines)}" if one.turbines else ""
        span = f"{one.first_utc:%Y-%m-%d %H:%M} to {one.last_utc:%Y-%m-%d %H:%M} UTC"
        say(f"{one.rows:,} rows{turbines}, {span}")
    if one.mean_price_per_mwh is not None:
        say(f"The mean price is {one.mean_price_per_mwh:,.2f} a MWh.")
    if one.columns:
        rows = ([name, header, one.units.get(name, "")] for name, header in one.columns.items())
        show_table(None, ["Field", "Column", "Unit"], rows, left=3)
    for note in one.notes:
        say(f"Note: {note}", "dim")
    for question in one.questions:
        say(question, "yellow")
    lead = "If the likeliest answers are right" if as_options(one.answers) else "Next"
    say(f"{lead}: {command}\n" if one.columns else "")
