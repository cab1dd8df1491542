"""Turbines against time: each event, and each run of unknown days, as a percentage of the width."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.report._statements.contents import PeriodBooks

LOOKS = {
    "standstill": "Stood still",
    "reduced": "Made less",
    "possible": "Possible ice",
    "anemometer": "Iced anemometer",
}
_DAY = pd.Timedelta(days=1)
#: A day with fewer known hours than this is drawn as unknown.
_KNOWN_H = 12
_MOST_TICKS = 6
_TICKS = {
    "D": "%d %b",
    "2D": "%d %b",
    "W-MON": "%d %b",
    "SMS": "%d %b",
    "MS": "%b %Y",
    "2MS": "%b %Y",
    "QS": "%b %Y",
    "2QS": "%b %Y",
    "YS": "%Y",
    "2YS": "%Y",
    "5YS": "%Y",
}


@dataclass
class Timeline:
    events: dict[str, list[Any]]
    unknown: dict[str, list[tuple[float, float]]]
    """By turbine: the left edge and the width."""
    ticks: list[tuple[float, str]]


def timeline(books: PeriodBooks, turbine_ids: list[str], zone: str) -> Timeline:
    days = pd.date_range(books.first, books.last)
    is_known = books.days["known_hours"].to_numpy() >= _KNOWN_H
    known = np.zeros((len(turbine_ids), len(days)), bool)
    row = pd.Index(turbine_ids).get_indexer(books.days["turbine_id"])
    column = days.get_indexer(books.days["day"])
    known[row[row >= 0], column[row >= 0]] = is_known[row >= 0]
    events: dict[str, list[Any]] = {name: [] for name in turbine_ids}
    found = events_within(books, zone)
    for event in found.assign(title=list(map(_title, found.itertuples()))).itertuples():
        events.get(event.turbine_id, []).append(event)
    unknown = {name: _runs(~own) for name, own in zip(turbine_ids, known, strict=True)}
    return Timeline(events, unknown, _ticks(books.first, books.last))


def events_within(books: PeriodBooks, zone: str) -> pd.DataFrame:
    """Each one once and whole, the earliest first."""
    events = books.events.sort_values("month", kind="stable")
    events = events.drop_duplicates("event_id", keep="last").sort_values("start_utc")
    start, end = (
        pd.DatetimeIndex(events[name], tz="UTC").tz_convert(zone).tz_localize(None)
        for name in ("start_utc", "end_utc")
    )
    origin = pd.Timestamp(books.first)
    length = pd.Timestamp(books.last) + _DAY - origin
    left = np.clip(100 * ((start - origin) / length).to_numpy(), 0, 100)
    right = np.clip(100 * ((end - origin) / length).to_numpy(), 0, 100)
    is_possible = (events["confidence"] == "possible") & (events["kind"] != "anemometer")
    return events[["turbine_id", "event_id", "duration_hours", "cost_of_ice_kwh"]].assign(
        start=start.astype(str).str[:16],
        left=left.round(2),
        width=(right - left).round(2),
        look=events["kind"].mask(is_possible, "possible"),
    )[(right > 0) & (left < 100)]


def _title(event: Any) -> str:
    words = f"{LOOKS.get(event.look, event.look)}, {event.start}, {event.duration_hours:.0f} h"
    has_cost = event.look != "anemometer" and not math.isnan(event.cost_of_ice_kwh)
    return f"{words}, {event.cost_of_ice_kwh / 1000:,.1f} MWh" if has_cost else words


def _runs(chosen: np.ndarray) -> list[tuple[float, float]]:
    edges = 100 * np.flatnonzero(np.diff(chosen, prepend=False, append=False)) / len(chosen)
    return list(zip(edges[::2], edges[1::2] - edges[::2], strict=True))


def _ticks(first: date, last: date) -> list[tuple[float, str]]:
    length = pd.Timestamp(last) + _DAY - pd.Timestamp(first)
    for step, layout in _TICKS.items():
        marks = pd.date_range(first, periods=_MOST_TICKS + 1, freq=step)
        if marks[-1] > pd.Timestamp(last):
            shares = (marks - pd.Timestamp(first)) / length
            ticks = zip(100 * shares, marks.strftime(layout), strict=True)
            return [(left, text) for left, text in ticks if left < 90]
    return []
