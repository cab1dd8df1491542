"""`rimewatch evaluate flaps`."""

from enum import StrEnum
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch_cli._console.display import progress_bars, remark, show_json, show_table
from rimewatch_cli._console.options import Json, Seed
from rimewatch_cli._evaluate import duration

if TYPE_CHECKING:
    import pandas as pd

_QUICK_RUNS = 40


class Classifier(StrEnum):
    ridge = "ridge"
    forest = "forest"
    none = "none"


class _Blades(StrEnum):
    one = "1"
    three = "3"


class _Level(StrEnum):
    primary = "primary"
    degraded = "degraded"
    detailed = "detailed"


def flaps(
    runs: Annotated[
        int | None,
        typer.Option(
            min=20,
            help="Training runs of each state and wind range; the full evaluation has 160. "
            f"Default: {_QUICK_RUNS}, at the detailed level only and without MiniRocket.",
        ),
    ] = None,
    minirocket: Annotated[
        Classifier | None,
        typer.Option(help="Its classifier, or none to leave it out. With --runs: ridge."),
    ] = None,
    sensor_error: Annotated[
        float, typer.Option(min=0, help="Scales the gauges' errors of gain and zero.")
    ] = 1,
    seed: Seed = 0,
    as_json: Json = False,
    pitch_error_deg: Annotated[
        float, typer.Option(min=0, max=2, help="Each blade's lasting pitch error is up to this.")
    ] = 0.3,
    level: Annotated[
        _Level | None, typer.Option(help="Only this level of detail, which is quicker.")
    ] = None,
    blades: Annotated[
        _Blades | None, typer.Option(help="Train only for faults of this many blades.")
    ] = None,
) -> None:
    """Judge flap faults on simulated turbines that the model was not trained on."""
    notes = [
        "Simulated data, not validated on a turbine.",
        f"Each blade has a lasting pitch error of up to ±{pitch_error_deg:g}°. "
        "Each turbine's first recordings are sound, and nothing drifts.",
        "chance guesses from the command alone. An unknown verdict counts as a miss.",
    ]
    is_quick = runs is None
    if runs is None:
        runs = _QUICK_RUNS
        level = level or _Level.detailed
        minirocket = minirocket or Classifier.none
    rocket = None if minirocket == Classifier.none else (minirocket or Classifier.ridge).value
    if rocket and not find_spec("aeon"):
        rocket, notes = None, [*notes, "MiniRocket needs the extra `flaps`."]
    levels = 1 if level else len(_Level)
    faulty = [int(count) for count in _Blades if blades in (count, None)]
    seconds = duration.flaps_s(runs, levels, faulty, with_rocket=bool(rocket))
    duration.announce(seconds, "--runs 160" if is_quick else None)
    with progress_bars("Starting"):
        from rimewatch.evaluation.flaps import evaluate_flaps
        from rimewatch.writers.json_values import json_records

        table = evaluate_flaps(
            seed,
            runs,
            rocket,
            sensor_error,
            pitch_error_deg,
            level and level.value,
            int(blades) if blades else None,
        )
    if as_json:
        show_json({"scenarios": json_records(table), "notes": notes})
        return
    _show_scenarios(table)
    _show_states(table)
    remark(notes)


def _ranges(table: "pd.DataFrame") -> list[str]:
    return [f"{name} m/s" for name in table["wind_range"].unique()]


def _show_scenarios(table: "pd.DataFrame") -> None:
    rows = []
    for key, part in table.groupby(["blades", "level", "approach"]):
        cells = [
            f"{row.f1:.2f} / {row.healthy_called_faulty_pct:.1f} / {row.unknown_pct:.1f}"
            for row in part.itertuples()
        ]
        rows.append([*key, *cells])
    show_table(
        "F1 / healthy runs called faulty, % / unknown, %. The first range is before startup",
        ["Blades", "Level", "Approach", *_ranges(table)],
        rows,
        left=3,
    )


def _show_states(table: "pd.DataFrame") -> None:
    """At the finest level that was run."""
    finest = table[(table["level"] == table["level"].iloc[-1]) & (table["approach"] != "chance")]
    rows = []
    for key, part in finest.groupby(["blades", "approach"]):
        for by_range in zip(*part["states"], strict=True):
            cells = [f"{one['precision']:.2f} / {one['recall']:.2f}" for one in by_range]
            rows.append([*key, by_range[0]["state"], *cells])
    show_table("Precision / recall", ["Blades", "Approach", "State", *_ranges(table)], rows, left=3)
