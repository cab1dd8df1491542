"""Five Chinese farms' totals: three with ice storms, and two that are cold and dry."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.evaluation._real.figure import Figure, within
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers.inputs import Inputs, complete_settings, read_inputs
from rimewatch.series import values
from rimewatch.settings import SiteSettings, parse_settings

FOLDER = "longyuan"
#: First and last days of ice storms, model-labelled from plots. Farm 12's are found by a rule.
_STORMS = {
    "02": (("2022-01-29", "2022-02-09"), ("2022-02-18", "2022-02-24")),
    "09": (("2022-02-20", "2022-02-21"),),
    "12": (),
}
_DRY = ("10", "11")
#: These had no part in choosing the method's constants.
_HELD_OUT = ("02", "10")
_COLUMNS = {"timestamp": "DATATIME", "wind_speed_ms": "ROUND(A.WS,1)", "power_kw": "YD15"}
#: The temperature is a forecast for the ground, and warmer than the hills on which the farms lie.
_STORM_DAY_C = 6
_STORM_DAY_HUMIDITY_PCT = 85
_WARM_C = 8
_DEAD_WIND_MS = 0.5


def read_farm(folder: Path, number: str) -> tuple[Inputs, SiteSettings]:
    site = parse_settings({"input": {"columns": _COLUMNS}}, "evaluation")
    inputs = read_inputs([folder / FOLDER / f"farm_{number}.csv.gz"], [], site)
    return inputs, complete_settings(inputs, site)[0]


def farm_figures(folder: Path) -> Iterator[Figure]:
    """Each figure with the forecast's humidity, and without it."""
    for number in (*_STORMS, *_DRY):
        inputs, site = read_farm(folder, number)
        farm = f"Longyuan {number}" + ", held out" * (number in _HELD_OUT)
        without = replace(inputs, scada=inputs.scada.drop(columns="humidity_pct"))
        for given, beside in ((inputs, ""), (without, ", without humidity")):
            analysis = analyze_inputs(given, site)
            if number in _DRY:
                loss_pct = analysis.totals()["loss_pct"].iloc[0]
                yield Figure(farm, f"Loss on a cold, dry farm{beside}", loss_pct, "%")
                continue
            lost_kw = _storm_shortfall_kw(inputs.scada, _STORMS[number])
            iced = analysis.turbines[0].scored.intervals["ice"].to_numpy() > 0
            inside_pct = 100 * lost_kw[iced].sum() / lost_kw.sum()
            yield Figure(farm, f"Ice storms' energy inside events{beside}", inside_pct, "%")


def warm_median_kw(rows: pd.DataFrame) -> np.ndarray:
    """Each row's expected power, from the warm median of each m/s. It owes nothing to a method."""
    # A dead wind signal reads 0 while the farm produces.
    warm = rows[(rows["temperature_c"] > _WARM_C) & (rows["wind_speed_ms"] > _DEAD_WIND_MS)]
    curve = warm.groupby(warm["wind_speed_ms"].round())["power_kw"].median().dropna().cummax()
    return np.interp(values(rows, "wind_speed_ms"), curve.index, curve.clip(lower=0))


def _storm_shortfall_kw(rows: pd.DataFrame, storms: tuple[tuple[str, str], ...]) -> np.ndarray:
    expected = warm_median_kw(rows) + 0 * values(rows, "power_kw")
    if storms:
        stormy = within(rows, storms)
    else:
        day = rows.assign(expected_kw=expected).dropna(subset="expected_kw")
        columns = ["power_kw", "expected_kw", "temperature_c", "humidity_pct"]
        means = day.groupby(day["timestamp"].dt.floor("D"))[columns].mean()
        icy = means["power_kw"] < means["expected_kw"] / 2
        icy &= means["temperature_c"] <= _STORM_DAY_C
        icy &= means["humidity_pct"] >= _STORM_DAY_HUMIDITY_PCT
        stormy = rows["timestamp"].dt.floor("D").isin(means.index[icy]).to_numpy()
    return np.nan_to_num(expected - values(rows, "power_kw")).clip(min=0) * stormy
