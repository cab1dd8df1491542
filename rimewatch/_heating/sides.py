"""One turbine's verdicts and records, as a side-by-side test needs them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from rimewatch.alarms._raising.heating import is_heating
from rimewatch.detectors.base import Ice
from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.operating_state.status import State
from rimewatch.series import hours, seconds, values
from rimewatch.settings import SiteSettings
from rimewatch.settings._groups.positions import points_of

MOST_NEIGHBOURS = 4
#: Further off, a turbine stands in other weather.
_FURTHEST_M = 10_000
_MARKED = (State.CURTAILMENT, State.FAULT, State.MAINTENANCE, State.EXCLUDED)
#: Power this near to a limit under the expected power is held by that limit.
_AT_LIMIT_SHARE = 0.95
#: Hygrometers read low in frost, and seldom show more than this in cloud.
CLOUD_HUMIDITY_PCT = 90
#: An ice sensor is quiet in air this warm.
_MILD_C = 8


@dataclass(frozen=True)
class Side:
    """Arrays by row. ``time`` is in seconds since 1970, and rises."""

    time: np.ndarray
    length_h: np.ndarray
    power_kw: np.ndarray
    expected_kw: np.ndarray
    temperature_c: np.ndarray
    direction_deg: np.ndarray
    heating_kw: np.ndarray
    heated: np.ndarray
    iced: np.ndarray
    maybe_iced: np.ndarray
    available: np.ndarray
    """Its power is known, and neither a fault nor a curtailment held it."""
    wind_too_low: np.ndarray
    """Its anemometer was iced, and no other wind stood in."""
    sensor: np.ndarray
    """1 where its ice sensor showed ice, 0 where it did not; NaN with no reading."""
    moist: np.ndarray
    """The same, for air that is as moist as cloud."""
    rated_kw: float

    @property
    def standing(self) -> np.ndarray:
        return self.power_kw <= IDLE_SHARE * self.rated_kw

    def at(self, time: np.ndarray) -> Self:
        """On another turbine's stamps. Where it has no row, all is unknown."""
        place = np.searchsorted(self.time, time).clip(max=len(self.time) - 1)
        found = self.time[place] == time
        columns: dict[str, Any] = {}
        for field in fields(self):
            column = getattr(self, field.name)
            if field.name not in ("time", "rated_kw"):
                columns[field.name] = np.where(
                    found, column[place], False if column.dtype == bool else np.nan
                )
        return replace(self, time=time, **columns)


def side_of(name: str, intervals: pd.DataFrame, rows: pd.DataFrame, site: SiteSettings) -> Side:
    """From a turbine's scored intervals, and its prepared rows of the same stamps."""
    cause = intervals["cause"]
    power_kw = values(intervals, "power_kw")
    expected_kw = values(intervals, "expected_kw")
    temperature_c = values(intervals, "temperature_c")
    heated = is_heating(rows) & (name not in map(site._current_name, site.heating.unheated))
    iced = np.asarray(intervals["ice"]) != Ice.NONE
    # The verdict "heating" hides what else the turbine's records say, so those are asked again.
    # A marked fault is left out even where ice is its likely cause: a claim must not rest on it.
    limit_kw = values(rows, "power_limit_kw")
    held = (limit_kw < _AT_LIMIT_SHARE * expected_kw) & (power_kw >= _AT_LIMIT_SHARE * limit_kw)
    marked = np.isin(rows["state"], _MARKED) | held
    # Where only the heater's power tells of it, a stop for de-icing has the verdict "downtime".
    down = np.asarray(cause == "downtime") & ~heated
    out = marked | down | np.asarray(cause == "curtailment")
    is_replaced = intervals["wind_source"].isin(["neighbours", "mast", "reanalysis"]).to_numpy()
    humidity_pct = values(rows, "humidity_pct")
    return Side(
        time=seconds(intervals["timestamp"]),
        length_h=hours(intervals),
        power_kw=power_kw + site.heating.power_is_net * np.nan_to_num(_drawn(rows, heated, site)),
        expected_kw=expected_kw,
        temperature_c=temperature_c,
        direction_deg=values(rows, "wind_direction_deg"),
        heating_kw=_drawn(rows, heated, site),
        heated=heated,
        iced=iced,
        maybe_iced=iced | (values(intervals, "possible_kwh") > 0),
        available=~out & ~np.isnan(power_kw),
        wind_too_low=(values(intervals, "anemometer_ice") > 0) & ~is_replaced,
        sensor=_triggered(values(rows, "ice_sensor"), temperature_c),
        moist=np.where(np.isnan(humidity_pct), np.nan, humidity_pct >= CLOUD_HUMIDITY_PCT),
        rated_kw=site.turbine(name).rated_kw or float(np.fmax.reduce(power_kw, initial=1)),
    )


def _drawn(rows: pd.DataFrame, heated: np.ndarray, site: SiteSettings) -> np.ndarray:
    """A hole in the meter's readings gets the stated power, or else the mean of the rest."""
    measured = np.maximum(values(rows, "heating_kw"), 0)
    known = heated & ~np.isnan(measured)
    usual_kw = site.heating.heater_kw
    if usual_kw is None:
        usual_kw = measured[known].mean() if known.any() else np.nan
    return np.where(np.isnan(measured), np.where(heated, usual_kw, 0), measured)


def _triggered(reading: np.ndarray, temperature_c: np.ndarray) -> np.ndarray:
    mild = reading[(temperature_c > _MILD_C) & ~np.isnan(reading)]
    shows = reading > (np.quantile(mild, 0.95) if len(mild) else 0)
    # One that has never shown ice may be dead, and says nothing.
    return np.where(np.isnan(reading) | ~shows.any(), np.nan, shows)


def heated_since(name: str, side: Side, site: SiteSettings) -> float:
    """The day that the settings give, or else its first heating. Infinite if it has none."""
    if day := stated_day(name, site):
        midnight = pd.Timestamp(day).tz_localize(site.timezone, True, "shift_forward")
        return midnight.timestamp()
    return float(side.time[side.heated][0]) if side.heated.any() else np.inf


def stated_day(name: str, site: SiteSettings) -> date | None:
    return {site._current_name(key): day for key, day in site.heating.fitted.items()}.get(name)


def unheated_neighbours(name: str, since: Mapping[str, float], site: SiteSettings) -> list[str]:
    """The nearest turbines that had no heating when this one got it.

    Those that never get any come first. With no positions, the nearest by name: rows are numbered.
    """
    names = sorted(since, key=lambda other: (len(other), other))
    points = points_of(site)
    stated = [site._current_name(other) for other in site.turbine(name).neighbours or ()]

    def apart_m(other: str) -> float:
        if name in points and other in points:
            return float(np.linalg.norm(np.subtract(points[name], points[other])))
        return _FURTHEST_M

    def rank(other: str) -> tuple[float, ...]:
        by_name = abs(names.index(other) - names.index(name))
        return np.isfinite(since[other]), other not in stated, apart_m(other), by_name

    offered = [
        other
        for other in names
        if since[other] > since[name] and (other in stated or apart_m(other) <= _FURTHEST_M)
    ]
    return sorted(offered, key=rank)[:MOST_NEIGHBOURS]
