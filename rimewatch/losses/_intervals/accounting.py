"""Give every interval one cause for the difference between expected and actual energy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns, categorical
from rimewatch.fields._frames.contracts import FINDINGS, ComparedRows, Findings, Intervals
from rimewatch.losses._intervals.categories import categories_of
from rimewatch.losses._intervals.uncertainty import error_terms, with_attribution
from rimewatch.losses._intervals.workings import workings
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.operating_state.status import State
from rimewatch.reference._corrections.winds import WindSource
from rimewatch.series import hours, values

CAUSES = ("unknown", "stopped", "reduced", "heating", "curtailment", "downtime", "scatter")
_WIND_SOURCES = tuple(kind.name.lower() for kind in WindSource)
#: Standing still is downtime once this share of rated power is expected; below, it is idling.
_SHOULD_RUN_SHARE = 0.03


def account_for(
    rows: ComparedRows, found: Findings, warm_figures: Mapping[str, float] | None = None
) -> Intervals:
    """The intervals of one turbine, from compared rows and what a detector found in them."""
    FINDINGS.check(found)
    expected = values(found if "expected_kw" in found else rows, "expected_kw")
    power, state, ice = (
        values(rows, "power_kw"),
        np.asarray(rows["state"]),
        np.asarray(found["ice"]),
    )
    shortfall_kwh = (expected - power) * hours(rows)
    heating = (state == State.HEATING) | (values(rows, "heating_on") > 0)
    curtailed = (state == State.CURTAILMENT) | (values(found, "curtailed") > 0)
    marked = (state == State.FAULT) | (state == State.MAINTENANCE)
    marked &= ~(values(found, "coded_ice") > 0)
    faulty = values(found, "faulty") > 0
    # A method with its own loss arithmetic has the last word on the rows that it flags.
    own_loss = "loss_kwh" in found
    iced = (ice != Ice.NONE) & (own_loss | ~(heating | curtailed | marked))
    rated = values(rows, "rated_kw")
    standing = power <= IDLE_SHARE * rated
    stopped = standing & (expected > _SHOULD_RUN_SHARE * rated)
    rules = {
        "unknown": np.isnan(shortfall_kwh),
        "stopped": iced & (ice == Ice.STANDSTILL),
        "reduced": iced,
        "heating": heating,
        "downtime": marked | (~curtailed & (stopped | faulty | (state == State.ICING))),
        "curtailment": curtailed,
    }
    codes = [CAUSES.index(name) for name in rules]
    cause = np.select(list(rules.values()), codes, CAUSES.index("scatter"))
    loss_kwh = values(found, "loss_kwh") if own_loss else shortfall_kwh * iced + 0.0
    spread_kw = values(found if "spread_kw" in found else rows, "spread_kw")
    unexplained = (cause == CAUSES.index("scatter")) | (
        (cause == CAUSES.index("downtime")) & ~marked
    )
    loss_kwh = np.where(rules["unknown"], np.nan, loss_kwh)
    iced &= ~rules["unknown"]
    unexplained &= ~(values(found, "in_episode") > 0) & ~(values(found, "low_temperature") > 0)
    errors = error_terms(rows, spread_kw, shortfall_kwh, iced, unexplained, warm_figures or {})
    if "ice_probability" in found:
        errors = with_attribution(errors, found, hours(rows), iced, loss_kwh)
    downtime_kwh = shortfall_kwh * (cause == CAUSES.index("downtime"))
    causes = categorical(cause, CAUSES)
    by_weather = ~stopped | (values(found, "low_temperature") > 0)
    costly = (ice != Ice.NONE) | heating | (values(found, "doubtful") > 0)
    return Columns(
        {
            "timestamp": rows["timestamp"],
            "interval_s": rows["interval_s"],
            "corrected_wind_ms": rows["corrected_wind_ms"],
            "temperature_c": rows["temperature_c"],
            "power_kw": power,
            "expected_kw": expected,
            "score": values(found, "score"),
            "alarm": np.asarray(found["alarm"], dtype=np.int8),
            "ice": ice.astype(np.int8),
            "anemometer_alarm": values(found, "anemometer_alarm") > 0,
            "anemometer_ice": values(found, "anemometer_ice") > 0,
            "logged_ice": state == State.ICING,
            "cause": causes,
            "category": categories_of(rows, causes, standing, by_weather),
            "loss_kwh": loss_kwh,
            "heating_kwh": values(rows, "heating_kw") * hours(rows),
            **errors,
            **workings(rows, found, expected, costly),
            **_attributed(found, loss_kwh, downtime_kwh, hours(rows)),
        },
    )


def _attributed(
    found: Findings, loss_kwh: np.ndarray, downtime_kwh: np.ndarray, length_h: np.ndarray
) -> dict[str, Any]:
    """What only a method that weighs causes can say. For any other it is unknown."""
    source = values(found, "wind_source")
    estimated = np.where(np.isnan(source), np.nan, source != WindSource.OWN)
    codes = np.nan_to_num(source, nan=-1).astype(np.int8)
    no_text = categorical(np.full(len(found), -1), ())
    return {
        "in_episode": values(found, "in_episode") > 0,
        "doubtful": values(found, "doubtful") > 0,
        "ice_probability": values(found, "ice_probability"),
        "probabilities": found.get("probabilities", no_text),
        "evidence": found.get("evidence", no_text),
        "wind_source": categorical(codes, _WIND_SOURCES),
        "confirmed": values(found, "confirmed") > 0,
        "confirmed_kwh": loss_kwh * values(found, "confirmed") + 0.0,
        "estimated_wind_kwh": loss_kwh * estimated + 0.0,
        "possible_kwh": np.where(
            np.isnan(loss_kwh), np.nan, values(found, "possible_kw") * length_h
        ),
        "low_temperature_kwh": downtime_kwh * values(found, "low_temperature") + 0.0,
    }


def no_findings(rows: ComparedRows) -> Findings:
    """What stands in for a detector's result where there is no model: everything is unknown."""
    columns = {"score": np.nan, "alarm": Ice.NONE, "ice": Ice.NONE, "expected_kw": np.nan}
    return Columns(columns, len(rows))
