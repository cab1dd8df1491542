"""The figures of the Task 19 summary and monthly table, under the tool's own labels."""

import math
from datetime import datetime
from typing import NamedTuple

import pandas as pd

from rimewatch.t19._arithmetic.periods import energy_kwh
from rimewatch.t19.assessment import Assessment

# The summary's uncertainty is the mean over the bins in this range.
_UNCERTAINTY_WIND_MS = (4, 15)

_MONTHLY_LOSSES = {
    "losses": ("Production losses due to icing", "Relative icing production loss"),
    "stops": ("Losses due to icing induced stops", "Relative losses due to iced stops"),
    "status": ("Losses during SCADA stops", "Relative losses during SCADA stops"),
    "ips": ("Losses during IPS operation", "Relative losses during IPS operation"),
    "ice_det": ("Losses during ice detection", "Relative losses during ice detection"),
    "total": ("Total icing losses", "Relative icing losses"),
}


class Figure(NamedTuple):
    """A line of the summary."""

    label: str
    value: float | int | str | datetime
    unit: str = " "


def _pct(part: float, whole: float) -> float:
    return 100 * part / whole if whole else math.nan


def _hours(start: datetime, stop: datetime) -> float:
    return (stop - start).total_seconds() / 3600


def summarise(found: Assessment) -> dict[str, Figure]:
    """The summary's lines in order, by the names that they have in JSON."""
    config, rows, reference = found.config, found.rows, found.reference_stamps
    start, stop = config.start or rows["timestamp"].min(), config.stop or rows["timestamp"].max()
    span_h, row_count, normal_count = (
        _hours(start, stop),
        len(found.source.rows),
        rows["normal"].sum(),
    )
    expected, actual, low, high, lower, upper = (
        float(energy_kwh(rows, f"{name}_kw").sum())
        for name in ("expected", "power", "low", "high", "lower", "upper")
    )
    kwh = {name: float(events["loss"].sum()) for name, events in found.events.items()}
    hours = {name: float(events["duration"].sum()) for name, events in found.events.items()}
    wind_ms = pd.Series(found.curve.wind_speed_ms.mean(axis=1))
    uncertainty = pd.Series(found.uncertainty_pct.mean(axis=1))[
        wind_ms.between(*_UNCERTAINTY_WIND_MS)
    ]
    lines = {"dataset": Figure("Dataset name", config.dataset)}

    def add(name: str, label: str, value: float | datetime, unit: str = " ") -> None:
        lines[name] = Figure(label, value, unit)

    def energy(name: str, value: float, label: str, share: str, units: str = "kWh %") -> None:
        add(f"{name}_kwh", label, value, units.split()[0])
        add(f"{name}_pct", share, _pct(value, actual), units.split()[1])

    def time(name: str, kind: str, label: str, share: str) -> None:
        add(f"{name}_hours", label, hours[kind], "h")
        add(f"{name}_time_pct", share, _pct(hours[kind], span_h), "%")

    label = "Production losses due to icing"
    energy("reduced_loss", kwh["losses"], label, f"Relative {label.lower()}")
    label = "Losses due to icing related stops"
    energy("standstill_loss", kwh["stops"], label, f"Relative {label.lower()}")
    label = "Icing during production"
    time("reduced", "losses", label, f"{label} (% of total data)")
    label = "Turbine stopped during production"
    time("standstill", "stops", label, "Turbine stopped production (% of total data)")
    label = "Over production hours"
    time("overproduction", "overproduction", label, f"{label} (% of total)")
    if "ips" in config.signals:
        time("heating", "ips", "IPS on hours", "IPS on hours (% of total)")
        energy("heating_loss", kwh["ips"], *_MONTHLY_LOSSES["ips"])
    if "ice_det" in config.signals:
        label = "Ice detector icing hours"
        time("detector", "ice_det", label, f"{label} (% of total data)")
        label = "Relative losses during ice detector alarm (% of total data)"
        # The tool prints "h" for both; scripts that read its file expect that.
        energy("detector_loss", kwh["ice_det"], "Losses during ice detector alarms", label, "h h")
    if config.heating_power_column is not None:
        used = float(found.events["ips"]["heating_kwh"].sum())
        energy("heating", used, "IPS self consumption", "IPS self consumption (% of total)")
    add("status_stop_hours", "SCADA forced stops", hours["status"], "h")
    available_pct = 100 - _pct(hours["status"], span_h)
    add("time_availability_pct", "Time Based Availability (TBA)", available_pct, "%")
    label = "Relative losses during SCADA stops (% of total)"
    energy("status_stop_loss", kwh["status"], "Loss during SCADA stops", label)
    add("curve_uncertainty_pct", "Power curve uncertainty", float(uncertainty.mean()), "%")
    add("upper_limit_pct", "Production upper limit (std.dev)", _pct(upper, expected), "%")
    add("lower_limit_pct", "Production lower limit (std.dev)", _pct(lower, expected), "%")
    add("p90_pct", "Production P90", _pct(high, expected), "%")
    add("p10_pct", "Production P10", _pct(low, expected), "%")
    add("expected_kwh", "Theoretical mean production", expected, "kWh")
    add("actual_kwh", "Observed power production", actual, "kWh")
    add("total_loss_kwh", "Total Losses", expected - actual, "kWh")
    add("energy_availability_pct", "Energy Based Availability (EBA)", _pct(actual, expected), "%")
    add("start", "Data start time", start)
    add("stop", "Data stop time", stop)
    add("span_hours", "Total amount of data", span_h, "h")
    add("reference_start", "Reference data start time", reference.min())
    add("reference_stop", "Reference data stop time", reference.max())
    reference_h = _hours(reference.min(), reference.max())
    add("reference_span_hours", "Total amount of data in reference dataset", reference_h, "h")
    covered_h = len(rows) * found.step_s / 3600
    add("data_availability_pct", "Data availability", _pct(covered_h, span_h), "%")
    add("rows", "Sample count in original data", row_count)
    add("normal_rows", "Sample count in after filtering", int(normal_count))
    add("normal_rows_pct", "Data size after filtering", _pct(int(normal_count), row_count), "%")
    add("reference_rows", "Sample count in reference data", len(reference))
    label = "Reference dataset as % of original data"
    add("reference_rows_pct", label, _pct(len(reference), row_count), "%")
    return lines


