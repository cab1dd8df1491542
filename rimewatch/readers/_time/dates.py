"""Dates as text to days, in the order that the whole file shows."""

import re
from datetime import date

import numpy as np

from rimewatch._reading.questions import Question
from rimewatch.errors import InputError
from rimewatch.readers._columns.headers import unaccented

#: Outside these years a stamp is a logger's placeholder or a slip, not a measurement.
FIRST_YEAR, LAST_YEAR = 1900, 2199

_YEAR_FIRST = re.compile(
    r"(\d{4})[-./: 年년] ?(\d\d?)[-./: 月월] ?(\d\d?)[.日일]?|(\d{4})(\d\d)(\d\d)", re.ASCII
)
_YEAR_LAST = re.compile(r"(\d\d?)[-./ ] ?(\d\d?)[-./ ] ?(\d{4}|\d\d)", re.ASCII)
_SHORT = re.compile(r"(\d\d)([-./])(\d\d)[-./](\d\d)", re.ASCII)
_MONTH_NAMES = """jan ene|feb fev|mar mrz|apr avr abr|may mai maj|jun juin|jul juil|aug aou ago|sep
    |oct okt|nov|dec dez dic des"""
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
}
# A stray date in the other order is a bad row; more than this share is a file in two orders.
_STRAY_DATES_SHARE = 0.02
_RUNNING_DAYS = 4
_CENTURY_TURNS = 70


def parse_days(
    place: str, texts: list[str], date_order: str | None, notes: list[str]
) -> tuple[np.ndarray, str | None]:
    """Each text's day or NaT, and the order of day and month if the dates themselves show it."""
    texts = _with_long_years(place, texts, date_order)
    both = [_either_way(text) for text in texts]
    day_first, month_first = [one for one, _ in both], [other for _, other in both]
    differing = [row for row in zip(texts, day_first, month_first, strict=True) if row[1] != row[2]]
    if not differing:
        return np.array(day_first, "datetime64[D]"), None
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
    elif date_order is None and (running := _running_order(day_first, month_first)):
        date_order, shown = running, True
    elif date_order is None:
        closer = "day-first" if _span(day_first) <= _span(month_first) else "month-first"
        message = _ambiguous(place, differing[0][0], "the day or the month")
        raise Question(message, {"date_order": closer})
    notes.append(f"Dates were read {date_order}, as {'the file shows' if shown else 'set'}.")
    days = np.array(day_first if date_order == "day-first" else month_first, "datetime64[D]")
    return days, date_order if shown else None


def _running_order(day_first: list[date | None], month_first: list[date | None]) -> str | None:
    """The order in which several days follow one another, where the other leaves months between."""
    for order, days in (("day-first", day_first), ("month-first", month_first)):
        if _RUNNING_DAYS <= len(set(days)) == _span(days) + 1:
            return order
    return None


def _span(days: list[date | None]) -> int:
    numbers = [day.toordinal() for day in days if day]
    return max(numbers, default=0) - min(numbers, default=0)


def _ambiguous(place: str, text: str, rivals: str) -> str:
    return (
        f"{place}: dates such as {text!r} are ambiguous: {rivals} could come first. Give "
        "--date-order day-first or month-first (date_order in site.toml), or export YYYY-MM-DD."
    )


def _with_long_years(place: str, texts: list[str], date_order: str | None) -> list[str]:
    """In 24-01-13 the year is the end that changes less. Only dots rule it out in front."""
    short = [match for text in texts if (match := _SHORT.fullmatch(text))]
    if not short:
        return texts
    front, back = (len({match[end] for match in short}) for end in (1, 4))
    if front < back:
        return [f"20{text}" if _SHORT.fullmatch(text) else text for text in texts]
    middle = len({match[3] for match in short})
    if front == back >= middle and short[0][2] != "." and date_order is None:
        raise InputError(_ambiguous(place, short[0][0], "the year, the day or the month"))
    return texts


def _either_way(text: str) -> tuple[date | None, date | None]:
    """The date with its day first, and with its month first."""
    if match := _YEAR_LAST.fullmatch(text):
        return _date(match[3], match[2], match[1]), _date(match[3], match[1], match[2])
    match = _YEAR_FIRST.fullmatch(text)
    found = _date(*filter(None, match.groups())) if match else _with_month_name(text)
    return found, found


def _with_month_name(text: str) -> date | None:
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[a-z]{3,}", unaccented(text.lower()))
    months = [_MONTHS[key] for word in words for key in {word[:3], word[:4]} if key in _MONTHS]
    if len(numbers) != 2 or not months:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _date(year, str(months[-1]), day)


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) != 2 else 2000 if int(year) < _CENTURY_TURNS else 1900
    try:
        found = date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if FIRST_YEAR <= found.year < LAST_YEAR else None
