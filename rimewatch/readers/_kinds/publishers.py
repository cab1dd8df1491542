"""What weather services' own files mean, where their headers do not say."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch._reading.questions import Question
from rimewatch.errors import InputError
from rimewatch.readers._cells import values
from rimewatch.readers._columns.scores import time_name
from rimewatch.readers._columns.weather_wind import wind_height_m
from rimewatch.readers._formats.table import Layout, RawTable
from rimewatch.readers._time.zones import NORWEGIAN_MEAN
from rimewatch.settings.reading import InputSettings

#: The header of each field, where recognition by words would fail or err.
Headers = dict[str, str]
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
_TELLING_HOURS = 6
_ROUNDING_MM = 0.005
_FMI_LOCAL = re.compile(r"paikallinen aika|local time|lokal tid", re.IGNORECASE)


@dataclass(frozen=True)
class Publisher:
    """An entry of publishers.toml, which explains the keys."""

    name: str = ""
    all_of: list[str] = field(default_factory=list)
    any_of: list[str] = field(default_factory=list)
    preamble: str = ""
    zone: str = ""
    headers: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    wind: str | None = None
    sums_end: bool = False
    may_accumulate: bool = False
    no_cloud: float | None = None

    def made(self, layout: Layout) -> bool:
        present = {header.casefold() for header in layout.headers}
        return (
            all(header.casefold() in present for header in self.all_of)
            and (not self.any_of or any(header.casefold() in present for header in self.any_of))
            and bool(re.search(self.preamble, "\n".join(layout.preamble)))
        )


_PUBLISHERS = [
    Publisher(name, **entry)
    for name, entry in tomllib.loads(
        (files(__package__) / "publishers.toml").read_text("utf-8")
    ).items()
]


def publisher_of(table: RawTable) -> Publisher:
    return next((one for one in _PUBLISHERS if one.made(table.layout)), Publisher())


def as_published(
    table: RawTable, settings: InputSettings, notes: list[str]
) -> tuple[RawTable, Headers]:
    """The table with plain numbers, and with the units and zone that its publisher documents."""
    publisher = publisher_of(table)
    spelt = {header.casefold(): header for header in table.layout.headers}
    named = {}
    for name, headers in publisher.headers.items():
        if found := [spelt[one.casefold()] for one in headers if one.casefold() in spelt]:
            named[name] = found[0]
    for header in publisher.units.keys() & spelt.keys():
        _state(table, spelt[header], publisher.units[header])
    if publisher.zone:
        zone = _solar_zone(table) if publisher.zone == "solar" else publisher.zone
        table.layout.preamble.insert(0, f"time zone: {zone}")
        notes.append(f"This is a file of {publisher.name}, whose stamps are in {zone}.")
    _state_open_meteo_offset(table)
    if publisher.name == "NOAA ISD":
        notes.append("Values that it marks as suspect were left out.")
        return _isd(table)
    if "HourlyDryBulbTemperature" in table.layout.headers:
        return _local_climatological_data(table, settings)
    if publisher.name == "FMI":
        return _fmi(table, settings), {}
    for header in filter(_NRG_THERMOMETER.fullmatch, table.layout.headers):
        _state(table, header, f"°{header[-1]}")
    return _with_wind_from_components(table), named


def _solar_zone(table: RawTable) -> str:
    """NASA POWER's default is the whole hour nearest to the place's solar time."""
    preamble = " ".join(table.layout.preamble)
    if re.search(r"\bin UTC\b", preamble):
        return "UTC"
    longitude = re.search(r"Longitude\s+(-?\d+(?:\.\d+)?)", preamble, re.IGNORECASE)
    if not longitude or abs(float(longitude[1])) > 180:
        raise InputError(
            f"{table.source}: its stamps are in solar time, and it gives no longitude. Export it "
            "with the time standard UTC."
        )
    return f"UTC{round(float(longitude[1]) / 15):+03d}:00"


def with_its_conventions(frame: pd.DataFrame, publisher: Publisher, notes: list[str]) -> None:
    """Bring one place's rows to ours: a clear sky has no base, and a sum starts at its stamp."""
    if publisher.no_cloud is not None and "cloud_base_m" in frame:
        frame["cloud_base_m"] = frame["cloud_base_m"].mask(
            frame["cloud_base_m"] == publisher.no_cloud
        )
    if not publisher.sums_end or "precipitation_mm" not in frame:
        return
    sums = frame.groupby("timestamp")["precipitation_mm"].last()
    if publisher.may_accumulate and _accumulates(sums):
        notes.append("Precipitation adds up from midnight, as in ERA5-Land, and was taken apart.")
        day = (sums.index - pd.Timedelta(seconds=1)).floor("D")
        is_first = sums.index.hour == 1
        sums = sums.groupby(day).diff().mask(is_first, sums).clip(lower=0)
    steps = sums.index.to_series().diff(-1).abs()
    frame["precipitation_mm"] = frame["timestamp"].map(
        sums.shift(-1).where(steps <= steps.median())
    )


def _accumulates(sums: pd.Series) -> bool:
    """Whether it rises and never falls from 01:00 to 24:00, though it is often above 0."""
    day = (sums.index - pd.Timedelta(seconds=1)).floor("D")
    rises = sums.groupby(day).diff()[sums > 0].dropna()
    ended = sums.groupby(day).diff() < -_ROUNDING_MM
    return len(rises) >= _TELLING_HOURS and (rises > 0).any() and not ended.any()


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
        match = re.fullmatch(r"u_?(\d{1,3})m?", east, re.IGNORECASE)
        north = f"{'V' if east.startswith('U') else 'v'}{east[1:]}"
        if match and north in table.layout.headers and int(match[1]) not in heights:
            table = _derived(
                table,
                f"wind speed {match[1]} m from {east} and {north}",
                "m/s",
                [east, north],
                lambda u, v: np.hypot(_numbers(u), _numbers(v)),
            )
    return table
