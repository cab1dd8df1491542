"""Build the reference from warm, normal operation (Karlsson 2013, section 4.2).

Departure from the thesis: a bin's centre value is the mean of its samples without outliers, placed
at their mean wind speed. Power in a bin is skewed, so a median would bias summed energy.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields import measured_in
from rimewatch.fields._frames.contracts import PREPARED, Rows
from rimewatch.operating_state._rating.rated import estimate_rated_kw
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.reference._bins.model import BIN_COLUMNS, Reference, sector_of
from rimewatch.reference._corrections.learning import learn_corrections
from rimewatch.reference._corrections.winds import calibrate, seasons_of
from rimewatch.reference._corrections.years import old_years, stored_year
from rimewatch.reference.density import density_factor
from rimewatch.reference.held_down import held_down
from rimewatch.reference.neighbours import learn_neighbours
from rimewatch.reference.seeding import seed_bins
from rimewatch.series import hours, seconds, values
from rimewatch.settings import ReferenceSettings, TurbineSettings

_USUAL_CUT_IN_MS, _USUAL_CUT_OUT_MS = 3.0, 25.0
#: Up to this far above cut-in, idling is part of normal operation.
_IDLING_MARGIN_MS = 1.0
_MIN_POWER_BINS = 5
_MAD_TO_SD = 1.4826


class TooLittleWarmData(Exception):
    """No reference can be built. The message says why, in words for the user."""


def recent(rows: Rows, days: int | None) -> Rows:
    """The newest ``days`` of one turbine's rows; all of them for None."""
    if days is None or rows.empty:
        return rows
    time = seconds(rows["timestamp"])
    return rows[int(np.searchsorted(time, time[-1] - days * 86_400, side="right")) :]


def warm_and_normal(rows: pd.DataFrame, settings: ReferenceSettings) -> np.ndarray:
    """Rows in which neither the weather nor any record suggests ice or a fault."""
    return (values(rows, "temperature_c") > settings.min_temperature_c) & _unmarked(rows)


def _unmarked(rows: pd.DataFrame) -> np.ndarray:
    marked = (values(rows, "ice_label") > 0) | (values(rows, "heating_on") > 0)
    measured = ~np.isnan(values(rows, "wind_speed_ms") + values(rows, "power_kw"))
    return measured & rows["normal"].to_numpy() & ~marked


def build_reference(
    rows: pd.DataFrame,
    turbine: TurbineSettings,
    settings: ReferenceSettings,
    sister: Reference | None = None,
    earlier: Sequence[dict[str, Any]] = (),
) -> Reference:
    """Bin every channel of one turbine's prepared rows. Raises ``TooLittleWarmData``.

    Each year before the newest ``window_days`` gets a reference of its own. ``earlier`` has those
    that a predecessor built, and whose rows are then not needed.
    """
    newest = _build(recent(PREPARED.check(rows), settings.window_days), turbine, settings, sister)
    years = list(earlier)
    for year, until in old_years(rows, settings.window_days, earlier):
        try:
            years.append(stored_year(_build(year, turbine, settings, sister), until))
        except TooLittleWarmData:
            years.append(stored_year(newest, until))
    return replace(newest, earlier=years)


def _build(
    rows: pd.DataFrame,
    turbine: TurbineSettings,
    settings: ReferenceSettings,
    sister: Reference | None,
) -> Reference:
    rated_kw = _rated_kw(rows, turbine, sister)
    density = density_factor(rows, turbine.elevation_m)
    wind = values(rows, "wind_speed_ms") * density
    producing = values(rows, "power_kw") > IDLE_SHARE * rated_kw
    warm = warm_and_normal(rows, settings)
    cut_in_ms = turbine.cut_in_ms
    if cut_in_ms is None:
        cut_in_ms = _cut_in_ms(wind[warm], producing[warm], settings)
    usable = warm & (producing | (wind < cut_in_ms + _IDLING_MARGIN_MS))
    ran_in = np.sort(values(rows, "wind_speed_ms")[usable & producing])
    strongest = float(ran_in[-3]) if len(ran_in) >= 3 else 0.0
    held = held_down(rows, wind, usable & producing, rated_kw)
    usable &= ~held
    warm_hours = float(hours(rows)[usable & producing].sum())

    def binned(rows: pd.DataFrame, wind: np.ndarray) -> pd.DataFrame:
        bins = _bin_channels(rows, wind, settings)
        if warm_hours < settings.min_hours:
            bins["origin"] = "thin"
        return seed_bins(bins, turbine, sister, rated_kw, settings.bin_width_ms)

    reference = Reference(
        bins=binned(rows[usable], wind[usable]),
        rated_kw=rated_kw,
        elevation_m=turbine.elevation_m,
        cut_in_ms=cut_in_ms,
        cut_out_ms=turbine.cut_out_ms or max(_USUAL_CUT_OUT_MS, strongest),
        bin_width_ms=settings.bin_width_ms,
        sectors=settings.sectors,
        warm_hours=warm_hours,
        neighbours=learn_neighbours(rows[usable]),
    )
    if not _has_curve(reference.bins, cut_in_ms):
        raise TooLittleWarmData(
            f"too little warm data for a reference: {warm_hours:.0f} h of normal production above "
            f"{settings.min_temperature_c:g} °C, where {settings.min_hours:g} h over a range of "
            "wind speeds are needed. The loss is unknown. Add warmer months, or set seed_turbine "
            "or seed_curve in site.toml."
        )
    if settings.corrections.enabled and warm_hours >= settings.min_hours:
        # A heater that runs through all frost would else leave the winter without a level.
        running = _unmarked(rows.assign(heating_on=0.0)) & producing
        corrections, odd = learn_corrections(
            rows, wind, running & ~held, running & held, reference, settings
        )
        shifted = wind * np.exp(corrections.wind_log(rows, wind))
        power = values(rows, "power_kw") / corrections.power_factor(seconds(rows["timestamp"]))
        usable &= ~odd
        bins = binned(rows.assign(power_kw=power)[usable], shifted[usable])
        if _has_curve(bins, cut_in_ms):
            reference = replace(reference, bins=bins, corrections=corrections.to_state())
            wind = shifted
    sources = calibrate(rows[warm], wind[warm], density[warm], list(reference.neighbours))
    expected_kw, spread_kw = reference.look_up("power_kw", wind)
    fits = (
        _unmarked(rows)
        & producing
        & (np.abs(values(rows, "power_kw") - expected_kw) < 2 * spread_kw)
    )
    seasons = seasons_of(rows[fits], wind[fits], density[fits], sources)
    return replace(reference, wind_sources=sources, wind_seasons=seasons)


