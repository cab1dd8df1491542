"""`rimewatch evaluate icing`."""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.settings.methods import METHODS
from rimewatch_cli._console.display import progress_bars, remark, show_frame, show_json
from rimewatch_cli._console.options import InputOptions, Json, Seed, with_input_options

if TYPE_CHECKING:
    import pandas as pd

    from rimewatch.readers.inputs import Inputs
    from rimewatch.settings import SiteSettings

_USUAL_DATA = Path("../shared/data")
_DEFAULT = "path"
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
    rounds: Annotated[int, typer.Option(min=1, help="Draws of every kind of year.")] = 5,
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
    from rimewatch.evaluation import icing as study
    from rimewatch.evaluation import public_data
    from rimewatch.evaluation._real.farms import without_real_ice
    from rimewatch.writers.json_values import json_records

    methods = list(dict.fromkeys(options.settings(m).detection.method for m in method or METHODS))
    if data is None and not files and _USUAL_DATA.is_dir():
        data = _USUAL_DATA
    tables, notes, real = {}, [], []
    with progress_bars("Reading"):
        if files:
            real.append(options.read(files, options.settings()))
        if data:
            public_data.require_public_data(data)
            british, site = public_data.real_years(data)
            real.append((without_real_ice(british), site))
            tables["kelmarsh_stops"] = public_data.logged_stops(data, british, site, methods)
            tables["t19_example"] = public_data.t19_example(data, methods)
        if not real:
            notes.append("Only simulated data was used. Name SCADA files, or --data DIR.")
        written = (
            study.written_cases(*years, seed, rounds, not no_status, melts_c) for years in real
        )
        turbines = sum(inputs.scada["turbine_id"].nunique() for inputs, _ in real)
        cases = chain(*written, study.simulated_cases(seed, rounds))
        judged = study.judge_cases(cases, methods, study.count_cases(turbines, rounds))
        if troubles and _DEFAULT in methods:
            tables |= _in_the_field(real, data, seed, rounds, notes)
    tables["results"] = study.compare_methods(judged)
    if as_json:
        show_json({"notes": notes} | {name: json_records(table) for name, table in tables.items()})
    else:
        _show(tables)
        remark(notes)


def _in_the_field(
    real: list[tuple["Inputs", "SiteSettings"]],
    data: Path | None,
    seed: int,
    rounds: int,
    notes: list[str],
) -> dict[str, "pd.DataFrame"]:
    """``real`` has the user's years, if any, and then the public ones, if there is ``data``."""
    from rimewatch.evaluation._generated.report import judge_generated
    from rimewatch.evaluation._generated.years import public_years
    from rimewatch.evaluation._real import farms
    from rimewatch.evaluation._real.troubles import judge_troubles, simulated_clean_year
    from rimewatch.evaluation.icing import written_cases

    years = [
        replace(year, data_set="your own")
        for own in (real[:-1] if data else real)
        for year in written_cases(*own, seed, rounds=0)
    ]
    tables = {}
    if data:
        years += farms.public_clean_years(data, real[-1])
        held_out = [year for year in public_years(data) if year.held_out]
        tables["generated"], tables["reliability"] = judge_generated(held_out, seed, rounds)
        if missing := farms.missing_farms(data):
            notes.append(f"{data} lacks {', '.join(missing)}, so the real farms were left out.")
        else:
            tables["real_farms"] = farms.real_farm_figures(data)
    years = years or [simulated_clean_year(seed)]
    return tables | {"troubles": judge_troubles(years, _DEFAULT, seed, rounds)}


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
