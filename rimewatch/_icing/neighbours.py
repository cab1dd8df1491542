"""What each neighbour made, beside what it should have."""

from dataclasses import dataclass

import numpy as np

from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.reference.neighbours import POWER_PREFIX, WIND_PREFIX
from rimewatch.series import values

_WINDS_MS = np.arange(0, 20.1, 0.5)
_MIN_ROWS = 5
#: Its anemometer may be iced, so it owes at least this share of what our wind gives.
_LEAST_SHARE = 0.8


@dataclass
class Neighbour:
    """For each row, in kW, scaled to our turbine."""

    made: np.ndarray
    due_by_its_wind: np.ndarray
    due: np.ndarray


def learn_curves(
    warm: ComparedRows, factors: dict[str, list[float]]
) -> dict[str, list[list[float]]]:
    """For each neighbour: winds, its power in them, and the factor from its power to ours."""
    curves = {}
    density = _density(warm)
    for name, (_, factor) in factors.items():
        place = np.rint(2 * (values(warm, WIND_PREFIX + name) * density))
        power = values(warm, POWER_PREFIX + name)
        place[~(power > 0)] = np.nan
        by_wind = [power[place == at] for at in range(len(_WINDS_MS))]
        filled = [at for at, own in enumerate(by_wind) if len(own) >= _MIN_ROWS]
        if filled:
            medians = [round(factor * float(np.median(by_wind[at])), 1) for at in filled]
            curves[name] = [_WINDS_MS[filled].tolist(), medians, [factor]]
    return curves


def neighbours_of(
    rows: ComparedRows, curves: dict[str, list[list[float]]], our_due_kw: np.ndarray
) -> list[Neighbour]:
    found = []
    density = _density(rows)
    for name, (winds, powers, (factor,)) in curves.items():
        due = np.interp(values(rows, WIND_PREFIX + name) * density, winds, powers, left=0)
        made = factor * values(rows, POWER_PREFIX + name)
        found.append(Neighbour(made, due, np.fmax(due, _LEAST_SHARE * our_due_kw)))
    return found


def _density(rows: ComparedRows) -> np.ndarray:
    return np.cbrt(288.15 / (values(rows, "temperature_c") + 273.15))
