"""What power is possible where rated power is not stated: a turbine's, or a whole farm's."""

import numpy as np
import numpy.typing as npt

from rimewatch.fields import Field

#: No single turbine draws or makes more.
TURBINE_KW = (-2_000, 30_000)
#: Unless rated power says so, a column that reaches this is a turbine's in W, not a farm's in kW.
LARGEST_UNSTATED_KW = 300_000
_HEADROOM = 3


def usual_top_kw(power_kw: npt.ArrayLike) -> float:
    """The top of the bulk of the readings. Each counts once, so that no sentinel moves it."""
    distinct = np.unique(np.asarray(power_kw, dtype=float))
    positive = distinct[distinct > 0]
    return float(np.quantile(positive, 0.95, method="lower")) if len(positive) > 1 else 0.0


def ceiling_kw(top_kw: float) -> float:
    """A reading over this is a spike."""
    return max(TURBINE_KW[1], _HEADROOM * top_kw)


def unstated_ceiling_kw(power_kw: npt.ArrayLike) -> float:
    """The ceiling where rated power is not stated. A column in W is held to a turbine's."""
    top_kw = usual_top_kw(power_kw)
    return ceiling_kw(top_kw) if top_kw < LARGEST_UNSTATED_KW else TURBINE_KW[1]


def physical_range(field: Field, readings: npt.ArrayLike) -> tuple[float, float]:
    """The catalogue's range. That of power has room for any farm, and is narrowed to this one."""
    assert field.low is not None and field.high is not None
    if field.name != "power_kw":
        return field.low, field.high
    ceiling = ceiling_kw(usual_top_kw(readings))
    return ceiling * TURBINE_KW[0] / TURBINE_KW[1], ceiling
