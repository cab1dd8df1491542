"""Find power that follows the turbine's curve at a thousandth of its size, as MW under kW does.

Such rows lie within every range, and would be taken for a stop.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.series import run_sums, runs, values

#: No power in MW exceeds this share of the rated power in kW.
TINY_SHARE = 1.25e-3
#: In less wind than this, a curve is too steep and too low to compare with.
WINDY_MS = 5.0
#: A row fits if it has this share of the curve's thousandth. Ice may take some.
_FITS = (0.3, 2.0)
_FITTING_SHARE = 0.7
#: So many rows show by themselves whether the power moves with the wind.
_TELLING_ROWS = 6
_FOLLOWS = 0.8
_AT_RATED = 0.05
_TURNING_RPM = 2


@dataclass(frozen=True)
class KnownCurve:
    wind_ms: np.ndarray
    power_kw: np.ndarray
    idles_above_zero: bool = True
    """Whether it may report a kilowatt or two while it stands in good wind."""


def usual_curve(rated_kw: float) -> KnownCurve:
    """For a turbine that has no reference yet."""
    wind_ms = np.arange(3, 12.0)
    return KnownCurve(wind_ms, rated_kw * (wind_ms**3 - 27) / (wind_ms[-1] ** 3 - 27))


def thousandfold_low(rows: pd.DataFrame, curve: KnownCurve) -> np.ndarray:
    """Of one turbine's rows from one file, in order of time."""
    wind_ms = values(rows, "wind_speed_ms")
    scaled_kw = 1000 * values(rows, "power_kw")
    top_kw = curve.power_kw.max()
    expected_kw = np.interp(wind_ms, curve.wind_ms, curve.power_kw)
    is_tiny = ~(np.abs(scaled_kw) > 1000 * TINY_SHARE * top_kw)
    is_telling = (wind_ms >= WINDY_MS) & (expected_kw > 0) & ~np.isnan(scaled_kw)
    may_turn = ~(values(rows, "rotor_speed_rpm") < _TURNING_RPM)
    found = np.zeros(len(rows), dtype=bool)
    # A turbine's true stops are 0 or less in any unit, and say nothing.
    speaks = is_telling & (scaled_kw > 0)
    firsts, lasts = runs(is_tiny)
    spoken = run_sums(speaks, firsts, lasts) > 0
    for first, last in zip(firsts[spoken], lasts[spoken], strict=True):
        at = first + np.flatnonzero(speaks[first:last])
        share = scaled_kw[at] / expected_kw[at]
        fits = (share > _FITS[0]) & (share < _FITS[1]) & may_turn[at]
        never_stands = len(at) == is_telling[first:last].sum()
        is_plain = never_stands and not curve.idles_above_zero
        if fits.mean() >= _FITTING_SHARE and (is_plain or _follows(scaled_kw[at], expected_kw[at])):
            found[first:last] = True
    return found & ~np.isnan(scaled_kw)


def _follows(scaled_kw: np.ndarray, expected_kw: np.ndarray) -> bool:
    if len(scaled_kw) < _TELLING_ROWS or np.ptp(scaled_kw) == 0:
        return False
    if (np.abs(scaled_kw / expected_kw - 1) < _AT_RATED).all():
        return True
    return bool(np.ptp(expected_kw) and np.corrcoef(scaled_kw, expected_kw)[0, 1] > _FOLLOWS)
