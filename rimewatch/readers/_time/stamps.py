"""Cells to wall-clock times and the UTC offsets written with them."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch.readers._cells.values import as_text, distinct_text, mask, parse_numbers
from rimewatch.readers._time.dates import FIRST_YEAR, LAST_YEAR, parse_days
from rimewatch.readers._time.zones import ABBREVIATED_H, ZONE_NAME

_HALVES = (
    r"(?s)^(?P<date>.*?)(?:(?:T|[ _,]+|,? klo? )(?P<clock>\d\d?[:.]\d\d(?:[:.]\d\d.*|[^\d.].*)?))?$"
)
_PLAIN_ISO = r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?$"
_CLOCK = re.compile(
    r"(\d\d?)[:.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))? *(?:([AP])\.?M\.?)? *"
    rf"(?:({'|'.join(ABBREVIATED_H)})|(?:UTC|GMT)? ?([-+])([01]?\d)(?::?([0-5]\d))?)?"
    rf"(?: Uhr)? *\[?({ZONE_NAME})?\]?",
    re.ASCII | re.IGNORECASE,
)
_COMPACT = r"^((?:19|20)\d\d[01]\d[0-3]\d)[T _]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z|[-+]\d{4})?$"
#: 2017:11:29:10:20, 2017-11-29-10-20 and 2017 11 29 10 20, with no seconds or with 00.
_ONE_MARK = (
    r"^(\d{4})[-:_ ](\d\d)[-:_ ](\d\d)(?:[-:](\d\d)[-:]|[_ ](\d\d)[-_ ])(\d\d)(?:[-:_ ]00)?$"
)
_COMPACT_HOURS = r"^((?:18[89]|19\d|20\d)\d(?:0[1-9]|1[0-2])[0-3]\d)([01]\d|2[0-4])$"
#: Excel counts days from here. Serials and epochs are told apart by the years that they would give.
_EXCEL_EPOCH_DAYS, _EXCEL_RANGE = -25_569, (29_000, 80_000)
_EPOCH_RANGE_S = (3e8, 5e9)


class Stamps(NamedTuple):
    """``times`` are NaT where unreadable, UTC where ``zoned``, and wall-clock times elsewhere."""

    times: np.ndarray
    zoned: np.ndarray
    date_order: str | None = None
    """The order of day and month, if the cells show it."""
    zone_name: str | None = None
    """A zone that the cells name with no offset."""


def parse_stamps(place: str, cells: pa.Array, date_order: str | None, notes: list[str]) -> Stamps:
    """Read typed stamps, text, Excel serials or epochs."""
    if pa.types.is_timestamp(cells.type):
        times = cells.to_numpy(zero_copy_only=False).astype("datetime64[us]")
        inside = (times >= np.datetime64(f"{FIRST_YEAR}")) & (times < np.datetime64(f"{LAST_YEAR}"))
        times[~inside] = np.datetime64("NaT", "us")
        return Stamps(times, np.full(len(times), cells.type.tz is not None))
    text, rows = distinct_text(cells)
    text = _spelt_out(text)
    if counted := _counted(text, notes):
        return Stamps(counted.times[rows], counted.zoned[rows])
    # Years of stamps hold few distinct dates and clock times, so each is parsed once.
    (dates, date_rows), (clocks, clock_rows) = map(distinct_text, _halves(text))
    days, shown = parse_days(place, dates.to_pylist(), date_order, notes)
    parsed = [_clock(clock) for clock in clocks.to_pylist()]
    since_midnight = np.array([clock[0] for clock in parsed], "timedelta64[us]")
    zoned = np.array([clock[1] for clock in parsed], bool)
    named = sorted({clock[2] for clock in parsed if clock[2] and not clock[1]})
    times = days[date_rows] + since_midnight[clock_rows]
    return Stamps(times[rows], zoned[clock_rows][rows], shown, " and ".join(named) or None)


def _halves(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Each stamp's date and clock time. Cutting the usual form is much faster than searching."""
    if pc.match_substring_regex(text, _PLAIN_ISO).true_count == len(text):
        return pc.utf8_slice_codeunits(text, 0, 10), pc.utf8_slice_codeunits(text, 11, 19)
    halves = pc.extract_regex(text, _HALVES)
    return halves.field("date"), halves.field("clock")


