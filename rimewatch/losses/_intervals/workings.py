"""The steps from the measured wind to the expected power, kept so that a loss can be redone."""

import numpy as np

from rimewatch.fields._frames.contracts import ComparedRows, Findings
from rimewatch.reference._corrections.winds import WindSource
from rimewatch.series import values

WORKINGS = [
    "wind_speed_ms",
    "density_factor",
    "site_factor",
    "used_wind_ms",
    "wind_error_ms",
    "sector_deg",
    "power_factor",
    "allowed_share",
]
_ESTIMATED = [WindSource.NEIGHBOURS, WindSource.MAST, WindSource.REANALYSIS]


def workings(
    rows: ComparedRows, found: Findings, expected_kw: np.ndarray, wanted: np.ndarray
) -> dict[str, np.ndarray]:
    """For the ``wanted`` rows. A method with a curve of its own has none."""
    by_reference = "wind_source" in found or "loss_kwh" not in found
    estimated = np.isin(values(found, "wind_source"), _ESTIMATED)
    corrected_ms = values(rows, "corrected_wind_ms")
    own_ms = values(rows, "adjusted_wind_ms")
    curve_kw = np.where(estimated, values(rows, "other_expected_kw"), values(rows, "expected_kw"))
    # The oldest models took the neighbours' wind without saying where.
    if "wind_source" not in found:
        wanted = wanted & (expected_kw == curve_kw)
    columns = {
        "wind_speed_ms": values(rows, "wind_speed_ms"),
        "density_factor": values(rows, "density_factor"),
        "site_factor": _ratio(own_ms, corrected_ms, of_nothing=1),
        "used_wind_ms": np.where(estimated, values(rows, "other_wind_ms"), own_ms),
        "wind_error_ms": np.where(estimated, values(rows, "other_error_ms"), 0),
        "sector_deg": np.where(estimated, np.nan, values(rows, "sector_deg")),
        "power_factor": values(rows, "power_factor"),
        "allowed_share": _ratio(expected_kw, curve_kw, of_nothing=0),
    }
    kept = wanted & by_reference & ~np.isnan(expected_kw)
    return {name: np.where(kept, column, np.nan) for name, column in columns.items()}


def _ratio(part: np.ndarray, whole: np.ndarray, of_nothing: float) -> np.ndarray:
    return np.where(whole == 0, of_nothing, part / np.where(whole == 0, 1, whole))
