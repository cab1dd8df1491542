"""Find a table's time, in one column or in several."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch.readers._cells import values
from rimewatch.readers._columns.columns import date_and_clock, label
from rimewatch.readers._columns.contents import rising_share
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import header_score, is_opaque, time_name
from rimewatch.readers._columns.vocabulary import NAMES, TIME_PARTS
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._time.stamps import join_date_and_clock

#: Between the headers of a time that is made of several columns, also in ``--column``.
JOINER = " + "
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?", re.IGNORECASE)
_MOST_SEARCHED = 40
_RISING = 0.8
_PART_OF = {word: part for part in TIME_PARTS for word in NAMES[part]}


def time_columns(sample: Sample, known: list[int]) -> tuple[list[int], list[int]]:
    """The columns that together hold the time, or else those that each could.

    ``known`` has the columns whose header is a known name of time.
    """
    table = sample.table
    names = [time_name(header) for header in table.layout.headers]
    is_half = bool(known) and names[known[0]] in (*NAMES["date"], *NAMES["clock"])
    is_pair = is_half and date_and_clock(table, known[0])
    parts = _parts(sample, names, known) if is_half or not known else []
    if parts and (not is_pair or len(parts) > 3):
        return parts, []
    if is_pair:
        return known[:1], []
    found = known or _by_contents(sample)
    if len(found) > 1:
        found = _best(sample, found)
    if len(found) != 1:
        return [], found
    if known and names[found[0]] not in NAMES["date"]:
        return found, []
    return found + _clock_beside(sample, found[0]), []


def _parts(sample: Sample, names: list[str], known: list[int]) -> list[int]:
    """Year, month and day, with an hour or a clock. Or a date with an hour."""
    places = {
        _PART_OF[name]: at for at, name in reversed(list(enumerate(names))) if name in _PART_OF
    }
    if {"year", "month", "day"} <= places.keys():
        if known and (sample.times(known[0]) > np.datetime64("1900")).any():
            return []
        date = [places[part] for part in ("year", "month", "day")]
    elif known and names[known[0]] in NAMES["date"] and "hour" in places:
        date = known[:1] if _is_date_alone(sample, known[0]) else []
    else:
        return []
    clock = [places[part] for part in ("hour", "minute", "second") if part in places]
    return date and date + (clock if "hour" in places else _clocks(sample)[:1])


def _searched(sample: Sample) -> list[int]:
    headers = sample.table.layout.headers
    scores = [header_score("timestamp", header) for header in headers]
    places = [at for at, header in enumerate(headers) if scores[at] or is_opaque(header) or at < 3]
    places = sorted(places, key=lambda at: -scores[at])[:_MOST_SEARCHED]
    sample.load(places)
    return places


def _by_contents(sample: Sample) -> list[int]:
    """Time is what parses as rising dates. Under a header of time they need not rise."""
    found = []
    for at in _searched(sample):
        share = rising_share(sample.times(at)[:500])
        named = header_score("timestamp", sample.table.layout.headers[at]) > 0
        is_text = np.isnan(sample.numbers(at)).all()
        # Unsorted rows can only be taken on trust where the cells are plainly dates.
        if share >= _RISING or (share and (named or is_text)):
            found.append(at)
    return found


def _best(sample: Sample, found: list[int]) -> list[int]:
    """Of several: those that tell most times apart, then those in UTC, then any of equal ones."""
    sample.load(found)
    distinct = {at: len(np.unique(sample.times(at))) for at in found}
    found = [at for at in found if distinct[at] >= 0.9 * max(distinct.values())]
    in_utc = [at for at in found if {"utc", "gmt"} & set(words_of(label(sample.table, at)))]
    found = in_utc or [at for at in found if np.isnan(sample.numbers(at)).all()] or found
    first = sample.times(found[0])
    same = all(np.array_equal(first, sample.times(at), equal_nan=True) for at in found)
    return found[:1] if same else found


def _is_date_alone(sample: Sample, at: int) -> bool:
    times = sample.times(at)
    times = times[~np.isnat(times)]
    return bool((times == times.astype("datetime64[D]")).all())


def _clocks(sample: Sample) -> list[int]:
    def holds_clocks(at: int) -> bool:
        texts = sample.texts(at)[:50]
        return sum(bool(_CLOCK.fullmatch(text)) for text in texts) > 0.8 * len(texts)

    return [at for at in _searched(sample) if holds_clocks(at)]


def _clock_beside(sample: Sample, at: int) -> list[int]:
    return _clocks(sample)[:1] if _is_date_alone(sample, at) else []


def with_joined_time(table: RawTable, parts: Sequence[int]) -> RawTable:
    """The table with one more column, which joins these. They lose their own headers."""
    layout = table.layout
    header = JOINER.join(layout.headers[at] for at in parts)
    unit = " ".join(filter(None, (layout.units[at] for at in parts)))
    joined = table.with_column(len(layout.headers), header, unit, parts, _joined)
    for at in parts:
        joined.layout.headers[at] = ""
    return joined


def _joined(*columns: pa.Array) -> pa.Array:
    """A date or its three parts, and then a clock or its parts."""

    def join(parts: list[pa.Array], mark: str) -> pa.Array:
        return pc.binary_join_element_wise(*parts, pa.scalar(mark, pa.large_string()))

    texts = [pc.replace_substring_regex(values.as_text(own), r"\.0+$", "") for own in columns]
    years = pc.match_substring_regex(texts[0], r"^\d{4}$").true_count
    date_parts = 3 if len(texts) >= 3 and 2 * years >= len(texts[0]) else 1
    date = join(texts[:date_parts], "-")
    clock = [pc.utf8_lpad(text, 2, "0") for text in texts[date_parts:]]
    if not clock:
        return date
    on_the_hour = pc.replace_substring_regex(join(clock, ":"), r"^(\d\d)$", r"\1:00")
    return join_date_and_clock(date, on_the_hour) or join([date, on_the_hour], " ")
