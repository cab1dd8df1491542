"""Judge each sensor from its own history, and set aside the readings that cannot be believed.

Every test looks back only, so that an alarm may rest on it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rimewatch._icing.finding.signs import heating
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.status import State
from rimewatch.series import held_s, last_position, values

#: No sensor of the air holds one value for this long, except in cloud or clear weather.
_STUCK_S = 12 * 3600
_SATURATED_PCT = 94
#: No air near frost is drier than this, and no air stays under the second for a whole history.
_DRIEST_PCT = 8
_LEAST_TOP_PCT = 35
#: An ice signal is stuck once it has been on through this much mild air or normal production.
_MILD_C = 10
_FALSE_ICE_H = 24
_NORMAL_SHARE = 0.97
#: A thermometer is wrong this far from every other one, beyond its usual difference.
_STRAY_K = 8
_OTHER_THERMOMETERS = ("neighbour_temperature_c", "weather_temperature_c")
_NEAR_FROST_C = (-8, 10)
_MIN_ROWS = 200


@dataclass(frozen=True)
class History:
    """What a turbine's sensors have shown so far."""

    top_humidity_pct: float
    quiet_sensor: float
    """An ice sensor's reading in warm weather."""
    warmer_k: dict[str, float]
    """Its thermometer's usual difference near frost from each other one."""
    heats_in_all_frost: bool


def learn_history(rows: ComparedRows, warm_c: float) -> History:
    temperature = values(rows, "temperature_c")
    near_frost = (temperature > _NEAR_FROST_C[0]) & (temperature < _NEAR_FROST_C[1])
    differences = {
        name: (temperature - values(rows, name))[near_frost] for name in _OTHER_THERMOMETERS
    }
    warmer_k = {
        name: _quantile(difference, 0.5)
        for name, difference in differences.items()
        if np.isfinite(difference).sum() >= _MIN_ROWS
    }
    return History(
        top_humidity_pct=_quantile(values(rows, "humidity_pct"), 0.99, unknown=100),
        quiet_sensor=_quantile(values(rows, "ice_sensor")[temperature > warm_c], 0.95),
        # One that is usually so far off is broken or elsewhere, and no witness.
        warmer_k={name: usual for name, usual in warmer_k.items() if abs(usual) <= _STRAY_K},
        heats_in_all_frost=bool(heating(rows)[temperature < 0].sum() > (temperature < 0).sum() / 2),
    )


def _quantile(readings: np.ndarray, share: float, unknown: float = 0) -> float:
    known = readings[np.isfinite(readings)]
    return float(np.quantile(known, share)) if len(known) else unknown


def _stuck(rows: ComparedRows, column: str) -> np.ndarray:
    same = np.diff(values(rows, column), prepend=np.nan) == 0
    return held_s(same, np.asarray(rows["interval_s"])) >= _STUCK_S


def _hygrometer(rows: ComparedRows, history: History) -> np.ndarray:
    """Dead, stuck or in another scale."""
    humidity = values(rows, "humidity_pct")
    stuck = _stuck(rows, "humidity_pct") & (humidity < _SATURATED_PCT)
    scaled = ~np.isnan(humidity) & (history.top_humidity_pct < _LEAST_TOP_PCT)
    return (humidity < _DRIEST_PCT) | stuck | scaled


def _false_ice(rows: ComparedRows, on: np.ndarray) -> np.ndarray:
    expected = values(rows, "expected_kw")
    rated = values(rows, "rated_kw")
    telling = (expected > 0.1 * rated) & (expected < 0.9 * rated)
    clean = telling & (values(rows, "power_kw") >= _NORMAL_SHARE * expected)
    clean |= values(rows, "temperature_c") > _MILD_C
    clean_s = np.asarray(rows["interval_s"]) * clean
    return held_s(on, clean_s) >= _FALSE_ICE_H * 3600


def _ice_sensor(rows: ComparedRows, history: History) -> np.ndarray:
    return _false_ice(rows, values(rows, "ice_sensor") > history.quiet_sensor)


def _icing_status(rows: ComparedRows, history: History) -> np.ndarray:
    return _false_ice(rows, np.asarray(rows["state"]) == State.ICING)


def _others_c(rows: ComparedRows, history: History) -> list[np.ndarray]:
    return [values(rows, name) + warmer_k for name, warmer_k in history.warmer_k.items()]


def _thermometer(rows: ComparedRows, history: History) -> np.ndarray:
    """It strays from all the others, and is the one that stands still or leaps."""
    own = values(rows, "temperature_c")
    unknown = np.full(len(rows), np.nan)
    strays = (
        np.fmin.reduce([np.abs(own - other) for other in [unknown, *_others_c(rows, history)]])
        > _STRAY_K
    )
    leaps = np.abs(np.diff(own, prepend=np.nan)) > _STRAY_K / 2
    accused = strays & (leaps | _stuck(rows, "temperature_c"))
    return last_position(accused) > last_position(~strays)


#: Each sensor's test, by the name that people read.
_TESTS: dict[str, Callable[[ComparedRows, History], np.ndarray]] = {
    "hygrometer": _hygrometer,
    "ice sensor": _ice_sensor,
    "icing status": _icing_status,
    "thermometer": _thermometer,
}


def distrusted(rows: ComparedRows, history: History) -> dict[str, np.ndarray]:
    """For each sensor, the rows in which it is not believed."""
    return {name: test(rows, history) for name, test in _TESTS.items()}


def believed(rows: ComparedRows, history: History, doubts: dict[str, np.ndarray]) -> ComparedRows:
    """The rows without those readings. Heating excuses no shortfall, so it becomes a mere clue."""
    state = np.asarray(rows["state"])
    temperature = values(rows, "temperature_c")
    for other_c in reversed(_others_c(rows, history)):
        temperature = np.where(doubts["thermometer"] & ~np.isnan(other_c), other_c, temperature)
    ice_sensor = np.where(doubts["ice sensor"], np.nan, values(rows, "ice_sensor"))
    starts = np.diff(heating(rows).astype(int), prepend=0) == 1
    return rows.assign(
        temperature_c=temperature,
        humidity_pct=np.where(doubts["hygrometer"], np.nan, values(rows, "humidity_pct")),
        ice_sensor=ice_sensor,
        ice_triggered=ice_sensor > history.quiet_sensor,
        state=np.where(doubts["icing status"] | (state == State.HEATING), State.NORMAL, state),
        heating_on=0.0,
        heating_starts=starts & (not history.heats_in_all_frost),
    )
