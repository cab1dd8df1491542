"""Write tables to files that people open in spreadsheets."""

import json
import math
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from rimewatch.analysis import Analysis, analyze_inputs
from rimewatch.errors import InputError
from rimewatch.inputs import Inputs
from rimewatch.losses.periods import roll_up
from rimewatch.spreadsheets import write_csv


def json_cell(cell: Any) -> Any:
    """A value from DuckDB as JSON can hold it. Its plain timestamps are UTC."""
    if isinstance(cell, datetime):
        return cell.isoformat() + ("" if cell.tzinfo else "Z")
    if isinstance(cell, float | Decimal):
        return float(cell) if math.isfinite(cell) else None
    if isinstance(cell, list):
        return [json_cell(item) for item in cell]
    if isinstance(cell, dict):
        return {str(key): json_cell(item) for key, item in cell.items()}
    return cell


def write_analysis(analysis: Analysis, inputs: Inputs, folder: Path) -> None:
    """The JSON of an analysis, its tables under the names of the report tables, and its pages."""
    from rimewatch.report.data import from_analysis
    from rimewatch.report.pages import write_report

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    daily = analysis.table("daily")
    tables = {
        "icing_events": analysis.table("events"),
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
    write_report(from_analysis(analysis, inputs, t19), folder)
    text = json.dumps(analysis.to_json(), indent=2)
    (folder / "analysis.json").write_text(text + "\n", encoding="utf-8")
