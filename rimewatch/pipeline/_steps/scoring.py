"""Score one turbine: intervals, and from them its events, alarms and daily totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rimewatch.alarms._raising.find import alarms_in
from rimewatch.alarms._raising.heating import is_heating
from rimewatch.detectors._arrays import detect, fit
from rimewatch.detectors.base import Detector
from rimewatch.detectors.registry import detector_class
from rimewatch.fields._frames.columns import Columns, Table, categorical
from rimewatch.fields._frames.contracts import (
    COMPARED,
    INTERVALS,
    ComparedRows,
    Findings,
    Intervals,
)
from rimewatch.losses._intervals.accounting import CAUSES, account_for, no_findings
from rimewatch.losses._intervals.cold import might_be_cold
from rimewatch.losses._intervals.reviews import decisions_for, overruled
from rimewatch.losses._intervals.uncertainty import (
    learn_scatter,
    scatter_share,
    unmarked_curtailment_share,
)
from rimewatch.losses._totals.events import events_in, find_doubtful, with_ids
from rimewatch.losses._totals.parts import category_parts, event_parts
from rimewatch.losses._totals.periods import totals_by_day
from rimewatch.operating_state.status import State
from rimewatch.reference import Reference, recent
from rimewatch.series import gap_hours, hours, runs, values
from rimewatch.settings import SiteSettings

PLACEBO = ("placebo_pct", "placebo_loss_kwh", "placebo_events", "placebo_hours")


@dataclass
class Scored:
    """What one method found for one turbine."""

    intervals: pd.DataFrame
    events: pd.DataFrame
    alarms: pd.DataFrame
    daily: pd.DataFrame
    doubtful: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Shortfalls that may be ice and are not counted, in the columns of the events."""
    day_parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each day's time and energy by event, by category, and from Task 19's figure to this one."""


@dataclass
class Results:
    """The same, as the stages hand it on."""

    intervals: Intervals
    events: Columns
    alarms: Columns
    daily: Columns
    doubtful: Columns
    day_parts: Columns

    def frames(self) -> Scored:
        return Scored(**{name: table.frame() for name, table in vars(self).items()})


def training_days(method: str, site: SiteSettings) -> int | None:
    """How much history a method learns from; None for all of it."""
    return None if detector_class(method).whole_history else site.reference.window_days


def fit_detector(rows: Table, reference: Reference, method: str, site: SiteSettings) -> Detector:
    """Train a method on one turbine's prepared rows. Raises ``TooLittleWarmData``."""
    window = recent(Columns.of(rows), training_days(method, site))
    return fit_compared(window.assign(**reference.residuals(window)), reference, method, site)


def fit_compared(
    compared: ComparedRows, reference: Reference, method: str, site: SiteSettings
) -> Detector:
    detector: Detector = detector_class(method)(site.detection, site.reference)
    fit(detector, compared, reference)
    detector.warm_figures_ = warm_figures(detector, compared, site)
    return detector


def warm_figures(detector: Detector, compared: Table, site: SiteSettings) -> dict[str, float]:
    """The placebo: what the method reports in warm weather with its temperature gate lifted.

    With it comes the reference's scatter there, from which a loss gets its interval.
    """
    is_warm = values(compared, "temperature_c") > site.reference.min_temperature_c
    warm = Columns.of(compared)[is_warm]
    found = detect(detector.ungated(), warm)
    intervals = account_for(warm, found)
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
        # What a known rule takes is known under ice too.
        curtailed = (intervals["cause"] == "curtailment") & ~(values(found, "by_rule") > 0)
        figures["curtailed_share"] = unmarked_curtailment_share(warm, curtailed)
        scatter = intervals["cause"] == "scatter"
        figures["scatter_share"] = scatter_share(warm[scatter])
        figures["max_temperature_c"] = site.detection.max_temperature_c
    if causes := detector.state_.get("causes"):
        figures["thermometer_offset_c"] = causes["offset_c"]
        figures["max_temperature_c"] += causes["offset_c"]
        figures["suspected_offset_c"] = causes.get("suspected_offset_c", causes["offset_c"])
    for sensor, length_h in detector.state_.get("distrusted_h", {}).items():
        figures[f"distrusted {sensor}"] = length_h
    if "wind_checked" in detector.state_:
        figures["wind_checked"] = detector.state_["wind_checked"]
    return {name: float(value) for name, value in figures.items()}


def judge_rows(
    given: ComparedRows,
    model_versions: np.ndarray,
    detectors: Mapping[int, Detector],
    reviews: pd.DataFrame | None = None,
) -> Intervals:
    """Score rows as ``reference.compare`` returns them, each under its own model.

    A version that is not given, such as 0, makes the row's loss unknown. Every detector sees all
    the rows, so that an event stays whole across a change of model.
    """
    COMPARED.check(given)
    parts = []
    for version in np.unique(model_versions).tolist():
        detector = detectors.get(version)
        found = detect(detector, given) if detector else no_findings(given)
        figures = detector.warm_figures_ if detector else None
        verdicts = account_for(given, found, figures)
        parts.append(
            _where(_decided(verdicts, given, found, figures, reviews), model_versions == version)
        )
    intervals = Columns.stacked(parts)
    if len(parts) > 1:
        intervals = intervals[np.argsort(intervals["timestamp"], kind="stable")]
    return intervals.assign(
        logged_ice=given["state"] == State.ICING,
        heating_on=is_heating(given),
        maybe_cold=might_be_cold(given),
        reference_version=given["reference_version"],
        model_version=np.asarray(model_versions),
    )


def _decided(
    verdicts: Intervals,
    rows: ComparedRows,
    found: Findings,
    figures: Mapping[str, float] | None,
    reviews: pd.DataFrame | None,
) -> Intervals:
    """With the reviews folded over them. A decided row keeps the method's own verdict beside."""
    intervals = verdicts
    review_id = np.full(len(rows), np.nan)
    if reviews is not None and len(reviews):
        decided = decisions_for(rows, reviews)
        review_id = decided.review_id
        if not np.isnan(review_id).all():
            intervals = account_for(*overruled(rows, found, decided), figures)
    undecided = np.isnan(review_id)
    return intervals.assign(
        review_id=review_id,
        method_cause=categorical(np.where(undecided, -1, verdicts["cause"].codes), CAUSES),
        method_loss_kwh=np.where(undecided, np.nan, verdicts["loss_kwh"]),
    )


def _where(rows: Columns, chosen: np.ndarray) -> Columns:
    return rows if chosen.all() else rows[chosen]


def sum_up(intervals: Intervals, turbine_id: str, method: str, site: SiteSettings) -> Results:
    """The events, alarms and daily totals of scored intervals."""
    max_gap_hours = site.detection.max_gap_hours
    INTERVALS.check(intervals)
    events = with_ids(events_in(intervals, max_gap_hours), turbine_id, method)
    doubtful = with_ids(find_doubtful(intervals, max_gap_hours), turbine_id, method)
    parts = [event_parts(intervals, events, doubtful, site.timezone)]
    if "category" in intervals:
        parts.append(category_parts(intervals, site.timezone))
    return Results(
        intervals=intervals,
        events=events,
        alarms=alarms_in(
            intervals, turbine_id, method, max_gap_hours, site.detection.heating_alarm_hours
        ),
        daily=totals_by_day(intervals, site.timezone),
        doubtful=doubtful,
        day_parts=Columns.stacked(parts),
    )
