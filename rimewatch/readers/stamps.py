"""Cells to wall-clock times and the UTC offsets written with them."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch.errors import InputError
from rimewatch.readers.values import distinct_text, mask

#: Outside these years a stamp is a logger's placeholder or a slip, not a measurement.
FIRST_YEAR, LAST_YEAR = 1900, 2199

_YEAR_FIRST = re.compile(r"(\d{4})[-./](\d\d?)[-./](\d\d?),?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-./](\d\d?)[-./](\d{4}),?", re.ASCII)
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([AP]M)? ?"
    r"(?:(Z|UTC|GMT)|(?:UTC|GMT)?([-+])([01]\d)(?::?([0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)
# A stray date in the other order is a bad row; more than this share is a file in two orders.
_STRAY_DATES_SHARE = 0.02


class Stamps(NamedTuple):
    """``times`` are NaT where unreadable, UTC where ``zoned``, and wall-clock times elsewhere."""

    times: np.ndarray
    zoned: np.ndarray


def parse_stamps(place: str, cells: pa.Array, date_order: str | None, notes: list[str]) -> Stamps:
    """Read typed stamps, or text with a four-digit year first or last."""
    if pa.types.is_timestamp(cells.type):
        times = cells.to_numpy(zero_copy_only=False).astype("datetime64[us]")
        inside = (times >= np.datetime64(f"{FIRST_YEAR}")) & (times < np.datetime64(f"{LAST_YEAR}"))
        times[~inside] = np.datetime64("NaT", "us")
        return Stamps(times, np.full(len(times), cells.type.tz is not None))
    text, rows = distinct_text(cells)
    iso = pc.equal(pc.utf8_slice_codeunits(text, 10, 11), "T")
    text = pc.if_else(iso, pc.utf8_replace_slice(text, 10, 11, " "), text)
    # Years of stamps hold few distinct dates and clock times, so each is parsed once.
    space, empty = pa.scalar(" ", text.type), pa.scalar("", text.type)
    halves = pc.split_pattern(pc.binary_join_element_wise(text, empty, space), " ", max_splits=1)
    dates, date_rows = distinct_text(pc.list_element(halves, 0))
    clocks, clock_rows = distinct_text(pc.list_element(halves, 1))
    days = _days(place, dates.to_pylist(), date_order, notes)
    parsed = [_clock(clock) for clock in clocks.to_pylist()]
    since_midnight = np.array([clock[0] for clock in parsed], "timedelta64[us]")
    zoned = np.array([clock[1] for clock in parsed], bool)
    times = days[date_rows] + since_midnight[clock_rows]
    return Stamps(times[rows], zoned[clock_rows][rows])


def join_date_and_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array | None:
    """Both columns as one, or None if the second does not hold times of day."""
    clock_text, clock_rows = distinct_text(clocks)
    if mask(pc.match_substring_regex(clock_text, r"^\d\d?:\d\d"))[clock_rows].mean() < 0.5:
        return None
    date_text, date_rows = distinct_text(dates)
    date_text = pc.replace_substring_regex(date_text, r"[ T]\d\d?:\d\d[\d:.]*$", "")
    # A date with no time beside it must not pass for midnight.
    clock_text = pc.if_else(pc.equal(clock_text, ""), "?", clock_text)
    return pc.binary_join_element_wise(
        date_text.take(date_rows), clock_text.take(clock_rows), pa.scalar(" ", date_text.type)
    )


def _days(place: str, texts: list[str], date_order: str | None, notes: list[str]) -> np.ndarray:
    day_first, month_first = [], []
    for text in texts:
        one = other = None
        if match := _YEAR_FIRST.fullmatch(text):
            one = other = _date(*match.groups())
        elif match := _YEAR_LAST.fullmatch(text):
            one, other = _date(match[3], match[2], match[1]), _date(match[3], match[1], match[2])
        day_first.append(one)
        month_first.append(other)
    differing = [row for row in zip(texts, day_first, month_first, strict=True) if row[1] != row[2]]
    if not differing:
        return np.array(day_first, "datetime64[D]")
    only_day = [text for text, _, other in differing if other is None]
    only_month = [text for text, one, _ in differing if one is None]
    fewer, more = sorted((len(only_day), len(only_month)))
    if fewer > _STRAY_DATES_SHARE * more:
        raise InputError(
            f"{place}: {only_day[0]!r} has the day first and {only_month[0]!r} the month first. "
            "Export the dates in one order, best as YYYY-MM-DD."
        )
    # One mistyped date must not turn round a file whose other dates fit either order.
    shown = more > _STRAY_DATES_SHARE * len(differing)
    if shown:
        date_order = "day-first" if len(only_day) == more else "month-first"
    elif date_order is None:
        raise InputError(
            f"{place}: dates such as {differing[0][0]!r} are ambiguous: the day or the month could "
            'come first. Set date_order to "day-first" or "month-first" in site.toml, '
            "or export the dates as YYYY-MM-DD."
        )
    notes.append(f"Dates were read {date_order}, as {'the file shows' if shown else 'set'}.")
    return np.array(day_first if date_order == "day-first" else month_first, "datetime64[D]")


def _date(year: str, month: str, day: str) -> date | None:
    try:
        found = date(int(year), int(month), int(day))
    except ValueError:
        return None
    return found if FIRST_YEAR <= found.year < LAST_YEAR else None


def _clock(text: str) -> tuple[int | None, bool]:
    """Microseconds since midnight, less any offset, and whether a zone was given."""
    if not text:
        return 0, False
    if not (match := _CLOCK.fullmatch(text)):
        return None, False
    hours, minutes, seconds, half, utc, sign, offset_hours, offset_minutes = match.groups()
    hour = int(hours)
    if half:
        if hour > 12:
            return None, False
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    total_s = hour * 3600 + int(minutes) * 60 + float(seconds or 0)
    if total_s > 86_400:
        return None, False
    if sign:
        total_s -= int(f"{sign}1") * (int(offset_hours) * 3600 + int(offset_minutes or 0) * 60)
    return round(total_s * 1e6), bool(utc or sign)