def _spelt_out(text: pa.Array) -> pa.Array:
    """202401130010 and its kin, with the separators put in."""
    sample = text[:1000]
    if pc.match_substring_regex(sample, _ONE_MARK).true_count:
        return pc.replace_substring_regex(text, _ONE_MARK, r"\1-\2-\3 \4\5:\6")
    if pc.match_substring_regex(sample, _COMPACT_HOURS).true_count > 0.9 * len(sample):
        return pc.replace_substring_regex(text, _COMPACT_HOURS, r"\1 \2:00")
    if pc.match_substring_regex(sample, _COMPACT).true_count:
        text = pc.replace_substring_regex(text, _COMPACT, r"\1 \2:\3:\4\5")
        return pc.replace_substring_regex(text, r":(Z|[-+]\d{4})?$", r"\1")
    return text


def _counted(text: pa.Array, notes: list[str]) -> Stamps | None:
    """Stamps that are a count of days or of seconds, or None."""
    sample = text[:1000]
    if pc.match_substring_regex(sample, r"^\d+([.,]\d+)?([eE]\+?\d+)?$").true_count < 0.5 * len(
        sample
    ):
        return None
    numbers = parse_numbers(pc.replace_substring(text, ",", "."), None)[0]
    if not np.isfinite(numbers).any():
        return None
    middle = np.nanmedian(numbers)
    if _EXCEL_RANGE[0] < middle < _EXCEL_RANGE[1]:
        notes.append("Stamps were read as Excel's day numbers.")
        return Stamps(
            _from_seconds(np.rint((numbers + _EXCEL_EPOCH_DAYS) * 86_400)),
            np.zeros(len(text), bool),
        )
    for name, per_second in (("", 1), ("milli", 1e3), ("micro", 1e6), ("nano", 1e9)):
        if _EPOCH_RANGE_S[0] < middle / per_second < _EPOCH_RANGE_S[1]:
            notes.append(f"Stamps were read as {name}seconds since 1970, in UTC.")
            return Stamps(_from_seconds(numbers / per_second), np.ones(len(text), bool))
    return None


def _from_seconds(seconds: np.ndarray) -> np.ndarray:
    usable = (seconds > _EPOCH_RANGE_S[0]) & (seconds < _EPOCH_RANGE_S[1])
    millis = np.rint(np.where(usable, seconds, 0) * 1000).astype("int64").astype("datetime64[ms]")
    return np.where(usable, millis, np.datetime64("NaT", "ms")).astype("datetime64[us]")


def join_date_and_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array | None:
    """Both columns as one, or None if the second does not hold times of day."""
    clock_text, clock_rows = distinct_text(clocks)
    if not len(clocks):
        return None
    if (
        mask(pc.match_substring_regex(clock_text, r"^\d\d?[:.]\d\d($|[^\d.]|\.\d\d$)"))[
            clock_rows
        ].mean()
        < 0.5
    ):
        return None
    date_text, date_rows = distinct_text(dates)
    date_text = pc.replace_substring_regex(date_text, r"[ T]\d\d?:\d\d[\d:.]*$", "")
    # A date with no time beside it must not pass for midnight.
    lone = pc.and_(pc.equal(clock_text.take(clock_rows), ""), pc.not_equal(as_text(dates), ""))
    clock_cells = pc.if_else(lone, "?", clock_text.take(clock_rows))
    return pc.binary_join_element_wise(
        date_text.take(date_rows), clock_cells, pa.scalar(" ", date_text.type)
    )


def _clock(text: str) -> tuple[int | None, bool, str | None]:
    """Microseconds since midnight less any offset, whether there was one, and any zone's name."""
    if not text:
        return 0, False, None
    if not (match := _CLOCK.fullmatch(text)):
        return None, False, None
    hours, minutes, seconds, half, abbreviation, sign, offset_h, offset_min, name = match.groups()
    hour = int(hours)
    if half:
        if hour > 12:
            return None, False, None
        hour = hour % 12 + (12 if half.upper() == "P" else 0)
    total_s = hour * 3600 + int(minutes) * 60 + float((seconds or "0").replace(",", "."))
    if total_s > 86_400:
        return None, False, None
    if sign:
        total_s -= int(f"{sign}1") * (int(offset_h) * 3600 + int(offset_min or 0) * 60)
    elif abbreviation:
        total_s -= 3600 * ABBREVIATED_H[abbreviation.upper()]
    return round(total_s * 1e6), bool(abbreviation or sign), name
