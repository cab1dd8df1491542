"""`rimewatch evaluate icing`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.settings.methods import DEFAULT_METHOD, METHODS
from rimewatch_cli._console.display import progress_bars, remark, show_frame, show_json
from rimewatch_cli._console.options import InputOptions, Json, Seed, with_input_options
from rimewatch_cli._evaluate import duration

if TYPE_CHECKING:
    import pandas as pd

_USUAL_DATA = Path("../shared/data")
_COLUMNS = {
    "method": ("Method", 0),
    "recall_pct": ("Recall %", 0),
    "false_events_per_year": ("False events a year", 1),
    "median_delay_hours": ("Delay h", 1),
    "loss_error_pct": ("Loss error %", 1),
    "loss_bias_pct": ("Bias %", 1),
    "phantom_loss_pct": ("Phantom %", 3),
    "interval_coverage_pct": ("In interval %", 0),
    "interval_width_pct": ("Its width %", 0),
    "iple_pct": ("IPLE %", 1),
}


@with_input_options
def icing(
    options: InputOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Your own ice-free years, to write ice into."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=f"The public data. Default: {_USUAL_DATA}, if there."),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable. Default: all.")
    ] = None,
    rounds: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Draws of every kind of year; the published figures have 5. "
            "Default: one draw, on fewer turbines.",
        ),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
    no_status: Annotated[
        bool, typer.Option("--no-status", help="Leave the real years' other stops unmarked.")
    ] = False,
    melts_c: Annotated[float, typer.Option(help="Written ice is gone at this temperature.")] = 3,
    troubles: Annotated[
        bool, typer.Option(help="Also try the default method on troubled years and on real farms.")
    ] = True,
) -> None:
    """Compare the icing methods on simulated ice, ice written into real years, and real ice."""
    from rimewatch.evaluation._real.icing_plan import Plan
    from rimewatch.writers.json_values import json_records

    methods = list(dict.fromkeys(options.settings(m).detection.method for m in method or METHODS))
    if data is None and not files and _USUAL_DATA.is_dir():
        data = _USUAL_DATA
    with progress_bars("Reading"):
        own = options.read(files, options.settings()) if files else None
        plan = Plan(own, data, methods, rounds, seed, troubles)
    seconds = duration.icing_s(methods, plan.compared_years())
    seconds += duration.icing_s([DEFAULT_METHOD], plan.troubled_years())
    seconds += duration.REAL_FARMS_S * plan.has_real_farms
    duration.announce(seconds, None if rounds else "--rounds 5")
    with progress_bars("Starting"):
        tables = plan.run(not no_status, melts_c)
    notes = plan.notes()
    if as_json:
        show_json({"notes": notes} | {name: json_records(table) for name, table in tables.items()})
    else:
        _show(tables)
        remark(notes)


def _show_field(tables: dict[str, "pd.DataFrame"]) -> None:
    columns = {"trouble": ("Trouble", 0)} | _COLUMNS
    del columns["method"]
    for group, part in tables["troubles"].groupby("turbines", sort=False):
        kind = "real" if part["real"].all() else "simulated"
        show_frame(f"Troubles and ice written into {kind} years: {group}", part, columns)
    if "generated" in tables:
        del columns["trouble"]
        columns = {
            "case": ("Case", 0),
            **columns,
            "phantom_lower_end_pct": ("Phantom, lower end %", 3),
        }
        show_frame(
            "Generated troubles in real years of held-out turbines", tables["generated"], columns
        )
        columns = {
            "probability": ("Probability", 0),
            "segments": ("Segments", 0),
            "given_pct": ("Mean probability %", 0),
            "iced_pct": ("Were ice %", 0),
        }
        show_frame(
            "Reliability, on families that the fit never saw", tables["reliability"], columns
        )
    if "real_farms" in tables:
        columns = {"farm": ("Farm", 0), "figure": ("Figure", 0), "unit": ("Unit", 0)}
        show_frame("Real farms", tables["real_farms"], columns | {"value": ("Value", 2)})


def _show(tables: dict[str, "pd.DataFrame"]) -> None:
    for name, part in tables["results"].groupby("data_set", sort=False):
        years = part["turbine_years"].iloc[0]
        show_frame(f"{name.capitalize()}: {years:.0f} turbine-years", part, _COLUMNS)
        remark(
            f"{row.method} gave no loss for {row.unknown_turbines:.0f} turbines; that counts as 0."
            for row in part[part["unknown_turbines"] > 0].itertuples()
        )
    if "troubles" in tables:
        _show_field(tables)
    if "kelmarsh_stops" in tables:
        stops = tables["kelmarsh_stops"]
        show_frame(
            f"Kelmarsh 2's logged icing stops, {stops['logged_kwh'][0] / 1000:.1f} MWh (real)",
            stops,
            {
                "method": ("Method", 0),
                "inside_events_pct": ("Inside events %", 0),
                "touching_kwh": ("Those events' kWh", 0),
                "reported_kwh": ("The year's kWh", 0),
            },
        )
        show_frame(
            "The Task 19 tool's example year (synthetic)",
            tables["t19_example"],
            {
                "method": ("Method", 0),
                "events": ("Events", 0),
                "stray_events": ("Touching no labelled ice", 0),
                "loss_kwh": ("Lost kWh", 0),
            },
        )
