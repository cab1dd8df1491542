"""`rimewatch evaluate outlook`."""

from pathlib import Path
from typing import Annotated

import typer

from rimewatch_cli._console.display import progress_bars, remark, show_frame, show_json
from rimewatch_cli._console.options import Json, Seed
from rimewatch_cli._evaluate import duration

_USUAL_DATA = Path("../shared/data")
_COLUMNS = {
    "method": ("Method", 0),
    "brier_skill": ("Brier skill", 2),
    "warned_days": ("Warned days", 0),
    "detected_pct": ("Iced days warned of %", 0),
    "false_pct": ("False warnings %", 0),
    "first_days_pct": ("First days warned of %", 0),
}
_ENERGY_COLUMNS = {
    "farm": ("Farm", 0),
    "energy_days": ("Days", 0),
    "held_pct": ("In range %", 0),
    "held_iced_pct": ("Iced days in range %", 0),
    "iced_error_pct": ("Error, iced days %", 0),
    "other_error_pct": ("Error, other days %", 0),
    "all_error_pct": ("Error, all days %", 0),
}


def outlook(
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=f"The public data. Default: {_USUAL_DATA}, if there."),
    ] = None,
    farm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="02, 09, 10, 11, 12, simulated or all. Repeatable. Default: 02 and 12, which ice.",
        ),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Walk through winters day by day, and score each noon's outlook beside two baselines."""
    import pandas as pd

    from rimewatch.evaluation._real import outlook as study
    from rimewatch.writers.json_values import json_records

    if data is None and _USUAL_DATA.is_dir():
        data = _USUAL_DATA
    names = study.chosen_farms(farm, data)
    duration.announce(duration.outlook_s(names), "--farm all" if data and not farm else None)
    with progress_bars("Reading"):
        results = pd.DataFrame([row for name in names for row in study.scores_of(name, data, seed)])
    notes = [
        "A day is iced when it makes under half its expected energy and falls under +5 °C. It is "
        "warned of when the mean probability of its hours, at noon the day before, reaches 50 %.",
        "The range of net production is the day's P10 to P90. Its errors are the P50's, in % of "
        "those of the same forecast with no ice.",
        "The lead of Longyuan's forecasts is unknown. If it is under a day, they flatter us."
        if results["real"].any()
        else "Only simulated data was used. Give --data DIR for the real farms.",
    ]
    if as_json:
        show_json({"notes": notes, "results": json_records(results)})
        return
    for name, part in results.groupby("farm", sort=False):
        first = part.iloc[0]
        counts = f"{first['iced_days']} of {first['days']} days iced, in {first['spells']} spells"
        show_frame(f"{name}: {counts}", part, _COLUMNS)
    show_frame("Net production", results[results["method"] == "outlook"], _ENERGY_COLUMNS)
    remark(notes)
