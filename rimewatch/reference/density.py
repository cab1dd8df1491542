"""Wind speed corrected to standard air density (Karlsson 2013, chapter 4)."""

import numpy as np

from rimewatch.fields._frames.columns import Table
from rimewatch.series import values

_STANDARD_K = 288.15
_STANDARD_HPA = 1013.25


def density_factor(rows: Table, elevation_m: float) -> np.ndarray:
    """What a wind speed is multiplied by to give the same power at standard density.

    Pressure is the measured one where there is one, else that of the standard atmosphere.

    Parameters
    ----------
    rows
        With ``temperature_c``, and ``pressure_hpa`` if it is measured.
    elevation_m
        Above sea level.

    References
    ----------
    Karlsson (2013), equation (8), after IEC 61400-12-1. With the standard atmosphere: Ye and Ezzat
    (2024), equation (8).
    """
    measured = values(rows, "pressure_hpa") / _STANDARD_HPA
    pressure = np.where(np.isnan(measured), (1 - 2.25577e-5 * elevation_m) ** 5.25588, measured)
    return np.cbrt(_STANDARD_K / (values(rows, "temperature_c") + 273.15) * pressure)
