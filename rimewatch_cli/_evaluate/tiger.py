"""`rimewatch evaluate tiger`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rimewatch_cli._console.display import progress_bars, remark, show_frame, show_json
from rimewatch_cli._console.options import InputOptions, Json, Seed, with_input_options
from rimewatch_cli._evaluate import duration

_TITLES = {"paper": "The paper's protocol", "by_time": "Split by time"}
_COLUMNS = {
    "method": ("Method", 0),
    **{name: (name.capitalize(), 3) for name in ("accuracy", "precision", "recall", "f1", "brier")},
    **{name: (f"{name.upper()} kWh", 0) for name in ("pl", "fpl", "iple")},
}
_WARNING_COLUMNS = {
    "method": ("Method", 0),
    "threshold": ("Threshold", 2),
    "onsets": ("Onsets", 0),
    "warned_pct": ("Warned %", 0),
    "median_lead_minutes": ("Lead min", 0),
    "found_within_6h_pct": ("Found in 6 h %", 0),
    "false_warnings_per_month": ("False a month", 2),
    "brier": ("Brier", 4),
}


@with_input_options
def tiger(
    options: InputOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE...]", help="Labelled SCADA. With none: early warning on simulated farms."
        ),
    ] = None,
    tabnet: Annotated[
        bool | None,
        typer.Option(help="Train the TabNet models on five seeds, or on none. Default: on one."),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Compare TIGER with the paper's benchmarks, now and an hour ahead."""
    if not files:
        _early_warning(seed, as_json)
        return
    with progress_bars("Reading"):
        inputs, settings = options.read(files, options.settings())
        from rimewatch.evaluation._real.icing_plan import turbine_years
        from rimewatch.evaluation.tiger import SEEDS, compare_classifiers, has_tabnet

    is_wanted = tabnet is not False
    networks = is_wanted and has_tabnet()
    network_seeds = SEEDS if tabnet else 1
    seconds = duration.tiger_s(turbine_years(inputs), network_seeds * networks)
    duration.announce(seconds, "--tabnet" if networks and not tabnet else None)
    with progress_bars("Starting"):
        table, notes = compare_classifiers(inputs, settings, seed, networks, network_seeds)
    remark(notes + ["The TabNet models need the extra `tabnet`."] * (is_wanted and not networks))
    nested: dict[str, dict[str, Any]] = {}
    for (protocol, mode), part in table.groupby(["protocol", "mode"], sort=False):
        figures = part.set_index("method").drop(columns=["protocol", "mode"]).round(4)
        nested.setdefault(protocol, {})[mode] = figures.to_dict("index")
        if not as_json:
            show_frame(f"{_TITLES[protocol]}, {mode}", part, _COLUMNS)
    if as_json:
        show_json(nested)


def _early_warning(seed: int, as_json: bool) -> None:
    from rimewatch.evaluation.early_warning import study_early_warning
    from rimewatch.writers.json_values import json_records

    duration.announce(duration.EARLY_WARNING_S)
    with progress_bars("Simulating"):
        table = study_early_warning(seed)
    if as_json:
        show_json({"early_warning": json_records(table)})
    else:
        show_frame("Early warning, per turbine (simulated data)", table, _WARNING_COLUMNS)
