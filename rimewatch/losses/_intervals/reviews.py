"""Fold the log of people's decisions over a method's findings.

The result depends on nothing but the findings and the entries that stand, so an undo gives
exactly what the log without that entry gives.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Table
from rimewatch.fields._frames.contracts import ComparedRows, Findings, PreparedRows
from rimewatch.losses._intervals.log import standing
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.operating_state.status import State
from rimewatch.series import hours, run_sums, runs, seconds, values

#: The part of an event that is left out when its start or end is moved.
_NOT_ICE = "not ice"
#: Ice as the method showed it. What it gave to another cause stays there.
_AS_SHOWN = "as shown"
_STATES = {"fault": State.FAULT, "maintenance": State.MAINTENANCE, "curtailment": State.CURTAILMENT}
#: What the method said of a row's cause, and what stands there once somebody has decided.
_OVERRULED = {
    "doubtful": False,
    "faulty": False,
    "possible_kw": 0.0,
    "remote_kw": 0.0,
    "hidden_share": 0.0,
}
_DAY_S = 86_400


@dataclass
class Decisions:
    """For each row."""

    cause: np.ndarray
    """Or "auto"."""
    words: np.ndarray
    """For the evidence."""
    review_id: np.ndarray
    """NaN where none holds."""


def decisions_for(rows: Table, reviews: pd.DataFrame) -> Decisions:
    """``reviews`` are in the order in which they were made. A row belongs where it starts."""
    time = seconds(rows["timestamp"])
    cause = np.full(len(rows), "auto", object)
    words = np.full(len(rows), None, object)
    review_id = np.full(len(rows), np.nan)

    def between(start: pd.Timestamp, end: pd.Timestamp) -> np.ndarray:
        return (time >= start.timestamp()) & (time < end.timestamp())

    for review in standing(reviews).itertuples():
        span = between(review.start_utc, review.end_utc)
        is_moved = pd.notna(review.was_start_utc)
        shown = between(review.was_start_utc, review.was_end_utc) if is_moved else span
        as_shown = span & shown & review.keeps_causes & (cause != "icing")
        cause[shown] = _NOT_ICE
        cause[span] = review.cause
        cause[as_shown] = _AS_SHOWN
        note = f": {review.note.rstrip('.')}" if isinstance(review.note, str) else ""
        words[span] = f"Confirmed by {review.reviewed_by}{note}."
        review_id[span | shown] = np.nan if review.cause == "auto" else review.review_id
    return Decisions(cause, words, review_id)


def overruled(
    rows: ComparedRows, found: Findings, decided: Decisions
) -> tuple[ComparedRows, Findings]:
    """The rows and findings to account for. Alarms stay as they were: they are history."""
    cause = decided.cause
    reviewed = cause != "auto"
    as_shown = cause == _AS_SHOWN
    was_iced = np.asarray(found["ice"]) != Ice.NONE
    doubtful = values(found, "doubtful") > 0
    made_ice = _made_ice(rows, found, cause, was_iced)
    expected_kw = _expected_kw(rows, found, made_ice & ~was_iced)
    shortfall_kwh = (expected_kw - values(rows, "power_kw")) * hours(rows)

    # An event goes on through what another cause explains, as the method's own events do.
    carried = as_shown & (was_iced | (doubtful & ~(values(found, "low_temperature") > 0)))
    iced = made_ice | carried | (was_iced & ~reviewed)
    added = made_ice & ~was_iced & ~doubtful
    iced &= ~_gaining(rows, shortfall_kwh, iced, added, reviewed)
    made_ice &= iced
    confirmed = iced & reviewed
    kept = ~reviewed | (as_shown & ~made_ice)
    stands = values(rows, "power_kw") <= IDLE_SHARE * values(rows, "rated_kw")
    kind = np.where(was_iced, found["ice"], np.where(stands, Ice.STANDSTILL, Ice.REDUCED))
    columns = {
        name: np.where(reviewed, cleared, found[name])
        for name, cleared in _OVERRULED.items()
        if name in found
    }
    columns |= {name: kept & (values(found, name) > 0) for name in ("coded_ice", "low_temperature")}
    marked = np.isin(cause, list(_STATES))
    columns |= {
        "ice": np.where(iced, kind, Ice.NONE),
        "expected_kw": np.where(
            cause == "excluded", np.nan, _expected_kw(rows, found, ~was_iced & made_ice)
        ),
        "curtailed": (values(found, "curtailed") > 0) & ~made_ice & ~marked,
        "confirmed": np.where(reviewed, confirmed, values(found, "confirmed")),
        "in_episode": (values(found, "in_episode") > 0) | reviewed,
        "evidence": pd.Categorical(np.where(confirmed, decided.words, found.get("evidence", None))),
    }
    if "ice_probability" in found:
        columns["ice_probability"] = np.where(reviewed, confirmed, found["ice_probability"])
    if "loss_kwh" in found:
        columns["loss_kwh"] = np.select(
            [iced & ~was_iced, was_iced & ~iced], [shortfall_kwh, 0], found["loss_kwh"]
        )
    return _with_states(rows, cause, made_ice), found.assign(**columns)


def _made_ice(
    rows: ComparedRows, found: Findings, cause: np.ndarray, was_iced: np.ndarray
) -> np.ndarray:
    """The rows whose whole shortfall a decision gives to ice."""
    state = np.asarray(rows["state"])
    doubtful = values(found, "doubtful") > 0
    recorded = ~np.isin(state, [State.NORMAL, State.ICING]) | (values(rows, "heating_on") > 0)
    # Within a doubtful event, what a status or a set-point explains was never in doubt.
    explained = doubtful & (np.nan_to_num(values(found, "possible_kw")) == 0)
    explained &= (
        recorded | (values(found, "curtailed") > 0) | (values(found, "low_temperature") > 0)
    )
    # A confirmation outlasts a model that no longer finds the event.
    unfound = ~was_iced & (doubtful | ~recorded)
    return ((cause == "icing") | ((cause == _AS_SHOWN) & unfound)) & ~explained


def _expected_kw(rows: ComparedRows, found: Findings, added: np.ndarray) -> np.ndarray:
    """Added ice costs what the method had in doubt, or else what any set-point allowed."""
    expected_kw = values(found if "expected_kw" in found else rows, "expected_kw")
    limit_kw = values(rows, "power_limit_kw")
    allowed_kw = np.where(limit_kw < expected_kw, limit_kw, expected_kw)
    in_doubt_kw = values(rows, "power_kw") + values(found, "possible_kw")
    doubtful = (values(found, "doubtful") > 0) & ~np.isnan(in_doubt_kw + expected_kw)
    return np.select([added & doubtful, added], [in_doubt_kw, allowed_kw], expected_kw)


def _gaining(
    rows: ComparedRows,
    shortfall_kwh: np.ndarray,
    iced: np.ndarray,
    added: np.ndarray,
    reviewed: np.ndarray,
) -> np.ndarray:
    """Ice makes no energy. The rows of an added day, or of what a decision leaves of an event,
    in which the turbine made more than was expected."""
    gaining = np.zeros(len(rows), dtype=bool)
    clock_s = values(rows, "clock_s") if "clock_s" in rows else seconds(rows["timestamp"])
    midnight = np.diff(clock_s // _DAY_S, prepend=np.nan) != 0
    beside = reviewed | np.r_[reviewed[1:], False] | np.r_[False, reviewed[:-1]]
    for stretch, breaks in ((added, midnight), (iced, None)):
        first, last = runs(stretch & ~gaining, breaks)
        gains = (run_sums(shortfall_kwh, first, last) < 0) & (run_sums(beside, first, last) > 0)
        for begin, end in zip(first[gains], last[gains], strict=True):
            gaining[begin:end] = True
    return gaining


def _with_states(rows: ComparedRows, cause: np.ndarray, made_ice: np.ndarray) -> ComparedRows:
    state = np.asarray(rows["state"])
    for name, marked in _STATES.items():
        state = np.where(cause == name, marked, state)
    state = np.where(made_ice & (state != State.ICING), State.NORMAL, state)
    replaced = made_ice | np.isin(cause, list(_STATES))
    return rows.assign(
        state=state.astype(np.int8),
        heating_on=np.where(replaced, 0, values(rows, "heating_on")),
        logged_category=np.where(replaced, 0, values(rows, "logged_category")),
    )


def with_labels(rows: PreparedRows, reviews: pd.DataFrame | None) -> PreparedRows:
    """For TIGER, a review is a label."""
    if reviews is None or reviews.empty:
        return rows
    cause = decisions_for(rows, reviews).cause
    clean = np.isin(cause, [*_STATES, _NOT_ICE])
    iced = np.isin(cause, ["icing", _AS_SHOWN])
    label = np.select([iced, clean, cause == "excluded"], [1, 0, np.nan], values(rows, "ice_label"))
    state = np.array(rows["state"])
    state[clean & (state == State.ICING)] = State.FAULT
    return rows.assign(ice_label=label, state=state)
