"""The one-off answer: the same steps as the flows, in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch.fields._frames.columns import Columns
from rimewatch.losses._totals.caution import covered_days_of, find_cautions, for_farm
from rimewatch.losses._totals.periods import TOTALS, VERSIONS, with_shares
from rimewatch.losses.ice_class import ice_classes
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline._steps.scoring import PLACEBO, Scored, fit_detector
from rimewatch.pipeline._steps.turbine import Models, run_turbine
from rimewatch.quality._context.clocks import clock_offsets
from rimewatch.readers.inputs import Inputs
from rimewatch.reference import Reference, TooLittleWarmData, build_reference
from rimewatch.reference._corrections.years import curve_changes
from rimewatch.reference.neighbours import candidates
from rimewatch.series import ends
from rimewatch.settings import SiteSettings
from rimewatch.writers.json_values import json_records

_HOURS_PER_YEAR = 8766


@dataclass
class TurbineAnalysis:
    """One turbine's result under one method."""

    turbine_id: str
    reference: Reference | None
    scored: Scored
    notes: list[str] = field(default_factory=list)
    warm_figures: dict[str, float] = field(default_factory=dict)


@dataclass
class Analysis:
    """Every turbine's result under one method."""

    method: str
    settings: SiteSettings
    turbines: list[TurbineAnalysis]
    notes: list[str]
    cautions: list[str]
    """Why the loss may be wrong beyond its interval."""
    turbine_cautions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The same by turbine, as the report table ``cautions``."""
    stops_recorded: np.ndarray | bool = False
    """For each row of its daily table, whether a status or a log covers that day."""

    def table(self, name: str) -> pd.DataFrame:
        """The ``intervals``, ``events``, ``doubtful``, ``alarms`` or ``daily`` of all turbines."""
        parts = {t.turbine_id: getattr(t.scored, name) for t in self.turbines}
        return pd.concat(parts, names=["turbine_id"]).reset_index(0).reset_index(drop=True)

    def changes(self) -> pd.DataFrame:
        """The dates at which each turbine's curve changed."""
        parts = {t.turbine_id: curve_changes(t.reference) for t in self.turbines}
        return pd.concat(parts, names=["turbine_id"]).reset_index(0).reset_index(drop=True)

    def totals(self) -> pd.DataFrame:
        """One row per turbine, over all of its data."""
        table = self.table("daily").groupby("turbine_id")[TOTALS].sum(min_count=1)
        intervals = [turbine.scored.intervals for turbine in self.turbines]
        table["rows"] = [len(rows) for rows in intervals]
        table["first_utc"] = [rows["timestamp"].iloc[0] for rows in intervals]
        table["last_utc"] = [rows["timestamp"].iloc[-1] for rows in intervals]
        span = pd.Series([ends(rows).iloc[-1] for rows in intervals], table.index)
        span_hours = (span - table["first_utc"]).dt.total_seconds() / 3600
        table["coverage_pct"] = 100 * table["known_hours"] / span_hours
        table = with_shares(table, self.settings)
        # Whole years only: with a winter more or less, the share is not an annual one.
        years = span_hours / _HOURS_PER_YEAR
        whole = (years.round() >= 1) & ((years - years.round()).abs() <= 0.05)
        table["ice_class"] = ice_classes(table["cost_of_ice_pct"], table["coverage_pct"] * whole)
        for name in (*PLACEBO, "thermometer_offset_c"):
            table[name] = [turbine.warm_figures.get(name, np.nan) for turbine in self.turbines]
        return table.reset_index()

    def to_json(self) -> dict[str, Any]:
        """The result as `analyze --json` prints it. What is unknown is None."""
        turbines = json_records(self.totals())
        for record, turbine in zip(turbines, self.turbines, strict=True):
            scored = turbine.scored
            record |= {
                "notes": turbine.notes,
                "events": json_records(scored.events.drop(columns=VERSIONS)),
                "doubtful_events": json_records(scored.doubtful.drop(columns=VERSIONS)),
                "changes": json_records(curve_changes(turbine.reference)),
            }
        return {"method": self.method, "notes": self.notes + self.cautions, "turbines": turbines}


