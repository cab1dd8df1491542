"""The audit workbook: every interval behind a cost, with its arithmetic as live formulas."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.reference._bins.model import ERROR_POINTS
from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.files import write_section
from rimewatch.report._statements.statement import Column, Section, bridge, terms_words
from rimewatch.series import hours
from rimewatch.writers.spreadsheets import SHEET_ROWS

#: The columns of the sheet Intervals, and their headers.
_HEADERS = {
    "turbine_id": "Turbine",
    "local": "Start, site's time",
    "timestamp": "Start, UTC",
    "hours": "Hours",
    "cause": "Cause",
    "wind_speed_ms": "Measured wind, m/s",
    "temperature_c": "Temperature, °C",
    "density_factor": "Density factor",
    "site_factor": "Site factor",
    "wind_source": "Source of the wind",
    "estimated_wind_ms": "Estimated wind, m/s",
    "wind_error_ms": "Its deviation, m/s",
    "used_wind_ms": "Wind used, m/s",
    "curve": "Curve",
    "curve_kw": "Curve's power, kW",
    "power_factor": "Power factor",
    "allowed_share": "Allowed share",
    "expected_kw": "Expected, kW",
    "power_kw": "Actual, kW",
    "loss_kwh": "Loss, kWh",
    "heating_loss_kwh": "Lost while heating, kWh",
    "heating_kwh": "Drawn by the heating, kWh",
    "price_per_mwh": "Price a MWh",
    "money": "Cost in money",
    "possible_kwh": "Possible, not counted, kWh",
    "category": "IEC category",
    "review_id": "Review",
    "method_cause": "Cause without the review",
    "method_loss_kwh": "Loss without the review, kWh",
    "file_name": "File",
    "reference_version": "Reference version",
    "model_version": "Model version",
}
#: What follows from other cells of the row, which stand in braces.
_FROM_WIND = {
    "used_wind_ms": 'IF({estimated_wind_ms}="",{wind_speed_ms}*{density_factor}*{site_factor},'
    "{estimated_wind_ms})",
    "expected_kw": "{curve_kw}*{power_factor}*{allowed_share}",
}
_SHORTFALL = "({expected_kw}-{power_kw})*{hours}"
_FROM_POWER = {
    "loss_kwh": f'IF(OR({{cause}}="stopped",{{cause}}="reduced"),{_SHORTFALL},0)',
    "heating_loss_kwh": f'IF({{cause}}="heating",{_SHORTFALL},0)',
}
_MONEY = "({loss_kwh}+{heating_loss_kwh}+{heating_kwh})/1000*{price_per_mwh}"
_ESTIMATED = ["neighbours", "mast", "reanalysis"]
#: A curve is continued level to both sides, so that any wind lies between two of its points.
_CURVE_ENDS_MS = (-1.0, 200.0)
_AGREES = 1e-3
_ARITHMETIC = (
    "Wind used = measured wind x density factor x site factor. Where the anemometer was iced or "
    "missing, it is the estimated wind.",
    "The curve is read at that wind; for an estimated one at three points, to average over its "
    "deviation.",
    "Expected = curve's power x power factor x allowed share.",
    "Loss = (expected - actual) x hours, where the cause is reduced or stopped.",
    "Intervals outside events have no loss, and are not listed. The manual explains each factor.",
)


@dataclass
class Audit:
    subject: str
    contents: Contents
    """The statement of the period in which it lies."""
    stated: dict[str, float | None]
    """The figures that the intervals must give."""
    intervals: pd.DataFrame
    """With each one's ``curve``, which is NaN where the workings were not kept."""
    curves: dict[str, pd.DataFrame]
    files: pd.DataFrame
    versions: pd.DataFrame
    is_whole_period: bool


def audit_workbook(audit: Audit) -> bytes:
    import xlsxwriter

    if len(audit.intervals) > SHEET_ROWS:
        raise InputError(
            f"That is {len(audit.intervals):,} intervals, more than a sheet holds. Take a shorter "
            "period, or one turbine."
        )
    rows = _with_results(audit)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        _write_summary(book, audit, rows)
        _write_intervals(book, rows, audit.curves)
        _write_curves(book, audit.curves)
        for section in _further_sections(audit):
            write_section(book, section)
    return content.getvalue()


