"""`rimewatch models`: the registry of references and models."""

import json
from typing import Annotated, Any

import typer

from rimewatch_cli._commands.operate import change_by_hand
from rimewatch_cli._console.display import say, show_json, show_table
from rimewatch_cli._console.options import Json, SiteFolder

app = typer.Typer(help="List, pin and roll back references and models.", no_args_is_help=True)
Version = Annotated[int, typer.Argument(metavar="VERSION", min=1, max=2**62)]
_LATEST_SHOWN = 3
_HEADLINE = ("error_pct", "drift_pct", "placebo_pct", "trial_recall", "f1", "brier")
_PAST = "It applies to new data; `rimewatch backfill` restates the past."


@app.command("list")
def list_versions(
    folder: SiteFolder,
    turbine: Annotated[str | None, typer.Option(metavar="ID")] = None,
    every: Annotated[bool, typer.Option("--all", help="Not only the latest of each.")] = False,
    as_json: Json = False,
) -> None:
    """Show the versions, their training windows and how they fared in validation."""
    from rimewatch.site import Site
    from rimewatch.writers.json_values import json_cell
    from warehouse._reports.published import versions

    found = versions(Site.open(folder), turbine, None if every or as_json else _LATEST_SHOWN)
    rows = [{name: json_cell(cell) for name, cell in row.items()} for row in found]
    for row in rows:
        row |= {name: json.loads(row[name]) for name in ("figures", "settings", "libraries")}
    if as_json:
        show_json(rows)
        return
    headers = ["Turbine", "Model", "Version", "Trained on", "State", "Figures"]
    show_table(None, headers, map(_cells, rows), left=6)


def _cells(row: dict[str, Any]) -> list[object]:
    rejection = f"rejected: {row['objection']}" if row["objection"] else ""
    state = "pinned" if row["pinned"] else "in use" if row["in_use"] else rejection
    window = f"{row['first_utc'][:10]} to {row['last_utc'][:10]}"
    figures = ", ".join(f"{k} {v:.2f}" for k, v in row["figures"].items() if k in _HEADLINE)
    return [row["turbine_id"], row["model"], row["version"], window, state, figures]


@app.command()
def pin(folder: SiteFolder, version: Version) -> None:
    """Use a version, even a rejected one, until it is unpinned."""
    from warehouse._models import registry

    change_by_hand(folder, "pin", lambda run: registry.pin(run, version))
    say(_PAST)


@app.command()
def unpin(folder: SiteFolder, version: Version) -> None:
    """Let newer versions replace a pinned one again."""
    from warehouse._models import registry

    change_by_hand(folder, "unpin", lambda run: registry.unpin(run, version))


@app.command()
def rollback(
    folder: SiteFolder,
    turbine: Annotated[str, typer.Option(metavar="ID")],
    model: Annotated[
        str, typer.Option(metavar="NAME", help="reference, or a method.")
    ] = "reference",
) -> None:
    """Go back to the version that was in use before, and pin it."""
    from warehouse._models import registry

    change_by_hand(folder, "rollback", lambda run: registry.roll_back(run, turbine, model))
    say(_PAST)
