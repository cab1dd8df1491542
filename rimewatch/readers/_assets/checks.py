"""Refuses values that no turbine has, and positions that no farm has."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers._assets.table import FIELDS, GEOGRAPHIC, PROJECTED, Assets
from rimewatch.settings._groups.positions import on_the_globe

#: Two towers do not stand closer than this.
_CLOSEST_M = 10
#: A turbine within this distance of another belongs to its farm.
_FARM_M = 50_000
#: Degrees of longitude from a time zone's meridian: surely within the zone, and hardly so.
_IN_ZONE_DEG = 22
_OUT_OF_ZONE_DEG = 30
_TROPIC_DEG = 23.5
_REMEDIES = {
    "latitude": "Give decimal degrees, or head projected coordinates 'x_m' and 'y_m'.",
    "longitude": "Give decimal degrees, or head projected coordinates 'x_m' and 'y_m'.",
    "rated_kw": "State its true unit in the header, as in 'Rated power (MW)', or give --rated-kw.",
}
_SWAPPED = "latitude and longitude look swapped"


def check_values(assets: Assets, rows: pd.DataFrame) -> None:
    """``rows`` are the lines and columns of ``assets.numbers`` that will be used."""
    for name, column in rows.items():
        field = FIELDS[str(name)]
        remedy = _REMEDIES.get(field.name, f"Give it in {field.unit}.")
        header = assets.mapping[field.name]
        for line, text in assets.unreadable.loc[rows.index, field.name].dropna().items():
            raise InputError(
                f"{assets.source}, line {line}: {text!r} under {header!r} is not a number. "
                f"Give it in {'decimal degrees' if name in GEOGRAPHIC else field.unit}."
            )
        for line, value in column[(column < field.low) | (column > field.high)].items():
            if name == "latitude" and abs(value) <= 180 and abs(rows["longitude"][line]) <= 90:
                remedy = f"The {_SWAPPED}: exchange them."
            raise InputError(
                f"{assets.source}, line {line}: {header!r} gives {value:,.10g} {field.unit}, and "
                f"a turbine's {field.description} lies between {field.low:,.0f} and "
                f"{field.high:,.0f} {field.unit}. {remedy}"
            )


def check_positions(source: str, rows: pd.DataFrame, timezone: str) -> list[str]:
    """Returns notes on what is doubtful, but possible."""
    pair = next((pair for pair in (GEOGRAPHIC, PROJECTED) if pair[0] in rows), None)
    if pair is None:
        return []
    placed = rows[list(pair)].dropna(how="all")
    for line in placed.index[placed.isna().any(axis=1)]:
        raise InputError(f"{source}, line {line}: give both {pair[0]} and {pair[1]}, or neither.")
    if placed.empty:
        return []
    if pair == PROJECTED:
        remedy = "If these are degrees, head them 'longitude' and 'latitude'."
        _require_apart(source, placed.index, placed.to_numpy(), remedy)
        return []
    for line in placed.index[(placed == 0).all(axis=1)]:
        raise InputError(f"{source}, line {line}: 0, 0 is no position. Leave unknown ones empty.")
    points = on_the_globe(placed.to_numpy())
    _require_apart(source, placed.index, points, "Give each its own position, or leave it empty.")
    _require_none_swapped(source, placed, points)
    return _check_place(source, placed, timezone)


def _require_apart(source: str, lines: pd.Index, points: np.ndarray, remedy: str) -> None:
    for at in range(1, len(points)):
        apart_m = np.linalg.norm(points[:at] - points[at], axis=1)
        if apart_m.min() < _CLOSEST_M:
            raise InputError(
                f"{source}, lines {lines[int(apart_m.argmin())]} and {lines[at]}: two turbines "
                f"stand {apart_m.min():.0f} m apart. {remedy}"
            )


def _require_none_swapped(source: str, placed: pd.DataFrame, points: np.ndarray) -> None:
    """A turbine that is alone as it is written, and among the others the other way round."""
    swapped = on_the_globe(placed.to_numpy()[:, ::-1])
    for at, line in enumerate(placed.index):
        others = np.delete(points, at, axis=0)
        is_alone = (np.linalg.norm(others - points[at], axis=1) > _FARM_M).all()
        if is_alone and (np.linalg.norm(others - swapped[at], axis=1) < _FARM_M).any():
            raise InputError(
                f"{source}, line {line}: {_SWAPPED}, since only the other way round does the "
                "turbine stand near the others. Exchange them."
            )


def _check_place(source: str, placed: pd.DataFrame, timezone: str) -> list[str]:
    """With both columns swapped the farm keeps its shape, so only its place can show it."""
    latitude, longitude = placed.median()
    if abs(longitude) > 90:
        return []
    where = f"latitude {latitude:.2f} and longitude {longitude:.2f}"
    is_outside = _off_zone_deg(longitude, timezone) > _OUT_OF_ZONE_DEG
    # UTC is the default, and says nothing of the place.
    if timezone != "UTC" and is_outside and _off_zone_deg(latitude, timezone) < _IN_ZONE_DEG:
        raise InputError(
            f"{source}: {_SWAPPED}, since {where} lie far from the time zone {timezone}. "
            "Exchange the headers, or give the site's own --timezone."
        )
    if abs(latitude) < _TROPIC_DEG < abs(longitude):
        return [f"{where.capitalize()} lie in the tropics. Check that they are not swapped."]
    return []


def _off_zone_deg(longitude: float, timezone: str) -> float:
    # Summer time is ahead, in whichever half of the year it falls.
    days = [datetime(2020, month, 1, tzinfo=ZoneInfo(timezone)) for month in (1, 7)]
    ahead_s = min(offset.total_seconds() for day in days if (offset := day.utcoffset()) is not None)
    meridian = 15 * ahead_s / 3600
    return abs((longitude - meridian + 180) % 360 - 180)