def analyze_inputs(inputs: Inputs, site: SiteSettings, method: str | None = None) -> Analysis:
    """Build references, train and score every turbine."""
    method = method or site.detection.method
    prepared = _prepare_all(inputs, site)
    near = candidates(site, prepared)
    results = {}
    for turbine_id, reference, notes in _references(prepared, site):
        rows = Columns.of(prepared[turbine_id])
        only_version = np.ones(len(rows), dtype=int)
        models = Models(assigned={method: dict.fromkeys(VERSIONS, only_version)})
        if reference is not None:
            models.references[1] = reference
            try:
                models.detectors[1] = fit_detector(rows, reference, method, site)
            except TooLittleWarmData as why:
                notes.append(str(why))
        others = [prepared[name] for name in near[turbine_id]]
        notes += [
            f"{one.words} It ended by {one.ended:%Y-%m-%d}." if one.ended else one.words
            for one in clock_offsets(rows, others)
        ]
        scored = run_turbine(turbine_id, rows, models, site)[method].frames()
        figures = models.detectors[1].warm_figures_ if models.detectors else {}
        results[turbine_id] = TurbineAnalysis(turbine_id, reference, scored, notes, figures)
        progress.advance("Analysing turbines", len(results), len(prepared))
    analysis = Analysis(method, site, [results[key] for key in prepared], list(inputs.notes), [])
    daily = analysis.table("daily")
    covered = covered_days_of(daily, _marking_records(inputs), site.timezone)
    analysis.stops_recorded = covered
    learnt = {turbine.turbine_id: turbine.warm_figures for turbine in analysis.turbines}
    analysis.turbine_cautions = find_cautions(daily, analysis.table("events"), covered, learnt)
    analysis.cautions = for_farm(analysis.turbine_cautions)
    return analysis


def _marking_records(inputs: Inputs) -> pd.DataFrame:
    """The logs' entries, and the days of each status column that tells two states apart."""
    scada = inputs.scada.reindex(columns=["turbine_id", "timestamp", "status"]).dropna()
    telling = scada[scada.groupby("turbine_id")["status"].transform("nunique") > 1]
    days = telling.groupby(["turbine_id", telling["timestamp"].dt.floor("D")])["timestamp"]
    statuses = days.agg(start_utc="min", end_utc="max").reset_index()
    logs = [own[own["inbox"] == "events"] for own in inputs.entries.values()]
    columns = ["turbine_id", "start_utc", "end_utc"]
    return pd.concat([part[columns] for part in (statuses, *logs)], ignore_index=True)


def _prepare_all(inputs: Inputs, site: SiteSettings) -> dict[str, pd.DataFrame]:
    scada = dict(iter(inputs.scada.groupby("turbine_id")))
    prepared = {}
    for turbine_id, names in sorted(candidates(site, scada).items()):
        near = {name: scada[name] for name in names}
        records = Records(scada[turbine_id], inputs.weather, near, inputs.entries.get(turbine_id))
        prepared[turbine_id] = prepare(records, site)
    return prepared


def _references(
    prepared: dict[str, pd.DataFrame], site: SiteSettings
) -> Iterator[tuple[str, Reference | None, list[str]]]:
    built: dict[str | None, Reference] = {}
    for turbine_id in sorted(prepared, key=lambda key: bool(site.turbine(key).seed_turbine)):
        turbine = site.turbine(turbine_id)
        try:
            sister = built.get(turbine.seed_turbine)
            built[turbine_id] = build_reference(
                prepared[turbine_id], turbine, site.reference, sister
            )
            yield turbine_id, built[turbine_id], []
        except TooLittleWarmData as why:
            yield turbine_id, None, [str(why)]