def monthly_table(found: Assessment) -> pd.DataFrame:
    """Twelve months for each year with data.

    As in the tool, `Total losses (%)` is a fraction, and each `Relative` column is the fraction
    of theoretical production that is left after the loss.
    """
    rows = found.rows
    years = rows["timestamp"].dt.year.unique()
    months = [year * 100 + month for year in years for month in range(1, 13)]

    def by_month(chosen: pd.DataFrame, column: str) -> pd.Series:
        steps = energy_kwh(chosen, column)
        ends = pd.DatetimeIndex(steps.index)
        return steps.groupby(ends.year * 100 + ends.month).sum().reindex(months, fill_value=0.0)

    expected, actual = by_month(rows, "expected_kw"), by_month(rows, "power_kw")

    def left_after(energy: pd.Series) -> pd.Series:
        return ((expected - energy) / expected).where(expected != 0, 0.0)

    table = {
        "month": [f"{month // 100}-{month % 100:02}" for month in months],
        "Theoretical production": expected,
        "Actual production": actual,
        "Total losses": expected - actual,
        "Total losses (%)": left_after(actual),
    }
    lost = {name: by_month(rows[rows[name]], "shortfall_kw") for name in found.events}
    lost["total"] = lost["losses"] + lost["stops"] + lost["ips"] + lost["ice_det"]
    for name, (label, relative) in _MONTHLY_LOSSES.items():
        table[label], table[relative] = lost[name], left_after(lost[name])
    return pd.DataFrame(table | {"IPS consumption": by_month(rows, "heating_kw")})
