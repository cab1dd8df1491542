"""Write the Task 19 tool's result files, under its names and in its layouts."""

import csv
import json
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.t19._arithmetic.periods import EVENT_HEADERS
from rimewatch.t19.assessment import CLASSES, Assessment
from rimewatch.t19.config import Config
from rimewatch.t19.plot import draw
from rimewatch.t19.source import numbers
from rimewatch.t19.summary import monthly_table, summarise
from rimewatch.writers.spreadsheets import inert

Writer = Callable[[Assessment, Path], None]

_TIME = "%Y-%m-%d %H:%M:%S"
_ALARM_COLUMNS = {
    "timestamp": "timestamp",
    "alarm status": "alarm",
    "wind speed [m/s]": "corrected_wind_ms",
    "reference power [kW]": "expected_kw",
    "temperature [C]": "temperature_c",
    "power [kW]": "power_kw",
    "P10 limit [kW]": "low_kw",
}
_ADDED_COLUMNS = {"Reference Power": "expected_kw", "P10 Limit": "low_kw", "P90 Limit": "high_kw"}


def planned_files(config: Config) -> dict[Path, Writer]:
    """The files that an INI asks for, each with its writer."""
    lists = ["losses", "stops", *(["status"] if config.lists_status else [])]
    lists += [name for name in ("ips", "ice_det") if name in config.signals]
    by_switch: dict[str, dict[str, Writer]] = {
        "summary": {"summary.txt": _summary},
        "power curve": {"powercurve.txt": _power_curve},
        "icing events": {
            **{f"{name}.csv": partial(_events, name) for name in lists},
            "production_stats.txt": _months,
        },
        "alarm time series": {"alarms.csv": _alarms},
        "filtered raw data": {"filtered.csv": _filtered},
        "plot": {"pc.png": draw},
    }
    chosen = [writers for switch, writers in by_switch.items() if switch in config.outputs]
    if config.layout.text_columns:
        chosen.append({"faults.json": _fault_codes})
    return {
        config.result_folder / f"{config.dataset}_{ending}": writer
        for writers in chosen
        for ending, writer in writers.items()
    }


def write_files(found: Assessment) -> list[Path]:
    """Write all that the INI asks for."""
    folder, files = found.config.result_folder, planned_files(found.config)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, writer in files.items():
            writer(found, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or folder}: {error.strerror}. "
            "Name another result directory, or use --out."
        ) from None
    return list(files)


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def _write_csv(path: Path, headers: Iterable[str], columns: Iterable[pd.Series]) -> None:
    def texts(column: pd.Series) -> list[str]:
        if column.dtype.kind == "M":
            return [str(stamp) for stamp in column.dt.to_pydatetime()]
        if column.dtype.kind == "f":
            return [str(value) for value in column.to_numpy()]
        return [inert(text) for text in column.tolist()]

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(map(inert, headers))
        writer.writerows(zip(*map(texts, columns), strict=True))


def _summary(found: Assessment, path: Path) -> None:
    def text(value: object) -> str:
        if isinstance(value, datetime):
            return value.strftime(_TIME)
        return f"{value:.1f}" if isinstance(value, float) else str(inert(value))

    figures = [("Field", "Value", "unit"), *summarise(found).values()]
    lines = [f"{label:<50}\t {text(value):>20} \t{unit}" for label, value, unit in figures]
    _write_lines(path, [*lines, " \t \t ", " \t \t "])


def _power_curve(found: Assessment, path: Path) -> None:
    curve, lines = found.curve, []
    tables = {
        "Power Curve": curve.median_kw,
        "P10 ": curve.low_kw,
        "P90 ": curve.high_kw,
        "Std.dev. ": curve.deviation_kw,
        "Uncertainty [%] ": found.uncertainty_pct,
        "Lower limit ": found.lower_kw,
        "Upper limit ": found.upper_kw,
        "Bin Size [n] ": curve.samples,
    }

    def cells(values: Iterable[float]) -> str:
        return "\t".join(f"{value:10.1f}" for value in values)

    for title, table in tables.items():
        lines.append(f"{inert(found.config.dataset)} {title}")
        lines.append(f"{'':10}\t{cells(curve.sector_centres_deg)}")
        lines += [*map(cells, np.column_stack([curve.bin_centres_ms, table])), ""]
    _write_lines(path, lines)


def _events(name: str, found: Assessment, path: Path) -> None:
    # The tool gives heating events a tenth column, with no header.
    columns = [*EVENT_HEADERS, "heating_kwh"] if name == "ips" else EVENT_HEADERS
    _write_csv(path, EVENT_HEADERS, (found.events[name][column] for column in columns))


def _months(found: Assessment, path: Path) -> None:
    table = monthly_table(found)
    lines = [table.columns, *table.itertuples(index=False)]
    _write_lines(path, ("".join(f"{cell}\t" for cell in line) for line in lines))


def _alarms(found: Assessment, path: Path) -> None:
    rows, order = found.rows[found.rows["normal"]], ("stops", "losses", "overproduction")
    alarm = np.select([rows[name] for name in order], [float(CLASSES[name]) for name in order])
    rows = rows.assign(alarm=alarm)
    _write_csv(path, _ALARM_COLUMNS, (rows[column] for column in _ALARM_COLUMNS.values()))


def _filtered(found: Assessment, path: Path) -> None:
    layout, rows = found.config.layout, found.rows
    cells = found.source.cells.loc[rows.index]
    columns = []
    for at in range(cells.shape[1]):
        if at in layout.skipped_columns:
            columns.append(pd.Series(np.full(len(rows), np.nan)))
        else:
            columns.append(
                cells[at] if at in layout.text_columns else pd.Series(numbers(cells[at]))
            )
    columns[layout.time_column] = rows["timestamp"]
    columns[layout.measured_columns["wind_speed_ms"]] = rows["corrected_wind_ms"]
    columns += [rows[column] for column in _ADDED_COLUMNS.values()]
    _write_csv(path, [*found.source.headers, *_ADDED_COLUMNS], columns)


def _fault_codes(found: Assessment, path: Path) -> None:
    text = json.dumps(found.source.fault_codes, indent=4, sort_keys=True)
    path.write_text(text, encoding="utf-8")