def _with_results(audit: Audit) -> pd.DataFrame:
    """With what each formula gave in the warehouse, for readers that do not recalculate."""
    rows = audit.intervals
    shortfall_kwh = (rows["expected_kw"] - rows["power_kw"]) * hours(rows)
    heating_loss_kwh = shortfall_kwh.where(rows["cause"] == "heating", 0)
    cost_kwh = rows["loss_kwh"].fillna(0) + heating_loss_kwh + rows["heating_kwh"].fillna(0)
    by_formula = shortfall_kwh.where(rows["cause"].isin(["stopped", "reduced"]), 0)
    return rows.assign(
        local=rows["timestamp"].dt.tz_convert(audit.contents["timezone"]).dt.tz_localize(None),
        timestamp=rows["timestamp"].dt.tz_localize(None),
        hours=hours(rows),
        estimated_wind_ms=rows["used_wind_ms"].where(rows["wind_source"].isin(_ESTIMATED)),
        curve_kw=(rows["expected_kw"] / (rows["power_factor"] * rows["allowed_share"]))
        .fillna(0)
        .where(rows["curve"].notna()),
        heating_loss_kwh=heating_loss_kwh,
        money=cost_kwh / 1000 * rows["price_per_mwh"],
        is_unpriced=rows["price_per_mwh"].isna() & (cost_kwh != 0),
        # Task 19 has a loss arithmetic of its own.
        is_shortfall=np.isclose(by_formula, rows["loss_kwh"]) & shortfall_kwh.notna(),
    )


def _letter(name: str) -> str:
    from xlsxwriter.utility import xl_col_to_name

    return str(xl_col_to_name(list(_HEADERS).index(name)))


def _write_intervals(book: Any, rows: pd.DataFrame, curves: dict[str, pd.DataFrame]) -> None:
    sheet = book.add_worksheet("Intervals")
    sheet.freeze_panes(1, 2)
    sheet.set_column(0, len(_HEADERS) - 1, 16)
    sheet.set_row(0, 32)
    sheet.write_row(0, 0, _HEADERS.values(), book.add_format({"bold": True, "text_wrap": True}))
    times = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    letters = {name: _letter(name) for name in _HEADERS}
    ranges = _curve_ranges(curves)
    for place, row in enumerate(rows.to_dict("records"), start=1):
        cells = {name: f"{letter}{place + 1}" for name, letter in letters.items()}
        formulas = _formulas(row, ranges)
        for column, name in enumerate(_HEADERS):
            value = row[name]
            if name in formulas:
                formula = "=" + formulas[name].format(**cells)
                sheet.write_formula(place, column, formula, None, np.nan_to_num(value))
            elif pd.isna(value):
                continue
            elif isinstance(value, pd.Timestamp):
                sheet.write_datetime(place, column, value.to_pydatetime(), times)
            elif isinstance(value, str):
                sheet.write_string(place, column, value)
            else:
                sheet.write_number(place, column, value)


def _formulas(row: dict[str, Any], ranges: dict[str, tuple[str, str]]) -> dict[str, str]:
    formulas = dict(_FROM_POWER) if row["is_shortfall"] else {}
    if pd.notna(row["price_per_mwh"]):
        formulas["money"] = _MONEY
    if pd.isna(row["curve"]):
        return formulas
    curve = ranges[row["curve"]]
    curve_kw = _look_up("{used_wind_ms}", *curve)
    if row["wind_error_ms"]:
        curve_kw = "+".join(
            f"{weight!r}*" + _look_up(f"ABS({{used_wind_ms}}{away:+g}*{{wind_error_ms}})", *curve)
            for away, weight in ERROR_POINTS
        )
    return formulas | _FROM_WIND | {"curve_kw": curve_kw}


def _look_up(wind: str, winds: str, powers: str) -> str:
    """The straight line between the curve's two points round a wind."""
    at = f"MATCH({wind},{winds},1)"
    pairs = (f"INDEX({own},{at}):INDEX({own},{at}+1)" for own in (powers, winds))
    return f"FORECAST({wind},{','.join(pairs)})"


def _curve_ranges(curves: dict[str, pd.DataFrame]) -> dict[str, tuple[str, str]]:
    ranges = {}
    first = 2
    for name, points in curves.items():
        last = first + len(points) + 1
        ranges[name] = (f"Curves!$B${first}:$B${last}", f"Curves!$C${first}:$C${last}")
        first = last + 1
    return ranges


