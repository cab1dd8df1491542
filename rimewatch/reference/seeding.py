"""Fill a new turbine's thin bins from a sister turbine or the maker's curve."""

import numpy as np
import pandas as pd

from rimewatch.reference._bins.model import Reference
from rimewatch.settings import TurbineSettings

#: A maker's curve has no scatter, so it gets that of a typical anemometer, plus a floor.
_WIND_SCATTER_MS, _FLOOR_SHARE = 0.3, 0.01


def seed_bins(
    bins: pd.DataFrame,
    turbine: TurbineSettings,
    sister: Reference | None,
    rated_kw: float,
    bin_width_ms: float,
) -> pd.DataFrame:
    """The bins, with each missing or thin one taken from the sister, or else from the curve."""
    offers = [bins[bins["origin"] == "measured"]]
    if sister is not None:
        offers.append(_from_sister(sister, rated_kw))
    if turbine.seed_curve:
        offers.append(_from_curve(np.array(turbine.seed_curve), rated_kw, bin_width_ms))
    if len(offers) == 1:
        return bins
    key = ["channel", "sector_deg", "wind_speed_ms"]
    seeded = pd.concat([offer for offer in (*offers, bins) if len(offer)] or [bins])
    return seeded.drop_duplicates(key).sort_values(key, ignore_index=True)


def typical_spread_kw(
    at_ms: np.ndarray, wind_ms: np.ndarray, power_kw: np.ndarray, rated_kw: float
) -> np.ndarray:
    """The scatter that a typical anemometer gives round a curve."""
    rise = np.interp(at_ms + 0.5, wind_ms, power_kw) - np.interp(at_ms - 0.5, wind_ms, power_kw)
    return np.hypot(rise * _WIND_SCATTER_MS, _FLOOR_SHARE * rated_kw)


def _from_sister(sister: Reference, rated_kw: float) -> pd.DataFrame:
    # Sectors describe the sister's own wakes and terrain, so they do not carry over.
    bins = sister.bins[(sister.bins["origin"] != "thin") & sister.bins["sector_deg"].isna()]
    scale = np.where(bins["channel"] == "power_kw", rated_kw / sister.rated_kw, 1)
    scaled = {column: bins[column] * scale for column in ("median", "mean", "spread")}
    return bins.assign(**scaled, samples=0, origin="sister")


def _from_curve(curve: np.ndarray, rated_kw: float, bin_width_ms: float) -> pd.DataFrame:
    wind, power = curve.T
    centres = np.arange(np.ceil(wind[0] / bin_width_ms), wind[-1] // bin_width_ms + 1)
    centres *= bin_width_ms
    level = np.interp(centres, wind, power)
    return pd.DataFrame(
        {
            "channel": "power_kw",
            "sector_deg": np.nan,
            "wind_speed_ms": centres,
            "bin_wind_ms": centres,
            "samples": 0,
            "median": level,
            "mean": level,
            "spread": typical_spread_kw(centres, wind, power, rated_kw),
            "origin": "curve",
        }
    )
