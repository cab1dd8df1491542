"""`rimewatch t19`: in place of the IEA Task 19 tool."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from rimewatch_cli._console.display import (
    complain,
    number,
    progress_bars,
    remark,
    say,
    show_json,
    show_table,
)
from rimewatch_cli._console.options import Json

_COLUMNS = {
    "actual_kwh": ("Actual MWh", 1000),
    "reduced_loss_kwh": ("Reduced power MWh", 1000),
    "reduced_loss_pct": ("%", 1),
    "standstill_loss_kwh": ("Icing stops MWh", 1000),
    "standstill_loss_pct": ("%", 1),
    "data_availability_pct": ("Data %", 1),
}


def t19(
    inis: Annotated[
        list[Path], typer.Argument(metavar="CONFIG.ini...", help="One INI file for each turbine.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write here, not in the result directory.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Read the IEA Task 19 tool's INI files and write that tool's result files."""
    from rimewatch.t19.farm import run_farm

    with progress_bars("Assessing"):
        outcomes = run_farm(inis, out)
    done = [outcome for outcome in outcomes if not outcome.error]
    if as_json:
        show_json({"datasets": [asdict(outcome) for outcome in outcomes]})
    elif done:
        remark((f"{one.ini}: {text}" for one in done for text in one.warnings), warning=True)
        show_table(
            "Icing loss by the Task 19 method",
            ["Dataset", *(header for header, _ in _COLUMNS.values())],
            (
                [
                    one.summary["dataset"],
                    *(number(one.summary[name], 1, scale) for name, (_, scale) in _COLUMNS.items()),
                ]
                for one in done
            ),
        )
        say()
        for one in done:
            written = f"{len(one.files)} written in {one.files[0].parent}" if one.files else "none"
            say(f"Files of {one.summary['dataset']}: {written}")
    for outcome in outcomes:
        if outcome.error:
            complain(outcome.error)
    if len(done) < len(outcomes):
        raise typer.Exit(2)
