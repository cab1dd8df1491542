"""The Task 19 reference power curve, by wind-speed bin and direction sector."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rimewatch.settings.t19 import T19Settings
from rimewatch.t19._arithmetic.series import Floats, to_series

# A sector this many times farther from the others than is usual counts as an outlier.
OUTLIER_DISTANCE_RATIO = 2.5


@dataclass(frozen=True, eq=False)
class T19Curve:
    """Warm-weather power. Arrays have the shape (bins, sectors), apart from the two of centres."""

    rated_kw: float
    elevation_m: float
    bin_centres_ms: Floats
    sector_centres_deg: Floats
    wind_speed_ms: Floats
    """Median corrected wind speed of the bin's rows; its centre when it has none."""
    median_kw: Floats
    low_kw: Floats
    high_kw: Floats
    deviation_kw: Floats
    samples: NDArray[np.int64]

    def look_up(self, wind_ms: Floats, direction_deg: Floats) -> tuple[Floats, Floats, Floats]:
        """Median, low and high power at corrected wind speeds; NaN where an input is unknown.

        As in the tool, the nearest sector is sought without wrapping: 350° is nearer to 270°
        than to 0°. A curve of one sector needs no direction.
        """
        known = ~np.isnan(wind_ms)
        if len(self.sector_centres_deg) > 1:
            known &= ~np.isnan(direction_deg)
        # Signed directions are brought onto the compass; the tool leaves 360° itself as it is.
        compass_deg = np.where(direction_deg == 360, 360, direction_deg % 360)
        sectors = _nearest(self.sector_centres_deg, compass_deg)
        found = np.full((3, len(wind_ms)), np.nan)
        for sector in range(len(self.sector_centres_deg)):
            at = np.flatnonzero(known & (sectors == sector))
            for out, table in zip(found, (self.median_kw, self.low_kw, self.high_kw), strict=True):
                out[at] = np.interp(wind_ms[at], self.wind_speed_ms[:, sector], table[:, sector])
        return found[0], found[1], found[2]

    def to_state(self) -> dict[str, Any]:
        """Plain numbers and lists, ready for JSON."""
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """The inverse of `to_state`."""
        values: dict[str, Any] = {
            name: np.array(value) if isinstance(value, list) else value
            for name, value in state.items()
        }
        return cls(**values)


def fit_curve(
    rows: pd.DataFrame, rated_kw: float, elevation_m: float, settings: T19Settings
) -> T19Curve | None:
    """Fit on the warm running rows of one turbine. None when no bin has enough of them.

    Two departures from the tool keep a figure from resting on no data: reference rows with no
    direction at all make one sector, and a sector with no full bin takes the others' mean.
    """
    series = to_series(rows, rated_kw, elevation_m, settings)
    used = series.running & (series.temperature_c >= settings.reference_temperature_c)
    bin_centres = np.arange(settings.min_wind_ms, settings.max_wind_ms, settings.bin_width_ms)
    sector_centres = np.arange(0, 360, settings.sector_width_deg, dtype=np.float64)
    directed = used & ~np.isnan(series.direction_deg)
    if len(sector_centres) > 1 and directed.any():
        used = directed
    else:
        sector_centres = sector_centres[:1]

    wind_ms, power_kw = series.wind_ms[used], series.power_kw[used]
    shape = (len(bin_centres), len(sector_centres))
    sectors = _nearest_round_circle(sector_centres, series.direction_deg[used])
    cells = _nearest(bin_centres.astype(float), wind_ms) * shape[1] + sectors
    samples = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    full = samples >= settings.min_bin_rows
    if not full.any():
        return None

    speeds = np.repeat(bin_centres.astype(np.float64)[:, None], shape[1], axis=1)
    tables = np.zeros((4, *shape))
    percentiles = [50, settings.low_percentile, settings.high_percentile]
    by_cell = np.split(np.argsort(cells, kind="stable"), np.cumsum(samples)[:-1])
    for cell in np.flatnonzero(samples):
        members, (row, sector) = by_cell[cell], divmod(cell, shape[1])
        speeds[row, sector] = np.median(wind_ms[members])
        if full[row, sector]:
            power = power_kw[members]
            tables[:, row, sector] = *np.percentile(power, percentiles), power.std()

    median, low, high, deviation = (_fill_thin_bins(table, full) for table in tables)
    if settings.distance_filter:
        median, low, high = (replace_outlying_sectors(table) for table in (median, low, high))
    return T19Curve(
        rated_kw=float(rated_kw),
        elevation_m=float(elevation_m),
        bin_centres_ms=bin_centres.astype(np.float64),
        sector_centres_deg=sector_centres,
        wind_speed_ms=speeds,
        median_kw=median,
        low_kw=low,
        high_kw=high,
        deviation_kw=deviation,
        samples=samples,
    )


def spread(unfiltered: T19Curve, min_bin_rows: int) -> tuple[Floats, Floats, Floats]:
    """The deviation in % of the median, and the power one deviation below and above the median.

    The tool derives these before its distance filter, so the curve must be fitted without it.
    """
    median, deviation, rated_kw = unfiltered.median_kw, unfiltered.deviation_kw, unfiltered.rated_kw
    share_pct = np.divide(100 * deviation, median, out=np.zeros_like(median), where=median != 0)
    lower_kw = np.maximum(median - deviation, 0)
    upper_kw = np.minimum(median + deviation, np.where(median > rated_kw, np.inf, rated_kw))
    full = unfiltered.samples >= min_bin_rows
    share_pct, lower_kw, upper_kw = (
        _fill_thin_bins(table, full) for table in (share_pct, lower_kw, upper_kw)
    )
    return share_pct, lower_kw, upper_kw


def replace_outlying_sectors(table: Floats) -> Floats:
    """In each speed bin, give a sector that lies far from the others the mean of the rest."""
    result = table.copy()
    for values in result:
        # Sums serve as well as means, since only their ratio counts.
        distance = np.abs(values[:, None] - values).sum(axis=1)
        outlying = distance > OUTLIER_DISTANCE_RATIO * np.median(distance)
        values[outlying] = values[~outlying].mean()
    return result


def _nearest(centres: Floats, values: Floats) -> NDArray[np.intp]:
    """Index of the nearest centre; the lower one on a tie."""
    return np.searchsorted((centres[:-1] + centres[1:]) / 2, values)


def _nearest_round_circle(centres_deg: Floats, direction_deg: Floats) -> NDArray[np.intp]:
    """Index of the nearest sector, by the chord between the two points on the unit circle.

    Vanes often report exactly 45° or 135°. Comparing chords settles such ties as the tool does.
    """
    below = np.searchsorted(centres_deg, direction_deg % 360, side="right") - 1
    candidates = np.sort([below, (below + 1) % len(centres_deg)], axis=0)
    centre, wind = np.radians(centres_deg), np.radians(direction_deg)
    east, north = (
        np.sin(centre)[candidates] - np.sin(wind),
        np.cos(centre)[candidates] - np.cos(wind),
    )
    chords = np.sqrt(east**2 + north**2)
    return np.where(chords[1] < chords[0], candidates[1], candidates[0])


def _fill_thin_bins(table: Floats, full: NDArray[np.bool_]) -> Floats:
    """Interpolate by bin index, flat at both ends."""
    result, index = table.copy(), np.arange(len(table))
    measured = full.any(axis=0)
    for sector in np.flatnonzero(measured):
        kept = full[:, sector]
        result[:, sector] = np.interp(index, index[kept], table[kept, sector])
    result[:, ~measured] = result[:, measured].mean(axis=1, keepdims=True)
    return result
