"""The class feature C: the published Task 19 rules, applied to past rows only.

Departures from the paper: a class begins once its 30 minutes have passed, not at their start; "0.5"
of rated power is read as 0.5 %; P10 and P90 come from the reference's mean and spread; and a class
that nothing has confirmed for a day ends, so that a row depends on a bounded past.

References
----------
Ye and Ezzat (2024), equation (9).
"""

import numpy as np

from rimewatch.fields._frames.columns import Table
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.operating_state.status import State
from rimewatch.series import gap_hours, held_s, last_position, seconds, values
from rimewatch.t19._arithmetic.classes import CLASS_A, CLASS_B, CLASS_C

MEMORY_HOURS = 24
_DECILE_SPREADS = 1.2816
_BEGIN_S, _STOP_S, _END_S = 1800, 1200, 1800


def unmarked(rows: Table) -> np.ndarray:
    """Rows that no record explains. A logged icing stop is a label, and must not show in a
    feature."""
    return np.isin(np.asarray(rows["state"]), (State.NORMAL, State.ICING))


def past_classes(rows: Table) -> np.ndarray:
    """Each compared row's class: 0 none, 1 reduced, 2 stopped, 3 overproduction."""
    power, expected = values(rows, "power_kw"), values(rows, "expected_kw")
    margin, idle = (
        _DECILE_SPREADS * values(rows, "spread_kw"),
        IDLE_SHARE * values(rows, "rated_kw"),
    )
    frost = (values(rows, "temperature_c") < 0) & unmarked(rows)
    low, high = power < expected - margin, power > expected + margin
    length, after_gap, time = (
        np.asarray(rows["interval_s"]),
        gap_hours(rows) > 0,
        seconds(rows["timestamp"]),
    )

    def lasts(begins: np.ndarray, needed_s: int, recovered: np.ndarray) -> np.ndarray:
        began = last_position(held_s(frost & begins, length, after_gap) >= needed_s)
        ended = last_position(held_s(recovered, length, after_gap) >= _END_S)
        return (began > ended) & (time - time[began] <= MEMORY_HOURS * 3600)

    producing = (power >= expected - margin) & (power > idle)
    return np.select(
        [
            lasts(low & (power < idle) & (expected - margin > idle), _STOP_S, producing),
            lasts(low, _BEGIN_S, power >= expected - margin),
            lasts(high, _BEGIN_S, power <= expected + margin),
        ],
        [CLASS_B, CLASS_A, CLASS_C],
    )
