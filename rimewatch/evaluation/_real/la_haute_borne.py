"""La Haute Borne, four real turbines with real ice: wind from elsewhere, bias, and alarm times."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.evaluation._real.figure import Figure, within
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline.analysis import Analysis, analyze_inputs
from rimewatch.readers.inputs import Inputs, read_inputs
from rimewatch.reference import build_reference, recent
from rimewatch.series import hours, run_sums, runs, seconds, values
from rimewatch.settings import SiteSettings, parse_settings

SCADA = "la_haute_borne/scada_2014_2015.csv.gz"
ERA5 = "la_haute_borne/era5_2014_2015.csv.gz"
FARM = "La Haute Borne"
#: First and last days of icing, model-labelled from plots.
ICING = (
    ("2014-11-30", "2014-12-03"),
    ("2014-12-27", "2015-01-02"),
    ("2015-01-29", "2015-02-02"),
)
_SECOND_YEAR = pd.Timestamp("2015", tz="UTC")
_RATED_KW = 2050
_RUNNING_KW = 20
#: A wind is usable from this expected power on.
_USABLE_KW = 0.08 * _RATED_KW
_LONG_STOP_H = 10
#: A stop is timed if it holds this much usable wind.
_TIMED_STOP_H = 3
_NORMAL_SHARE = 0.9
_NORMAL_ROWS = 6


def read_farm(folder: Path) -> tuple[Inputs, SiteSettings]:
    given = {
        "defaults": {"rated_kw": _RATED_KW, "elevation_m": 411},
        "input": {"units": {"weather": "K"}},
    }
    site = parse_settings(given, "evaluation")
    return read_inputs([folder / SCADA], [folder / ERA5], site), site


def farm_figures(inputs: Inputs, site: SiteSettings) -> Iterator[Figure]:
    """The farm is analysed without ERA5, and each turbine alone with it."""
    farm = analyze_inputs(replace(inputs, weather=None), site)
    totals = farm.totals()
    estimated_pct = 100 * totals["estimated_wind_kwh"].sum() / totals["loss_kwh"].sum()
    yield Figure(FARM, "Loss in two years", totals["loss_kwh"].sum() / 1000, "MWh")
    yield Figure(FARM, "Of that, on estimated wind", estimated_pct, "%")
    yield from _alone_with_era5(inputs, site)
    yield from _monthly_bias(inputs, site, farm)
    to_alarm, to_clear = _alarm_times(farm)
    yield Figure(
        FARM, f"Median time to alarm, {len(to_alarm)} stops", float(np.median(to_alarm)), "h"
    )
    yield Figure(
        FARM, f"Median time to clear, {len(to_clear)} alarms", float(np.median(to_clear)), "h"
    )
    yield Figure(FARM, "Longest time to clear", max(to_clear), "h")


def _alone_with_era5(inputs: Inputs, site: SiteSettings) -> Iterator[Figure]:
    """Its loss in long icing stops, against the power of the sisters that ran meanwhile."""
    power = inputs.scada.pivot(index="timestamp", columns="turbine_id", values="power_kw")
    for name, own in inputs.scada.groupby("turbine_id"):
        rows = analyze_inputs(replace(inputs, scada=own), site).turbines[0].scored.intervals
        sisters = power.drop(columns=name).reindex(rows["timestamp"])
        sisters_kw = sisters.where(sisters > _RUNNING_KW).mean(axis=1).to_numpy()
        compared = _long_icing_stops(rows) & ~np.isnan(sisters_kw)
        sisters_kwh = (sisters_kw * hours(rows))[compared].sum()
        if sisters_kwh:
            found_pct = 100 * np.nansum(values(rows, "loss_kwh")[compared]) / sisters_kwh
            words = f"{name} alone with ERA5, of its sisters' {sisters_kwh / 1000:.0f} MWh"
            yield Figure(FARM, words, found_pct, "%")


def _stops(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Those that begin in the labelled icing."""
    first, last = runs(values(rows, "power_kw") <= _RUNNING_KW)
    icy = within(rows, ICING)[first]
    return first[icy], last[icy]