def _has_curve(bins: pd.DataFrame, cut_in_ms: float) -> bool:
    power = bins[(bins["channel"] == "power_kw") & bins["sector_deg"].isna()]
    filled = (power["origin"] != "thin") & (power["wind_speed_ms"] > cut_in_ms)
    return bool(filled.sum() >= _MIN_POWER_BINS)


def _rated_kw(rows: pd.DataFrame, turbine: TurbineSettings, sister: Reference | None) -> float:
    known = turbine.rated_kw or estimate_rated_kw(rows) or (sister and sister.rated_kw)
    known = known or max((power for _, power in turbine.seed_curve), default=None)
    if known:
        return float(known)
    # With no plateau in sight, rated power lies somewhere above what was seen. Putting it well
    # above keeps the curve from being continued into winds that were never measured.
    power = values(rows, "power_kw")
    return 1.5 * float(np.quantile(power[power > 0], 0.995)) if (power > 0).any() else 1.0


def _cut_in_ms(wind: np.ndarray, producing: np.ndarray, settings: ReferenceSettings) -> float:
    """The centre of the bin under the first in which the turbine often produces."""
    number = np.rint(wind / settings.bin_width_ms).astype(int)
    count = np.bincount(number)
    often = np.bincount(number, weights=producing) > 0.2 * count
    first = np.flatnonzero(often & (count >= settings.min_samples))
    if not len(first):
        return _USUAL_CUT_IN_MS
    cut_in_ms = float(max(first[0] - 1, 0) * settings.bin_width_ms)
    idling_seen = first[0] > 0 and count[first[0] - 1] >= settings.min_samples
    return cut_in_ms if idling_seen else min(cut_in_ms, _USUAL_CUT_IN_MS)


def _bin_channels(
    rows: pd.DataFrame, wind: np.ndarray, settings: ReferenceSettings
) -> pd.DataFrame:
    sector = sector_of(values(rows, "wind_direction_deg"), settings.sectors)
    parts = [(np.nan, np.ones(len(rows), dtype=bool))]
    if settings.sectors > 1:
        parts += [(centre, sector == centre) for centre in np.unique(sector[~np.isnan(sector)])]
    number = np.rint(wind / settings.bin_width_ms).astype(int)
    records = []
    for field in measured_in(rows.columns):
        if not field.ice_effect:
            continue
        value = values(rows, field.name)
        for sector_deg, inside in parts:
            at = np.flatnonzero(inside & ~np.isnan(value))
            at = at[np.argsort(number[at], kind="stable")]
            for members in np.split(at, np.flatnonzero(np.diff(number[at])) + 1) if len(at) else []:
                newest = members[-settings.max_samples :]
                centre_ms = number[newest[0]] * settings.bin_width_ms
                summary = _summarise(value[newest], wind[newest], settings)
                records.append((field.name, sector_deg, centre_ms, *summary))
    return pd.DataFrame(records, columns=BIN_COLUMNS)


def _summarise(
    value: np.ndarray, wind: np.ndarray, settings: ReferenceSettings
) -> tuple[float, int, float, float, float, str]:
    distance = np.abs(value - _quantiles(value, 0.5))
    # The 90th percentile takes over where most samples are alike, as at the knee of the curve.
    middle, outer = _quantiles(distance, np.array([0.5, 0.9]))
    kept = distance <= settings.outlier_spreads * max(_MAD_TO_SD * middle, outer / 2.5)
    value, samples = value[kept], int(kept.sum())
    origin = "measured" if samples >= settings.min_samples else "thin"
    return wind[kept].mean(), samples, _quantiles(value, 0.5), value.mean(), value.std(), origin


def _quantiles(value: np.ndarray, shares: np.ndarray | float) -> Any:
    """As ``np.quantile``, which on a bin's few samples spends most of its time on checks."""
    return np.interp(shares * (len(value) - 1), np.arange(len(value)), np.sort(value))
