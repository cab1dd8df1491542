"""What weather services' own files mean, where their headers do not say."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch._reading.questions import Question
from rimewatch.readers._cells import values
from rimewatch.readers._columns.scores import time_name
from rimewatch.readers._columns.weather_wind import wind_height_m
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._time.zones import NORWEGIAN_MEAN
from rimewatch.settings.reading import InputSettings

#: The header of each field, where recognition by words would fail or err.
Headers = dict[str, str]
_DWD = {
    "timestamp": ["MESS_DATUM"],
    "temperature_c": ["TT_TU", "TT_10", "TT", "TT_STD", "TMK"],
    "humidity_pct": ["RF_TU", "RF_10", "RF_STD"],
    "dew_point_c": ["TD_10", "TD"],
    "wind_speed_ms": ["FF_10", "F", "FF"],
    "precipitation_mm": ["R1", "RWS_10"],
}
#: In NOAA's ISD: the place of the number among an element's parts, its mark for missing, its
#: scale and its unit. The quality code follows the number.
_ISD = {
    "temperature_c": ("TMP", 0, 9999, 0.1, "°C"),
    "dew_point_c": ("DEW", 0, 9999, 0.1, "°C"),
    "wind_speed_ms": ("WND", 3, 9999, 0.1, "m/s"),
    "cloud_base_m": ("CIG", 0, 99999, 1, "m"),
}
_ISD_SUSPECT_OR_WRONG = ["2", "3", "6", "7"]
_NRG_THERMOMETER = re.compile(r"Ch\d+_.*_Avg_(Deg ?)?[CF]")
_FMI_STATION = {"Havaintoasema", "Observation station", "Observationsstation"}
_FMI_LOCAL = re.compile(r"paikallinen aika|local time|lokal tid", re.IGNORECASE)


def as_published(
    table: RawTable, settings: InputSettings, notes: list[str]
) -> tuple[RawTable, Headers]:
    """The table with plain numbers, and with the units and zone that its publisher documents."""
    headers = table.layout.headers
    _state_open_meteo_offset(table)
    if "MESS_DATUM" in headers:
        notes.append("This is a DWD file, whose stamps are in UTC.")
        _state(table, "MESS_DATUM", "UTC")
        found = {name: [text for text in own if text in headers] for name, own in _DWD.items()}
        return table, {name: own[0] for name, own in found.items() if own}
    if {"DATE", "TMP", "WND"} <= {*headers}:
        notes.append("This is a NOAA ISD file. Values that it marks as suspect were left out.")
        return _isd(table)
    if "HourlyDryBulbTemperature" in headers:
        return _local_climatological_data(table, settings)
    if _FMI_STATION.intersection(headers) or "Aikavyöhyke" in headers:
        return _fmi(table, settings), {}
    if "referenceTime" in headers:
        _state(table, "referenceTime", "UTC")
        return table, {"timestamp": "referenceTime"}
    for header in filter(_NRG_THERMOMETER.fullmatch, headers):
        _state(table, header, f"°{header[-1]}")
    named = _era5(table)
    return _with_wind_from_components(table), named


def published_date_order(table: RawTable) -> str | None:
    return "day-first" if any(map(NORWEGIAN_MEAN.search, table.layout.headers)) else None


def _state(table: RawTable, header: str, unit: str) -> None:
    table.layout.units[table.layout.headers.index(header)] = unit


def _derived(
    table: RawTable, header: str, unit: str, sources: list[str], make: Callable[..., np.ndarray]
) -> RawTable:
    """With a column that is worked out from others. It replaces one of the same header."""
    headers = table.layout.headers
    at = [*headers, header].index(header)
    inputs = [headers.index(source) for source in sources]
    return table.with_column(
        at, header, unit, inputs, lambda *cells: pa.array(make(*cells), from_pandas=True)
    )


def _numbers(cells: pa.Array) -> np.ndarray:
    return values.parse_numbers(cells, ".")[0]


def _isd(table: RawTable) -> tuple[RawTable, Headers]:
    _state(table, "DATE", "UTC")
    named = {"timestamp": "DATE"}
    for name, (header, place, missing, scale, unit) in _ISD.items():
        if header in table.layout.headers:
            table = _derived(table, header, unit, [header], _isd_element(place, missing, scale))
            named[name] = header
    return table, named


def _isd_element(place: int, missing: int, scale: float) -> Callable[[pa.Array], np.ndarray]:
    pattern = rf"^(?:[^,]*,){{{place}}}(?P<number>[-+]?\d+),(?P<quality>\w)"

    def read(cells: pa.Array) -> np.ndarray:
        parts = pc.extract_regex(values.as_text(cells), pattern)
        numbers = _numbers(parts.field("number"))
        unusable = values.among(parts.field("quality"), _ISD_SUSPECT_OR_WRONG) | (
            numbers == missing
        )
        return np.where(unusable, np.nan, numbers * scale).round(6)

    return read


def _local_climatological_data(
    table: RawTable, settings: InputSettings
) -> tuple[RawTable, Headers]:
    """NOAA publishes these in °F and in °C under the same headers."""
    if "temperature_c" not in settings.units:
        raise Question(
            f"{table.source}: NOAA's Local Climatological Data does not state its units. Give "
            "--unit weather=F or --unit weather=C ([input.units] in site.toml), or use ISD."
        )
    _state(table, "DATE", "LST")
    named = {"timestamp": "DATE", "temperature_c": "HourlyDryBulbTemperature"}
    return table, named | {"wind_speed_ms": "", "precipitation_mm": ""}


def _fmi(table: RawTable, settings: InputSettings) -> RawTable:
    for header in list(table.layout.headers):
        if _FMI_LOCAL.search(header) and not settings.timezone:
            _state(table, header, "Europe/Helsinki")
        if time_name(header).startswith(("sademaara", "precipitationamount")):
            # -1 stands for no precipitation at all.
            table = _derived(table, header, "", [header], lambda cells: _numbers(cells).clip(min=0))
    return table


def _state_open_meteo_offset(table: RawTable) -> None:
    """Open-Meteo applies one offset to the whole file, also across a change of the clocks."""
    lines = [line.split() for line in table.layout.preamble]
    for keys, row in pairwise(lines):
        offset = dict(zip(keys, row, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d+", offset) and "time" in table.layout.headers:
            hours, minutes = divmod(abs(int(offset)) // 60, 60)
            _state(table, "time", f"UTC{'-' if int(offset) < 0 else '+'}{hours:02d}:{minutes:02d}")


def _with_wind_from_components(table: RawTable) -> RawTable:
    heights = {wind_height_m(header) for header in table.layout.headers}
    for east in list(table.layout.headers):
        match = re.fullmatch(r"u_?(\d{2,3})m?", east)
        north = f"v{east[1:]}"
        if match and north in table.layout.headers and int(match[1]) not in heights:
            table = _derived(
                table,
                f"wind speed {match[1]} m from {east} and {north}",
                "m/s",
                [east, north],
                lambda u, v: np.hypot(_numbers(u), _numbers(v)),
            )
    return table


def _era5(table: RawTable) -> Headers:
    """ECMWF's short names, with its own name for the time."""
    headers = table.layout.headers
    if "t2m" not in headers or {"valid_time", "latitude", "u100", "u10"}.isdisjoint(headers):
        return {}
    named = {"timestamp": "valid_time" if "valid_time" in headers else "time"}
    if named["timestamp"] not in headers:
        return {}
    _state(table, named["timestamp"], "UTC")
    if "tp" in headers:
        _state(table, "tp", "m")
        named["precipitation_mm"] = "tp"
    return named
