"""`rimewatch analyze`: a one-off answer, with no site and no server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch_cli.display import number, progress_bars, remark, say, show_json, show_table
from rimewatch_cli.options import InputOptions, Json, Method, with_input_options

if TYPE_CHECKING:
    from rimewatch.analysis import Analysis

_EVENTS_SHOWN = 10


@with_input_options
def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="SCADA files.")],
    options: InputOptions,
    method: Method = None,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the full tables here.")
    ] = None,
) -> None:
    """Find icing events and losses in SCADA files, with no site and no server."""
    from rimewatch.analysis import analyze_inputs
    from rimewatch.export import write_analysis

    with progress_bars():
        inputs, settings = options.read(files, options.settings(method))
        analysis = analyze_inputs(inputs, settings)
        if out:
            write_analysis(analysis, inputs, out)
    if as_json:
        show_json(analysis.to_json() | {"columns": inputs.mappings})
        return
    show_mappings(inputs.mappings)
    remark(analysis.notes)
    remark((f"{t.turbine_id}: {note}" for t in analysis.turbines for note in t.notes), warning=True)
    _show(analysis)
    if out:
        say(f"\nThe full tables are in {out}.")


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
    events = analysis.table("events")
    counts = events["turbine_id"].value_counts()
    show_table(
        f"Icing loss (method {analysis.method})",
        [
            "Turbine",
            "From",
            "To",
            "Actual MWh",
            "Lost MWh",
            "Lost %",
            "Iced h",
            "Events",
            "Known %",
        ],
        (
            [
                row.turbine_id,
                f"{row.first_utc:%Y-%m-%d}",
                f"{row.last_utc:%Y-%m-%d}",
                number(row.actual_kwh, 1, 1000),
                number(row.loss_kwh, 1, 1000),
                number(row.loss_pct, 2),
                number(row.icing_hours),
                counts.get(row.turbine_id, 0),
                number(row.coverage_pct),
            ]
            for row in analysis.totals().itertuples()
        ),
        left=3,
    )
    if len(events):
        largest = events.sort_values("loss_kwh", ascending=False).head(_EVENTS_SHOWN)
        show_table(
            f"Largest events ({len(largest)} of {len(events)})",
            ["Turbine", "Start (UTC)", "End (UTC)", "Kind", "Lost kWh", "°C"],
            (
                [
                    event.turbine_id,
                    f"{event.start_utc:%Y-%m-%d %H:%M}",
                    "ongoing" if event.ongoing else f"{event.end_utc:%Y-%m-%d %H:%M}",
                    event.kind,
                    number(event.loss_kwh),
                    number(event.mean_temperature_c, 1),
                ]
                for event in largest.itertuples()
            ),
            left=4,
        )
