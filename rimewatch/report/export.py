"""Write a one-off analysis to a folder."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

from rimewatch.errors import InputError
from rimewatch.losses._totals.periods import roll_up
from rimewatch.pipeline.analysis import Analysis, analyze_inputs
from rimewatch.readers.inputs import Inputs
from rimewatch.writers.spreadsheets import write_csv


def write_analysis(
    analysis: Analysis, inputs: Inputs, folder: Path, period: tuple[date, date] | None = None
) -> None:
    """The JSON of an analysis, its tables under the names of the report tables, and its pages."""
    from rimewatch.report._html.pages import write_report
    from rimewatch.report.data import from_analysis

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    daily = analysis.table("daily")
    tables = {
        "icing_events": analysis.table("events"),
        "doubtful_events": analysis.table("doubtful"),
        "turbine_changes": analysis.changes(),
        "cautions": analysis.turbine_cautions,
        "alarms": analysis.table("alarms"),
        "icing_loss_daily": roll_up(daily, "day", analysis.settings),
        "icing_loss_monthly": roll_up(daily, "month", analysis.settings),
        "icing_loss_season": roll_up(daily, "season", analysis.settings),
        "quarantine": inputs.quarantine,
    }
    for name, table in tables.items():
        unversioned = table.drop(columns=["reference_version", "model_version"], errors="ignore")
        write_csv(unversioned, folder / f"{name}.csv")
    compared = analysis.method != "t19" and "t19" in analysis.settings.detection.compare
    t19 = analyze_inputs(inputs, analysis.settings, "t19") if compared else None
    write_report(replace(from_analysis(analysis, inputs, t19), period=period), folder)
    text = json.dumps(analysis.to_json(), indent=2)
    (folder / "analysis.json").write_text(text + "\n", encoding="utf-8")
