"""Complete one turbine's kept rows with what the weather, status and logs say."""

from dataclasses import dataclass, field
from typing import Generic

import numpy as np
import pandas as pd

from rimewatch.fields import measured_in
from rimewatch.fields._frames.columns import Columns, Table
from rimewatch.fields._frames.contracts import SCADA, PreparedRows, Rows
from rimewatch.losses._intervals.money import mean_prices
from rimewatch.operating_state._logs.logbook import apply_entries, logged_categories
from rimewatch.operating_state.status import State, states
from rimewatch.pipeline._steps.weather import MAX_AGE_HOURS, with_weather
from rimewatch.quality.checks import ESSENTIAL
from rimewatch.reference._corrections.winds import mean_of_known
from rimewatch.reference.neighbours import POWER_PREFIX, WIND_PREFIX
from rimewatch.series import seconds, values
from rimewatch.settings import SiteSettings

WEATHER_MAX_AGE_HOURS = MAX_AGE_HOURS
#: A vibration verdict of ice stands for this long after its recording.
BLADE_ICE_HOURS = 1


@dataclass
class Records(Generic[Rows]):
    """What is known about one turbine over a stretch of time, each frame sorted by time."""

    scada: Rows
    weather: pd.DataFrame | None = None
    neighbours: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Other turbines' stamps, wind, power and temperature, by name."""
    entries: pd.DataFrame | None = None
    """Its entries in logs, labels and exclusions."""
    reviews: pd.DataFrame | None = None
    prices: pd.DataFrame | None = None
    blade_ice: list[int] = field(default_factory=list)
    """When vibration showed added mass on a blade, in rising seconds since 1970."""


def prepare(records: Records, site: SiteSettings) -> pd.DataFrame:
    """One turbine's rows, sorted by time, with ``state`` and ``normal`` added.

    Optional fields with no value at all are dropped, so that their absence is plain.
    """
    rows = _without_empty_fields(records.scada).reset_index(drop=True)
    return rows.assign(**_additions(rows, records, site))


def prepared_rows(records: Records, site: SiteSettings) -> PreparedRows:
    """The same as ``prepare``, for the stages that follow."""
    rows = Columns.of(_without_empty_fields(records.scada))
    return rows.assign(**_additions(rows, records, site))


def _additions(rows: Table, records: Records, site: SiteSettings) -> dict[str, np.ndarray]:
    if np.isnan(values(rows, "interval_s")).any():
        raise ValueError("A row has no interval_s.")
    time = seconds(rows["timestamp"])
    state = states(rows["status"], site.status) if "status" in rows else np.zeros(len(rows), "i1")
    added = {}
    state[(values(rows, "power_limited") > 0) & (state == State.NORMAL)] = State.CURTAILMENT
    # Files of different rates can overlap; no time may count twice.
    until_next = np.diff(time, append=np.iinfo(np.int64).max // 2)
    if records.entries is not None and len(records.entries):
        logged, label = apply_entries(rows, records.entries, site.status)
        state = np.maximum(state, logged)
        added["logged"] = logged != State.NORMAL
        added["logged_category"] = logged_categories(rows, records.entries, site.status)
        if not np.isnan(label).all():
            added["ice_label"] = np.where(np.isnan(label), values(rows, "ice_label"), label)
    if records.blade_ice:
        found = np.array(records.blade_ice)
        age_s = time - found[np.searchsorted(found, time, side="right") - 1]
        added["blade_ice"] = (age_s >= 0) & (age_s < BLADE_ICE_HOURS * 3600)
    # With no wind, an excluded row teaches nothing, raises nothing, and its loss is unknown.
    winds = ["wind_speed_ms", *filter(rows.__contains__, ["frozen_wind_speed_ms"])]
    for name in winds:
        added[name] = np.where(state == State.EXCLUDED, np.nan, values(rows, name))
    return dict(
        **added,
        power_kw=values(rows, "power_kw"),
        **with_weather(rows, records.weather),
        interval_s=np.minimum(np.asarray(rows["interval_s"], dtype=np.int64), until_next),
        clock_s=_clock_s(time, site.timezone),
        state=state,
        normal=state == State.NORMAL,
        **_neighbours(time, records.neighbours),
        **({} if records.prices is None else {"price_per_mwh": mean_prices(rows, records.prices)}),
    )


def _clock_s(time: np.ndarray, zone: str) -> np.ndarray:
    stamps = pd.DatetimeIndex(time.astype("datetime64[s]"), tz="UTC")
    return seconds(stamps.tz_convert(zone).tz_localize(None)).astype(float)


def _without_empty_fields(scada: Rows) -> Rows:
    unused = {
        spec.name
        for spec in measured_in(SCADA.check(scada).columns)
        if spec.name not in ESSENTIAL and pd.isna(scada[spec.name]).all()
    }
    return scada.filter([name for name in scada.columns if name not in unused])


def _neighbours(time: np.ndarray, neighbours: dict[str, pd.DataFrame]) -> dict[str, np.ndarray]:
    columns = {}
    temperatures = []
    for name, theirs in neighbours.items():
        if len(theirs):
            their_time = seconds(theirs["timestamp"])
            at = np.searchsorted(their_time, time).clip(max=len(theirs) - 1)
            missing = np.where(their_time[at] == time, 0, np.nan)
            columns[WIND_PREFIX + name] = values(theirs, "wind_speed_ms")[at] + missing
            columns[POWER_PREFIX + name] = values(theirs, "power_kw")[at] + missing
            temperatures.append(values(theirs, "temperature_c")[at] + missing)
    if temperatures:
        columns["neighbour_temperature_c"] = mean_of_known(temperatures)
    return columns
