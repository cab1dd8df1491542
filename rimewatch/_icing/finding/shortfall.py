"""Find episodes of shortfall, whatever their cause, in a wind that has been chosen."""

from dataclasses import dataclass, replace

import numpy as np

from rimewatch._chains.viterbi import bounded_sum, known_then
from rimewatch._icing.finding.path import PathDetector, curtailed_rows
from rimewatch._icing.finding.signs import Signs, heating, read_signs
from rimewatch._icing.finding.wind import Expectation
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.curtailment import lasting_cap_kw
from rimewatch.operating_state.status import State
from rimewatch.series import hours, last_position, runs, seconds, values

#: Production is normal from this share of the expected on, in a wind that is worth this much.
_NORMAL_SHARE = 0.95
_USEFUL_SHARE = 0.02
#: A status may lag its stop by less than this.
_LONG_STOOD_H = 1


@dataclass
class Shortfall:
    """For each row."""

    wind: Expectation
    judged: np.ndarray
    """The power that it is judged against, which a noise mode lowers."""
    signs: Signs
    level: np.ndarray
    running_level: np.ndarray
    """The same from the rows in which it ran."""
    short: np.ndarray
    """Whether it lies in an episode."""
    free: np.ndarray
    """Whether no record and no curtailment explains it."""
    curtailed: np.ndarray
    cap: np.ndarray
    """The power that a lasting curtailment would have allowed; NaN without one."""


def as_known_then(
    finder: PathDetector,
    rows: ComparedRows,
    wind: Expectation,
    resets: np.ndarray,
    clear_hours: float,
) -> Shortfall:
    """From each row and those before it."""
    judged = wind.judged * mode_share(rows)
    curtailment = curtailed_rows(rows, judged, wind.spread)
    held_down = curtailment.known_then | curtailment.doubtful
    signs = read_signs(rows, judged, wind.spread, held_down, finder.detection.path)
    recovered = _recovered(rows, judged, signs.producing, clear_hours)
    level = finder._level(rows, replace(signs, fading=signs.fading + 2 * recovered), resets)
    return Shortfall(
        wind=wind,
        judged=judged,
        signs=signs,
        level=level,
        running_level=_running_level(finder, signs, resets),
        short=known_then(level, resets),
        free=_unexplained(rows) & ~held_down,
        curtailed=curtailment.known_then,
        cap=np.full(len(rows), np.nan),
    )


def in_hindsight(
    finder: PathDetector,
    rows: ComparedRows,
    wind: Expectation,
    may_last: np.ndarray,
    resets: np.ndarray,
) -> Shortfall:
    judged = wind.judged * mode_share(rows)
    path = finder._path(rows, judged, wind.spread, may_last, resets)
    return Shortfall(
        wind=wind,
        judged=judged,
        signs=path.signs,
        level=path.level,
        running_level=_running_level(finder, path.signs, resets),
        short=path.iced,
        free=_unexplained(rows) & ~path.curtailed,
        curtailed=path.curtailed,
        # A band inside an episode caps the rest of it too.
        cap=np.fmin(path.cap, lasting_cap_kw(rows, path.curtailed, path.iced & ~path.curtailed)),
    )


def coded_stops(
    finder: PathDetector, rows: ComparedRows, found: Shortfall, resets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Stops in wind from their first fault status on, until a restart, a crew or a thaw.

    A status says only that the turbine was down. A log's entry names the cause, and is believed.
    A fault that comes upon a rotor which has long stood holds only for as long as its status does.
    """
    detection = finder.detection
    state = np.asarray(rows["state"])
    temperature = values(rows, "temperature_c")
    stopped = ~found.signs.producing & (state <= State.FAULT) & ~(values(rows, "logged") > 0)
    down = stopped & (last_position(state == State.FAULT) > last_position(~stopped))
    stood_h = np.cumsum(found.signs.stopped * ~down)
    stood_h -= np.append(stood_h, 0)[last_position(~stopped)]
    down &= (state == State.FAULT) | (stood_h < _LONG_STOOD_H)
    melting = np.nan_to_num(temperature - detection.hold_temperature_c).clip(min=0) * hours(rows)
    windy_hours = hours(rows) * (
        found.judged > detection.path.windy_share * values(rows, "rated_kw")
    )
    stops = []
    for first, last in zip(*runs(down, resets), strict=True):
        if temperature[first] <= detection.max_temperature_c:
            melted = np.cumsum(melting[first:last]) >= detection.path.melt_kelvin_hours
            end = last - melted.sum()
            if windy_hours[first:end].sum() >= finder.state_["stop_hours"]:
                stops.append((first, end))
    first, last = np.array(stops, dtype=int).reshape(-1, 2).T
    return first, last


def mode_share(rows: ComparedRows) -> np.ndarray:
    return np.nan_to_num(values(rows, "mode_share"), nan=1)


def _running_level(finder: PathDetector, signs: Signs, resets: np.ndarray) -> np.ndarray:
    return bounded_sum(signs.reduced / finder.state_["cost"] - signs.fading, resets)


def _unexplained(rows: ComparedRows) -> np.ndarray:
    return np.isin(np.asarray(rows["state"]), [State.NORMAL, State.ICING]) & ~heating(rows)


def _recovered(
    rows: ComparedRows, judged: np.ndarray, producing: np.ndarray, within_hours: float
) -> np.ndarray:
    """The rows at whose end the turbine has produced normally for so long."""
    time = seconds(rows["timestamp"])
    first = np.searchsorted(time, time + np.asarray(rows["interval_s"]) - within_hours * 3600)
    first = np.minimum(first, np.arange(len(rows)))

    def lately(per_row: np.ndarray) -> np.ndarray:
        # Whole numbers add up exactly, so the result does not depend on where the rows begin.
        total = np.cumsum(np.r_[0, np.rint(np.nan_to_num(per_row)).astype(np.int64)])
        return total[1:] - total[first]

    steady = lately(np.asarray(rows["interval_s"]) * (producing & (judged > 0)))
    due = lately(judged)
    useful = due > _USEFUL_SHARE * lately(values(rows, "rated_kw"))
    normal = lately(values(rows, "power_kw")) >= _NORMAL_SHARE * due
    return (steady >= 0.99 * within_hours * 3600) & useful & normal
