"""What a report is made from, whether it comes from a site or from a one-off analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from rimewatch.pipeline.analysis import Analysis
from rimewatch.readers.inputs import Inputs
from rimewatch.reference import recent
from rimewatch.settings import SiteSettings

#: A turbine's page shows this much of its newest data.
TIMELINE_DAYS = 800


@dataclass
class ReportData:
    """Frames of all turbines, with the columns of the warehouse's tables of the same names."""

    settings: SiteSettings
    method: str
    daily: pd.DataFrame
    events: pd.DataFrame
    alarms: pd.DataFrame
    bins: pd.DataFrame
    """The power bins of all directions."""
    intervals: Callable[[str], pd.DataFrame]
    """One turbine's newest intervals, with ``probability`` if it has one."""
    quarantine: pd.DataFrame
    """Counts: ``file_name``, ``reason``, ``rows``, and the first ``line`` and ``value``."""
    files: pd.DataFrame
    notes: list[str]
    cautions: list[str]
    t19_daily: pd.DataFrame | None = None
    versions: pd.DataFrame = field(default_factory=pd.DataFrame)
    vibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    flaps: pd.DataFrame = field(default_factory=pd.DataFrame)
    doubtful: pd.DataFrame = field(default_factory=pd.DataFrame)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    turbine_cautions: pd.DataFrame = field(default_factory=pd.DataFrame)
    thermometer_offsets_c: dict[str, float] = field(default_factory=dict)
    outlook: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlook_skill: pd.DataFrame = field(default_factory=pd.DataFrame)
    warm_figures: dict[str, dict[str, float]] = field(default_factory=dict)
    period: tuple[date, date] | None = None
    """The first and last day that it leads with. None: the latest winter."""
    farm_outlook: pd.DataFrame = field(default_factory=pd.DataFrame)


def from_analysis(analysis: Analysis, inputs: Inputs, t19: Analysis | None) -> ReportData:
    turbines = {turbine.turbine_id: turbine for turbine in analysis.turbines}
    bins = [t.reference.bins.assign(turbine_id=name) for name, t in turbines.items() if t.reference]
    power = (
        pd.concat(bins).query("channel == 'power_kw' and sector_deg.isna()")
        if bins
        else pd.DataFrame()
    )
    held = inputs.quarantine.groupby(["file_name", "reason"])
    columns = [
        ", ".join(f"{key} = {header}" for key, header in own.items())
        for own in inputs.mappings.values()
    ]
    return ReportData(
        settings=analysis.settings,
        method=analysis.method,
        daily=analysis.table("daily").assign(stops_recorded=analysis.stops_recorded),
        events=analysis.table("events"),
        alarms=analysis.table("alarms"),
        bins=power,
        intervals=lambda name: recent(turbines[name].scored.intervals, TIMELINE_DAYS),
        quarantine=held.agg(
            rows=("line", "size"), line=("line", "first"), value=("value", "first")
        ).reset_index(),
        files=pd.DataFrame(
            {"file_name": list(inputs.mappings), "file_status": "read", "notes": columns}
        ),
        notes=analysis.notes
        + [f"{name}: {note}" for name, t in turbines.items() for note in t.notes],
        cautions=analysis.cautions,
        t19_daily=t19.table("daily") if t19 else None,
        doubtful=analysis.table("doubtful"),
        changes=analysis.changes(),
        turbine_cautions=analysis.turbine_cautions,
        warm_figures={name: turbine.warm_figures for name, turbine in turbines.items()},
        thermometer_offsets_c={
            name: turbine.warm_figures.get("thermometer_offset_c", float("nan"))
            for name, turbine in turbines.items()
        },
    )