def _write_curves(book: Any, curves: dict[str, pd.DataFrame]) -> None:
    sheet = book.add_worksheet("Curves")
    sheet.set_column(0, 2, 18)
    sheet.write_row(0, 0, ["Curve", "Wind, m/s", "Power, kW"], book.add_format({"bold": True}))
    place = 0
    for name, points in curves.items():
        winds = [_CURVE_ENDS_MS[0], *points["wind_ms"], _CURVE_ENDS_MS[1]]
        for wind_ms in winds:
            place += 1
            sheet.write_string(place, 0, name)
            sheet.write_row(
                place, 1, [wind_ms, np.interp(wind_ms, points["wind_ms"], points["power_kw"])]
            )


def _write_summary(book: Any, audit: Audit, rows: pd.DataFrame) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 46)
    sheet.set_column(1, 3, 20)
    bold = book.add_format({"bold": True})
    number = book.add_format({"num_format": "#,##0.0"})
    currency = audit.contents["figures"]["currency"]
    sheet.write_string(0, 0, f"Audit of the icing loss: {audit.contents['site']}", bold)
    sheet.write_string(1, 0, audit.subject)
    sheet.write_row(3, 0, ["Figure", "From the intervals", "As stated", "Difference"], bold)
    figures = {
        "loss_kwh": ("Lost to ice, kWh", ["loss_kwh"]),
        "heating_loss_kwh": ("Lost while heating, kWh", ["heating_loss_kwh"]),
        "heating_kwh": ("Drawn by the heating, kWh", ["heating_kwh"]),
        "cost_of_ice_kwh": ("Cost of ice, kWh", ["loss_kwh", "heating_loss_kwh", "heating_kwh"]),
        "possible_kwh": ("Possible, and not in the loss, kWh", ["possible_kwh"]),
    }
    if currency and len(rows) and not rows["is_unpriced"].any() and rows["money"].notna().any():
        figures["cost_of_ice_money"] = (f"Cost of ice, {currency}", ["money"])
    for place, (name, (words, columns)) in enumerate(figures.items(), start=4):
        sums = [
            f"SUM(Intervals!${_letter(own)}$2:${_letter(own)}${len(rows) + 2})" for own in columns
        ]
        total = float(rows[columns].sum().sum())
        sheet.write_string(place, 0, words)
        sheet.write_formula(place, 1, "=" + "+".join(sums), number, total)
        book.define_name(name, f"=Summary!$B${place + 1}")
        if (stated := audit.stated.get(name)) is not None:
            sheet.write_number(place, 2, stated, number)
            sheet.write_formula(place, 3, f"=B{place + 1}-C{place + 1}", number, total - stated)
    notes = [*shortcomings(audit), *_ARITHMETIC, *terms_words(audit.contents)]
    for place, text in enumerate(notes, start=5 + len(figures)):
        sheet.write_string(place, 0, text)


def shortcomings(audit: Audit) -> list[str]:
    """Where the workbook cannot show all."""
    rows = audit.intervals
    said = []
    if bare := int((rows["curve"].isna() & (rows["loss_kwh"].fillna(0) != 0)).sum()):
        said.append(
            f"{bare:,} intervals have their expected power as a number. An earlier release, or a "
            "method with a curve of its own, kept no workings for them. For the first, `rimewatch "
            "backfill --models historical` adds them while the month is open."
        )
    stated_kwh = audit.stated["loss_kwh"] or 0
    if abs(missing_kwh := stated_kwh - rows["loss_kwh"].sum()) > max(_AGREES * stated_kwh, 1):
        said.append(
            f"The intervals differ from the stated loss by {missing_kwh:,.0f} kWh. The month was "
            "closed, and its intervals were not kept or have changed since."
        )
    return said


def _further_sections(audit: Audit) -> list[Section]:
    def listing(title: str, frame: pd.DataFrame) -> Section:
        columns = [
            Column(name, cells, 0 if cells.dtype.kind in "if" else None)
            for name, cells in frame.items()
        ]
        return Section(title, title, [], columns)

    sections = [listing("Files", audit.files), listing("Versions", audit.versions)]
    has_bridge = audit.is_whole_period and audit.contents["t19_bridge"]
    return [bridge(audit.contents), *sections] if has_bridge else sections
