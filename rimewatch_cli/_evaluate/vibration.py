"""`rimewatch evaluate vibration`."""

from pathlib import Path
from typing import Annotated

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import progress_bars, remark, show_json, show_table
from rimewatch_cli._console.options import Json, Seed
from rimewatch_cli._evaluate import duration

_HEADERS = {
    "path": "Set",
    "groups": "Groups",
    "alarms": "Alarms",
    "paper_alarms": "With the paper's features and rule",
    "mass": "Mass",
}


def vibration(
    healthy: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A folder or zip to train on.")
    ] = None,
    test: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="A folder or zip to score. Repeatable.")
    ] = None,
    rate_hz: Annotated[
        float | None, typer.Option(metavar="N", help="Where the files do not show it.")
    ] = None,
    features: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="paper, frequencies, bands or rotor. Repeatable."),
    ] = None,
    threshold: Annotated[
        str | None, typer.Option(metavar="RULE", help="held_out or paper.")
    ] = None,
    group_windows: Annotated[int | None, typer.Option(metavar="N", help="Default: 27.")] = None,
    tuning_trials: Annotated[
        int | None, typer.Option(metavar="N", help="Tune the forests with Optuna.")
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
    scatter_pct: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            min=0,
            max=5,
            help="Of the simulated frequencies, from run to run. Default: 0.06.",
        ),
    ] = None,
) -> None:
    """Count alarms in recordings. With no paths, run the paper's experiment on the simulator."""
    from rimewatch.settings import parse_settings

    if bool(healthy) != bool(test):
        raise InputError("Give both --healthy PATH and --test PATH, or neither for the simulator.")
    if healthy and scatter_pct is not None:
        raise InputError("--scatter-pct is for the simulator. Leave it out, or give no paths.")
    given = {
        "rate_hz": rate_hz,
        "features": features or None,
        "threshold": threshold,
        "group_windows": group_windows,
        "tuning_trials": tuning_trials,
    }
    settings = parse_settings(
        {"vibration": {k: v for k, v in given.items() if v is not None}}, "options"
    ).vibration
    paths = [healthy, *map(Path, test)] if healthy and test else []
    duration.announce(duration.vibration_s(paths, settings.tuning_trials))
    with progress_bars("Reading"):
        from rimewatch.evaluation.vibration import evaluate_paths, evaluate_simulated
        from rimewatch.simulation.blade import MOUNTING_SPREAD

        scatter_share = MOUNTING_SPREAD if scatter_pct is None else scatter_pct / 100
        result = (
            evaluate_paths(healthy, test, settings)
            if healthy and test
            else evaluate_simulated(settings, seed, scatter_share)
        )
    if as_json:
        show_json(result)
        return
    headers = [_HEADERS[key] for key in result["sets"][0]]
    show_table(
        "Groups of windows that alarm", headers, (list(row.values()) for row in result["sets"])
    )
    remark(result["notes"])