def _long_icing_stops(rows: pd.DataFrame) -> np.ndarray:
    inside = np.zeros(len(rows), dtype=bool)
    for first, last in zip(*_stops(rows), strict=True):
        inside[first:last] = hours(rows)[first:last].sum() >= _LONG_STOP_H
    return inside


def _monthly_bias(inputs: Inputs, site: SiteSettings, farm: Analysis) -> Iterator[Figure]:
    """The corrections are learnt from these very rows, so two figures without that stand beside."""
    plain = site.reference.corrections.model_copy(update={"enabled": False})
    uncorrected = site.reference.model_copy(update={"corrections": plain})
    parts = []
    for turbine in farm.turbines:
        own = inputs.scada[inputs.scada["turbine_id"] == turbine.turbine_id]
        rows = prepare(Records(own), site)
        settings = site.turbine(turbine.turbine_id)
        intervals = turbine.scored.intervals
        month = rows["timestamp"].dt.strftime("%Y-%m").to_numpy()
        ahead_kw = np.full(len(rows), np.nan)
        week = (rows["timestamp"] - _SECOND_YEAR).dt.days.to_numpy() // 7
        for tested in np.unique(week[week >= 0]):
            before = recent(rows[week < tested], site.reference.window_days)
            earlier = build_reference(before, settings, site.reference)
            ahead_kw[week == tested] = earlier.expected_kw(rows[week == tested])
        clean = (intervals["cause"] == "scatter") & (intervals["power_kw"] > _RUNNING_KW)
        table = intervals[["power_kw", "expected_kw"]].assign(
            turbine_id=turbine.turbine_id,
            month=month,
            plain_kw=build_reference(rows, settings, uncorrected).expected_kw(rows),
            ahead_kw=ahead_kw,
        )
        parts.append(table[clean & ~within(rows, ICING)])
    table = pd.concat(parts)
    for column, words in (
        ("expected_kw", "Mean monthly bias on clean rows"),
        ("plain_kw", "The same without corrections"),
        ("ahead_kw", "The same for 2015, each week from earlier data alone"),
    ):
        months = table.dropna(subset=column).groupby(["turbine_id", "month"]).sum()
        yield Figure(FARM, words, 100 * (months["power_kw"] / months[column] - 1).abs().mean(), "%")


def _alarm_times(farm: Analysis) -> tuple[list[float], list[float]]:
    """Hours from a stop's first usable wind to its alarm, and from normal power to its clearing.

    Power is normal once no hour in usable wind falls short again. A stop that is never alarmed
    takes for ever.
    """
    to_alarm = []
    to_clear = []
    for turbine in farm.turbines:
        rows = turbine.scored.intervals
        time_h = seconds(rows["timestamp"]) / 3600
        known_h = time_h + hours(rows)
        alarmed = rows["alarm"].to_numpy() > 0
        usable = values(rows, "expected_kw") > _USABLE_KW
        for first, last in zip(*_stops(rows), strict=True):
            windy = first + np.flatnonzero(usable[first:last])
            if hours(rows)[windy].sum() >= _TIMED_STOP_H:
                raised = windy[0] + np.flatnonzero(alarmed[windy[0] : last])
                to_alarm.append(known_h[raised[0]] - time_h[windy[0]] if len(raised) else np.inf)
        short = usable & ~_normal_from(rows)
        for first, last in zip(*runs(alarmed), strict=True):
            if within(rows, ICING)[first] and (rows["alarm"][first:last] == Ice.STANDSTILL).any():
                recovered = first + np.flatnonzero(short[first:last]).max(initial=-1) + 1
                showing = recovered + np.flatnonzero(usable[recovered:last])
                to_clear.append(known_h[last] - time_h[showing[0]] if len(showing) else 0.0)
    return to_alarm, to_clear


def _normal_from(rows: pd.DataFrame) -> np.ndarray:
    """The rows from which an hour's production is normal."""
    first = np.arange(len(rows))
    last = np.minimum(first + _NORMAL_ROWS, len(rows))
    made = run_sums(values(rows, "power_kw"), first, last)
    return made >= _NORMAL_SHARE * run_sums(values(rows, "expected_kw"), first, last)
