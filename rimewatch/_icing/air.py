"""How well the air could have iced a rotor: its temperature as a soft limit, and its moisture."""

import numpy as np

from rimewatch.fields._frames.columns import Table
from rimewatch.series import values

#: Ice may show this long after it formed, and a stop in mild air may be judged this far on.
NEAR_HOURS = 12
#: The share of icing that shows only in air up to this much milder than where it formed.
_LATE_SHARE = 0.3
MILD_C = 3.5
#: Icing weather is even odds this far under the limit, and nearly over at it.
_MIDDLE_C = 1.0
#: Very cold cloud is mostly crystals, which do not stick: temperatures, and the share left.
_LIQUID = ((-25, -12), (0.3, 1))
#: No temperature rules ice out altogether, because the reading itself may be wrong.
_FLOOR = 1e-4
#: The highest humidity near an episode's start in %, and the factor on the rate of icing.
WETNESS = ((55, 70, 80, 90, 96), (0.003, 0.08, 0.6, 1.5, 3))
#: A cloud base this low reaches the blade tips, and precipitation wets them.
_CLOUD_BASE_M = 250
_RAIN_MM = 0.1
_WET_PCT = 92


def coldness(start_c: np.ndarray, near_c: np.ndarray, limit_c: float, soft_c: float) -> np.ndarray:
    """From 0 to 1, by the temperature at an episode's start and the lowest one near it."""

    def under(temperature: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(np.clip((temperature - limit_c + _MIDDLE_C) / soft_c, -50, 50)))

    late = under(near_c) * under(start_c - MILD_C)
    cold = (1 - _LATE_SHARE) * under(start_c) + _LATE_SHARE * late
    return np.nan_to_num(cold * np.interp(start_c, *_LIQUID)) + _FLOOR


def moisture_pct(rows: Table) -> np.ndarray:
    """Humidity over ice in frost, and high where there is low cloud or precipitation."""
    frost = np.minimum(np.nan_to_num(values(rows, "temperature_c")), 0)
    # Saturation over ice lies about 1 % a kelvin under that over water.
    humidity = values(rows, "humidity_pct") * np.exp(-0.0097 * frost)
    wet = values(rows, "cloud_base_m") <= _CLOUD_BASE_M
    wet |= values(rows, "precipitation_mm") >= _RAIN_MM
    return np.fmax(humidity, np.where(wet, _WET_PCT, np.nan))


def wetness(moisture: np.ndarray) -> np.ndarray:
    """The factor on the rate of icing; 1 where the moisture is not known."""
    return np.nan_to_num(np.exp(np.interp(moisture, WETNESS[0], np.log(WETNESS[1]))), nan=1)


def over(reduce: np.ufunc, series: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """``np.fmin`` or ``np.fmax`` over stretches of at least one row, which may overlap."""
    if not len(first):
        return np.zeros(0)
    return reduce.reduceat(np.append(series, np.nan), np.column_stack([first, last]).ravel())[::2]
