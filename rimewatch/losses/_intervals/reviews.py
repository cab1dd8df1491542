"""What people have decided about a turbine's time outranks what the method found there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Table
from rimewatch.fields._frames.contracts import ComparedRows, Findings, PreparedRows
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.operating_state.status import State
from rimewatch.series import hours, seconds, values

#: The part of an event that is left out when its start or end is moved.
_NOT_ICE = "not ice"
_STATES = {"fault": State.FAULT, "maintenance": State.MAINTENANCE, "curtailment": State.CURTAILMENT}
#: What the method said of a row's cause, and what stands there once somebody has decided.
_OVERRULED = {
    "doubtful": False,
    "coded_ice": False,
    "low_temperature": False,
    "faulty": False,
    "possible_kw": 0.0,
    "remote_kw": 0.0,
    "hidden_share": 0.0,
}


@dataclass
class Decisions:
    """For each row: its cause, or "auto", and the words for the evidence."""

    cause: np.ndarray
    words: np.ndarray


def decisions_for(rows: Table, reviews: pd.DataFrame) -> Decisions:
    """``reviews`` are in the order in which they were made. A row belongs where it starts."""
    time = seconds(rows["timestamp"])
    decided = Decisions(np.full(len(rows), "auto", object), np.full(len(rows), None, object))

    def between(start: pd.Timestamp, end: pd.Timestamp) -> slice:
        return slice(*np.searchsorted(time, [start.timestamp(), end.timestamp()]))

    for review in reviews.itertuples():
        if pd.notna(review.was_start_utc):
            decided.cause[between(review.was_start_utc, review.was_end_utc)] = _NOT_ICE
        span = between(review.start_utc, review.end_utc)
        note = f": {review.note.rstrip('.')}" if isinstance(review.note, str) else ""
        decided.cause[span] = review.cause
        decided.words[span] = f"Confirmed by {review.reviewed_by}{note}."
    return decided


def overruled(
    rows: ComparedRows, found: Findings, decided: Decisions
) -> tuple[ComparedRows, Findings]:
    """The rows and findings to account for. Alarms stay as they were: they are history."""
    cause = decided.cause
    reviewed = cause != "auto"
    if not reviewed.any():
        return rows, found
    state = np.asarray(rows["state"])
    power = values(rows, "power_kw")
    possible_kw = np.nan_to_num(values(found, "possible_kw"))
    curtailed = values(found, "curtailed") > 0
    was_iced = np.asarray(found["ice"]) != Ice.NONE
    # Within a doubtful event, what a status or a set-point explains was never in doubt.
    explained = (
        (values(found, "doubtful") > 0) & (possible_kw == 0) & (curtailed | (state != State.NORMAL))
    )
    iced = (cause == "icing") & ~explained
    added = iced & ~was_iced
    expected = values(found if "expected_kw" in found else rows, "expected_kw")
    allowed = np.where(
        values(rows, "power_limit_kw") < expected, values(rows, "power_limit_kw"), expected
    )
    expected = np.where(added, np.where(possible_kw != 0, power + possible_kw, allowed), expected)
    kind = np.where(power <= IDLE_SHARE * values(rows, "rated_kw"), Ice.STANDSTILL, Ice.REDUCED)
    columns = {
        name: np.where(reviewed, cleared, found[name])
        for name, cleared in _OVERRULED.items()
        if name in found
    }
    columns |= {
        "ice": np.select([added, reviewed & ~iced], [kind, Ice.NONE], found["ice"]),
        "expected_kw": np.where(cause == "excluded", np.nan, expected),
        "curtailed": curtailed & ~iced & ~np.isin(cause, list(_STATES)),
        "confirmed": np.where(reviewed, iced, values(found, "confirmed")),
        "in_episode": (values(found, "in_episode") > 0) | reviewed,
        "evidence": pd.Categorical(np.where(iced, decided.words, found.get("evidence", None))),
    }
    if "ice_probability" in found:
        columns["ice_probability"] = np.where(reviewed, iced, found["ice_probability"])
    if "loss_kwh" in found:
        shortfall_kwh = (expected - power) * hours(rows)
        columns["loss_kwh"] = np.select(
            [added, reviewed & ~iced], [shortfall_kwh, 0], found["loss_kwh"]
        )
    for name, marked in _STATES.items():
        state = np.where(cause == name, marked, state)
    state = np.where(iced & (state != State.ICING), State.NORMAL, state)
    heating = np.where(iced | np.isin(cause, list(_STATES)), 0, values(rows, "heating_on"))
    return rows.assign(state=state.astype(np.int8), heating_on=heating), found.assign(**columns)


def with_labels(rows: PreparedRows, reviews: pd.DataFrame | None) -> PreparedRows:
    """For TIGER, a review is a label."""
    if reviews is None or reviews.empty:
        return rows
    cause = decisions_for(rows, reviews).cause
    clean = np.isin(cause, [*_STATES, _NOT_ICE])
    label = np.select(
        [cause == "icing", clean, cause == "excluded"], [1, 0, np.nan], values(rows, "ice_label")
    )
    state = np.array(rows["state"])
    state[clean & (state == State.ICING)] = State.FAULT
    return rows.assign(ice_label=label, state=state)
