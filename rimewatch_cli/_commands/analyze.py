"""`rimewatch analyze`: a one-off answer, with no site and no server."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import (
    cost_word,
    loss_cells,
    loss_headers,
    number,
    progress_bars,
    remark,
    say,
    show_cost_parts,
    show_json,
    show_table,
)
from rimewatch_cli._console.options import (
    InputOptions,
    Json,
    Method,
    Price,
    day_option,
    with_input_options,
)

if TYPE_CHECKING:
    import pandas as pd

    from rimewatch.pipeline.analysis import Analysis

_EVENTS_SHOWN = 10


@with_input_options
def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="SCADA files, archives or folders.")
    ],
    options: InputOptions,
    method: Method = None,
    price_per_mwh: Price = None,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the HTML report and the tables here.")
    ] = None,
    start: Annotated[
        datetime | None,
        day_option("--from", help="The report's first day. Default: the latest winter's."),
    ] = None,
    end: Annotated[datetime | None, day_option("--to", help="Its last day, included.")] = None,
) -> None:
    """Find icing events and losses in SCADA files, with no site and no server."""
    from rimewatch.pipeline.analysis import analyze_inputs
    from rimewatch.report.export import write_analysis

    period = (start.date(), end.date()) if start and end else None
    if (start or end) and not (out and period and period[0] <= period[1]):
        raise InputError(
            "--from and --to choose the report's period. Give both, in order, and --out."
        )
    inputs, settings = options.read(files, options.settings(method, price_per_mwh))
    with progress_bars():
        analysis = analyze_inputs(inputs, settings)
        if out:
            write_analysis(analysis, inputs, out, period)
    if as_json:
        show_json(analysis.to_json() | {"columns": inputs.mappings})
        return
    show_mappings(inputs.mappings)
    remark(analysis.notes)
    remark((f"{t.turbine_id}: {note}" for t in analysis.turbines for note in t.notes), warning=True)
    _show(analysis)
    remark(analysis.cautions, warning=True)
    if out:
        say(f"\nOpen {out / 'index.html'}. The full tables are beside it.")


def show_mappings(mappings: dict[str, dict[str, str]]) -> None:
    """Say which header was read as which field, once for each layout."""
    layouts: dict[str, list[str]] = {}
    for name, mapping in mappings.items():
        pairs = ", ".join(f"{field} = {header!r}" for field, header in mapping.items())
        layouts.setdefault(pairs, []).append(name)
    for pairs, names in layouts.items():
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        say(f"Columns of {names[0]}{others}: {pairs}")


def _show(analysis: "Analysis") -> None:
    events, totals = analysis.table("events"), analysis.totals()
    counts = events["turbine_id"].value_counts()
    show_table(
        f"Icing loss, {totals['first_utc'].min():%Y-%m-%d} to {totals['last_utc'].max():%Y-%m-%d} "
        f"(method {analysis.method})",
        ["Turbine", *loss_headers(totals), "Events", "Coverage %"],
        (
            [
                row.turbine_id,
                *loss_cells(row),
                counts.get(row.turbine_id, 0),
                number(row.coverage_pct),
            ]
            for row in totals.itertuples()
        ),
    )
    show_cost_parts(totals, {"Turbine": totals["turbine_id"]})
    _show_certainty(totals)
    _show_causes(totals, analysis.settings.losses.currency)
    if len(events):
        largest = events.sort_values("cost_of_ice_kwh", ascending=False).head(_EVENTS_SHOWN)
        show_table(
            f"Largest events ({len(largest)} of {len(events)})",
            [
                "Turbine",
                "Start (UTC)",
                "End (UTC)",
                "Kind",
                "Wind",
                f"{cost_word(totals)} kWh",
                "Ice %",
                "°C",
            ],
            (
                [
                    event.turbine_id,
                    f"{event.start_utc:%Y-%m-%d %H:%M}",
                    "ongoing" if event.ongoing else f"{event.end_utc:%Y-%m-%d %H:%M}",
                    event.kind,
                    event.wind_source if isinstance(event.wind_source, str) else "",
                    number(event.cost_of_ice_kwh),
                    number(100 * event.probability) if event.probability >= 0 else "",
                    number(event.mean_temperature_c, 1),
                ]
                for event in largest.itertuples()
            ),
            left=5,
        )
    if len(changes := analysis.changes()):
        show_table(
            "Changes of the power curve",
            ["Turbine", "Day", "What changed"],
            ([c.turbine_id, f"{c.changed_utc:%Y-%m-%d}", c.reason] for c in changes.itertuples()),
            left=3,
        )


def _show_certainty(totals: "pd.DataFrame") -> None:
    if totals["confirmed_kwh"].isna().all():
        return
    parts = {
        "Confirmed": totals["confirmed_kwh"],
        "Likely": totals["loss_kwh"] - totals["confirmed_kwh"],
        "Of both, on estimated wind": totals["estimated_wind_kwh"],
        "Possible, not counted": totals["possible_kwh"],
    }
    if (totals["low_temperature_kwh"] > 0).any():
        parts["Low temperature, not counted"] = totals["low_temperature_kwh"]
    show_table(
        "How sure the loss is, in MWh",
        ["Turbine", *parts],
        (
            [name, *(number(part[at], 1, 1000) for part in parts.values())]
            for at, name in totals["turbine_id"].items()
        ),
    )


def _show_causes(totals: "pd.DataFrame", currency: str) -> None:
    from rimewatch.losses._totals.periods import CAUSE_TOTALS

    show_table(
        "Expected minus actual, in MWh",
        ["Turbine", *CAUSE_TOTALS.values()],
        (
            [row["turbine_id"], *(number(row[name], 1, 1000) for name in CAUSE_TOTALS)]
            for _, row in totals.iterrows()
        ),
    )
    shown: dict[str, tuple[str, Callable[[Any], str]]] = {
        "placebo_pct": ("Placebo % (loss found in warm weather)", lambda pct: number(pct, 2)),
        "ice_class": (
            "IEA ice class (indicative)",
            lambda text: text if isinstance(text, str) else "",
        ),
        "thermometer_offset_c": ("Temperature reads warm by K", lambda k: number(k, 1)),
        "heating_kwh": ("Heating MWh", lambda kwh: number(kwh, 1, 1000)),
        "cost_of_ice_money": (f"{cost_word(totals)} {currency}", number),
    }
    known = [name for name in shown if totals[name].notna().any()]
    if known:
        say()
        show_table(
            None,
            ["Turbine", *(shown[name][0] for name in known)],
            (
                [row["turbine_id"], *(shown[n][1](row[n]) for n in known)]
                for _, row in totals.iterrows()
            ),
        )
