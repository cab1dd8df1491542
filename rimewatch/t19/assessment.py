"""Apply the Task 19 method to the data of one INI file."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.t19._arithmetic.classes import CLASS_A, CLASS_B, CLASS_C, flagged_rows
from rimewatch.t19._arithmetic.curve import T19Curve, fit_curve, spread
from rimewatch.t19._arithmetic.periods import list_events
from rimewatch.t19._arithmetic.series import Floats, to_series
from rimewatch.t19.config import Config
from rimewatch.t19.source import Source, read_source

CLASSES = {"losses": CLASS_A, "stops": CLASS_B, "overproduction": CLASS_C}
SIGNALS = ("status", "ips", "ice_det")

# The tool joins rows up to this far apart, however fast the data is.
_TOOL_INTERVAL_S = 600


@dataclass(frozen=True, eq=False)
class Assessment:
    """All that the result files are made from."""

    config: Config
    source: Source
    curve: T19Curve
    uncertainty_pct: Floats
    lower_kw: Floats
    upper_kw: Floats
    reference_stamps: pd.Series
    step_s: float
    """The usual time between rows."""
    rows: pd.DataFrame
    """From the start to the stop time, with the curve's values and a mask for each event kind."""
    events: dict[str, pd.DataFrame]
    """For each of `CLASSES` and `SIGNALS`; empty for a signal that is not in use."""
    warnings: list[str]


def assess(config: Config) -> Assessment:
    """The curve comes from the whole file; all else from between the start and stop times."""
    source = read_source(config)
    warnings, stamps = [*config.warnings, *source.warnings], source.rows["timestamp"]
    inside = stamps.between(config.start or stamps.min(), stamps.max())
    if config.stop:
        inside &= stamps < config.stop
    if inside.sum() < 2:
        raise InputError(
            f"Fewer than two rows to assess: {config.layout.path} runs from {stamps.min()} to "
            f"{stamps.max()}. Check the file, start time and stop time."
        )
    step_s = float(stamps.diff().dt.total_seconds().median())
    interval_s = max(_TOOL_INTERVAL_S, round(step_s / 60) * 60)
    if interval_s > _TOOL_INTERVAL_S:
        warnings.append(
            f"Rows are {interval_s // 60} minutes apart, where the tool would find no ice. "
            "icing time and stop time filter count these rows."
        )
    settings = config.settings.model_copy(
        update={
            "icing_minutes": config.icing_rows * interval_s / 60,
            "stop_minutes": config.stop_rows * interval_s / 60,
        }
    )
    rows, site = source.rows.assign(interval_s=interval_s), (config.rated_kw, config.elevation_m)
    series = to_series(rows, *site, settings)
    reference = series.running & (series.temperature_c >= settings.reference_temperature_c)
    curve = fit_curve(rows, *site, settings)
    unfiltered = fit_curve(rows, *site, settings.model_copy(update={"distance_filter": False}))
    if curve is None or unfiltered is None:
        raise InputError(
            f"{config.layout.path} has too little warm data for a power curve: of "
            f"{reference.sum()} running rows at {settings.reference_temperature_c:g} °C or more, "
            f"no bin has {settings.min_bin_rows}. Add warm months, or check rated power, "
            "reference temperature and min bin size."
        )
    uncertainty_pct, lower_kw, upper_kw = spread(unfiltered, settings.min_bin_rows)

    wind = (series.wind_ms, series.direction_deg)
    rows["expected_kw"], rows["low_kw"], rows["high_kw"] = curve.look_up(*wind)
    limits = replace(curve, low_kw=lower_kw, high_kw=upper_kw)
    _, rows["lower_kw"], rows["upper_kw"] = limits.look_up(*wind)
    rows["shortfall_kw"] = rows["expected_kw"] - rows["power_kw"]
    rows = rows.assign(corrected_wind_ms=series.wind_ms, running=series.running)[inside]

    flagged, events = flagged_rows(rows, curve, settings), {}
    for name, code in CLASSES.items():
        rows[name] = flagged[code]
        among = rows[
            rows["normal" if code == CLASS_B else "running"] & rows["shortfall_kw"].notna()
        ]
        events[name] = list_events(among, among[name].to_numpy())
    for name in SIGNALS:
        if name not in config.signals:
            rows[name] = False
        events[name] = list_events(rows, np.asarray(rows[name]))
        if rows[name].iloc[-1]:
            warnings.append(f"The last {name} event has no end and is left out, as in the tool.")
    return Assessment(
        config=config,
        source=source,
        curve=curve,
        uncertainty_pct=uncertainty_pct,
        lower_kw=lower_kw,
        upper_kw=upper_kw,
        reference_stamps=stamps[reference],
        step_s=step_s,
        rows=rows,
        events=events,
        warnings=warnings,
    )
