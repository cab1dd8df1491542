"""What each row says for a shortfall or against it."""

from dataclasses import dataclass

import numpy as np

from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.curtailment import IDLE_SHARE, STORM_MS
from rimewatch.operating_state.status import State
from rimewatch.series import hours, last_position, seconds, values
from rimewatch.settings._groups.path import PathSettings

#: The least spread that a row is given: shares of its expected and of rated power.
_SPREAD_OF_EXPECTED = 0.03
_SPREAD_OF_RATED = 0.003
_FULL_POWER_SHARE = 0.97


@dataclass
class Signs:
    """What each row says, before the costs are applied."""

    reduced: np.ndarray
    """Spread-hours for ice (positive) or against it."""
    stopped: np.ndarray
    """Hours of standstill in good wind."""
    fading: np.ndarray
    producing: np.ndarray
    storm_stop: np.ndarray
    """Standing in a wind that could explain it."""


def heating(rows: ComparedRows) -> np.ndarray:
    return (np.asarray(rows["state"]) == State.HEATING) | (values(rows, "heating_on") > 0)


def read_signs(
    rows: ComparedRows,
    expected: np.ndarray,
    spread: np.ndarray,
    held_down: np.ndarray,
    tuning: PathSettings,
) -> Signs:
    """The evidence of each row, from its expected power and spread in kW."""
    power = values(rows, "power_kw")
    rated = values(rows, "rated_kw")
    length = hours(rows)
    producing = power > IDLE_SHARE * rated
    standing = power <= IDLE_SHARE * rated

    free = (np.asarray(rows["state"]) == State.NORMAL) & ~heating(rows) & ~held_down
    windiness = (expected / rated - tuning.calm_share) / (tuning.windy_share - tuning.calm_share)
    weight = np.nan_to_num(windiness.clip(0, 1)) * free * length

    scale = np.fmax(spread, _SPREAD_OF_EXPECTED * expected + _SPREAD_OF_RATED * rated)
    margin = np.fmax(tuning.short_spreads * scale, tuning.short_share * expected)
    short = np.nan_to_num((expected - power - margin) / scale)
    short = short.clip(-tuning.clip_against_spreads, tuning.clip_for_spreads)

    # In a wind above rated an iced rotor still makes full power, so that says little.
    full = (expected >= _FULL_POWER_SHARE * rated) & (short < 0)
    storm = values(rows, "wind_speed_ms") >= STORM_MS
    # The row in which a turbine starts holds only a part of an interval's production.
    restarting = np.append(False, standing[:-1])[: len(rows)]
    after_fault = _after_fault(rows, producing, tuning.after_fault_hours)
    return Signs(
        reduced=weight * short * (producing & ~full & ~restarting),
        stopped=weight * (standing & ~storm & ~after_fault),
        fading=length / np.where(full, tuning.full_power_hours, tuning.forget_hours),
        producing=producing,
        storm_stop=free & standing & storm & ~after_fault,
    )


def _after_fault(rows: ComparedRows, producing: np.ndarray, within_hours: float) -> np.ndarray:
    """Rows of a stop that a fault code marked a short while before."""
    state = np.asarray(rows["state"])
    marked_at = last_position((state == State.FAULT) | (state == State.MAINTENANCE))
    time = seconds(rows["timestamp"])
    recent = time - time[marked_at] <= within_hours * 3600
    return recent & (marked_at > last_position(producing))
