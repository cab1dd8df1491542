"""Notice cups that ice has slowed by a tenth or so, against a wind that is measured nearby.

One row cannot show so little, so the evidence is summed, up to a limit that warm weather sets.
"""

from dataclasses import replace

import numpy as np

from rimewatch._chains.viterbi import bounded_sum
from rimewatch._icing.finding.path import excursions, limit
from rimewatch._icing.finding.wind import Expectation
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.reference._corrections.winds import WindSource
from rimewatch.series import hours, values

#: A reading speaks for drag once it lacks this share, and never by more than the second.
_SLOW_SHARE = 0.055
_MOST_SHARE = 0.12
#: Between these winds a reading gains its weight.
_TELLING_MS = (4.0, 7.0)
#: Power that fits the reading vouches for it. Any other reading counts this many times.
_FITTING_SPREADS = 2.0
_UNVOUCHED_WEIGHT = 3.0
_FORGET_H = 48.0
#: The share of the other wind's error that is common to a day.
_LASTING_ERROR = 0.4
#: Bounds on the evidence that finds drag, in shares times hours.
_COST = (0.25, 2.0)
_FALSE_PER_HOUR = 4 / 8766


def _signs(rows: ComparedRows) -> np.ndarray:
    other = values(rows, "other_wind_ms")
    source = values(rows, "other_source")
    measured = (source == WindSource.MAST) | (
        (source == WindSource.NEIGHBOURS) & (values(rows, "other_vouched") > 0)
    )
    lacking = 1 - values(rows, "adjusted_wind_ms") / np.where(measured & (other > 0), other, np.nan)
    weight = np.nan_to_num(np.interp(other, _TELLING_MS, (0, 1))) * hours(rows)
    off = np.abs(values(rows, "power_kw") - values(rows, "expected_kw"))
    weight *= np.where(off > _FITTING_SPREADS * values(rows, "spread_kw"), _UNVOUCHED_WEIGHT, 1)
    return np.nan_to_num(lacking - _SLOW_SHARE).clip(-_MOST_SHARE, _MOST_SHARE) * weight


def learn_cost(warm: ComparedRows) -> float:
    running = values(warm, "power_kw") > IDLE_SHARE * values(warm, "rated_kw")
    return limit(excursions(_signs(warm) * running), _FALSE_PER_HOUR * hours(warm).sum(), _COST)


def drag_level(
    rows: ComparedRows, cost: float, cold: np.ndarray, may_last: np.ndarray, resets: np.ndarray
) -> np.ndarray:
    """The running evidence, from 0 to 1. It begins in the cold, and lasts through mild air."""
    signs = _signs(rows) / cost - hours(rows) / _FORGET_H
    begun = bounded_sum(np.where(cold, signs, np.minimum(signs, 0)), resets)
    lasting = cold | (may_last & (begun > 0))
    return bounded_sum(np.where(lasting, signs, np.minimum(signs, may_last - 1.0)), resets)


def without_drag(rows: ComparedRows, wind: Expectation, dragging: np.ndarray) -> Expectation:
    """The other wind stands in for cups that drag."""
    theirs = values(rows, "other_expected_kw")
    at = dragging & (wind.source == WindSource.OWN) & ~np.isnan(theirs + wind.expected)
    error = values(rows, "other_error_kw")
    standing = values(rows, "power_kw") <= IDLE_SHARE * values(rows, "rated_kw")
    return replace(
        wind,
        expected=np.where(at, theirs, wind.expected),
        judged=np.where(at, theirs, wind.judged),
        spread=np.where(at, np.hypot(values(rows, "other_spread_kw"), error), wind.spread),
        source=np.where(at, values(rows, "other_source"), wind.source).astype(np.int8),
        # Beside a running rotor the drag is part of the shortfall, and no second witness of ice.
        slowed=wind.slowed | (at & standing),
        dragged=at,
        wind_error=np.where(at, _LASTING_ERROR * error, wind.wind_error),
    )
