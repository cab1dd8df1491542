"""Score one turbine: intervals, and from them its events, alarms and daily totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rimewatch.alarms.find import find_alarms
from rimewatch.detectors.base import Detector
from rimewatch.detectors.registry import detector_class
from rimewatch.fields._frames.columns import Columns, for_each_row, like
from rimewatch.fields._frames.contracts import (
    COMPARED,
    INTERVALS,
    ComparedRows,
    Intervals,
    PreparedRows,
)
from rimewatch.losses._intervals.accounting import account, nothing_found
from rimewatch.losses._intervals.reviews import decisions_for, overruled
from rimewatch.losses._intervals.uncertainty import (
    learn_scatter,
    scatter_share,
    unmarked_curtailment_share,
)
from rimewatch.losses._totals.events import find_doubtful, find_events, with_ids
from rimewatch.losses._totals.periods import daily_totals
from rimewatch.operating_state.status import State
from rimewatch.reference import Reference, recent
from rimewatch.series import gap_hours, hours, runs, values
from rimewatch.settings import SiteSettings

PLACEBO = ("placebo_pct", "placebo_loss_kwh", "placebo_events", "placebo_hours")


@dataclass
class Scored:
    """What one method found for one turbine."""

    intervals: Intervals
    events: pd.DataFrame
    alarms: pd.DataFrame
    daily: pd.DataFrame
    doubtful: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Shortfalls that may be ice and are not counted, in the columns of the events."""


def training_days(method: str, site: SiteSettings) -> int | None:
    """How much history a method learns from; None for all of it."""
    return None if detector_class(method).whole_history else site.reference.window_days


def fit_detector(
    rows: PreparedRows, reference: Reference, method: str, site: SiteSettings
) -> Detector:
    """Train a method on one turbine's prepared rows. Raises ``TooLittleWarmData``."""
    compared = reference.compare(recent(Columns.of(rows), training_days(method, site)))
    return fit_compared(compared, reference, method, site)


def fit_compared(
    compared: Columns, reference: Reference, method: str, site: SiteSettings
) -> Detector:
    detector: Detector = detector_class(method)(site.detection, site.reference)
    detector.fit(detector._input(compared), reference)
    detector.warm_figures_ = warm_figures(detector, compared, site)
    return detector


def _detect(detector: Detector, compared: Columns) -> Columns:
    return Columns.of(detector.detect(detector._input(compared)))


def warm_figures(
    detector: Detector, compared: ComparedRows, site: SiteSettings
) -> dict[str, float]:
    """The placebo: what the method reports in warm weather with its temperature gate lifted.

    With it comes the reference's scatter there, from which a loss gets its interval.
    """
    is_warm = values(compared, "temperature_c") > site.reference.min_temperature_c
    warm = Columns.of(compared)[is_warm]
    found = _detect(detector.ungated(), warm)
    intervals = account(warm, found)
    energy_kwh = np.nansum(values(intervals, "power_kw") * hours(warm))
    loss_kwh = np.nansum(values(intervals, "loss_kwh"))
    long_gap = gap_hours(warm) > site.detection.max_gap_hours
    figures = {
        "placebo_loss_kwh": loss_kwh,
        "placebo_hours": hours(warm).sum(),
        "placebo_events": len(runs(intervals["ice"] > 0, long_gap)[0]),
    }
    if energy_kwh > 0:
        figures["placebo_pct"] = 100 * loss_kwh / energy_kwh
    if detector.has_interval:
        running = intervals["cause"].isin(["scatter", "reduced"])
        figures |= learn_scatter(warm[running])
        curtailed = intervals["cause"] == "curtailment"
        figures["curtailed_share"] = unmarked_curtailment_share(warm, curtailed)
        scatter = intervals["cause"] == "scatter"
        figures["scatter_share"] = scatter_share(warm[scatter])
        figures["max_temperature_c"] = site.detection.max_temperature_c
    if causes := detector.state_.get("causes"):
        figures["thermometer_offset_c"] = causes["offset_c"]
        figures["max_temperature_c"] += causes["offset_c"]
    return {name: float(value) for name, value in figures.items()}


def score_intervals(
    compared: ComparedRows,
    model_versions: np.ndarray,
    detectors: Mapping[int, Detector],
    reviews: pd.DataFrame | None = None,
) -> Intervals:
    """Score rows as ``reference.compare`` returns them, each under its own model.

    A version that is not given, such as 0, makes the row's loss unknown. Every detector sees all
    the rows, so that an event stays whole across a change of model.
    """
    given = Columns.of(COMPARED.check(compared))
    parts = []
    for version in np.unique(model_versions).tolist():
        detector = detectors.get(version)
        found = _detect(detector, given) if detector else nothing_found(given)
        figures = detector.warm_figures_ if detector else None
        rows = given
        if reviews is not None and len(reviews):
            rows, found = overruled(given, found, decisions_for(given, reviews))
        parts.append(_where(account(rows, found, figures), model_versions == version))
    intervals = Columns.stacked(parts)
    if len(parts) > 1:
        intervals = intervals[np.argsort(intervals["timestamp"], kind="stable")]
    columns = {name: intervals[name] for name in intervals.columns}
    columns["logged_ice"] = given["state"] == State.ICING
    columns["reference_version"] = given["reference_version"]
    columns["model_version"] = np.asarray(model_versions)
    return for_each_row(compared, columns)


def _where(rows: Columns, chosen: np.ndarray) -> Columns:
    return rows if chosen.all() else rows[chosen]


def summarise(intervals: Intervals, turbine_id: str, method: str, site: SiteSettings) -> Scored:
    """The events, alarms and daily totals of scored intervals."""
    rows = Columns.of(INTERVALS.check(intervals))
    max_gap_hours = site.detection.max_gap_hours
    tables = (
        with_ids(find_events(rows, max_gap_hours), turbine_id, method),
        find_alarms(rows, turbine_id, method, max_gap_hours),
        daily_totals(rows, site.timezone),
        with_ids(find_doubtful(rows, max_gap_hours), turbine_id, method),
    )
    return Scored(intervals, *(like(intervals, table) for table in tables))
