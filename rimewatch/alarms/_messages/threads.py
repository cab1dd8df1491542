"""Gather the news of alarms into one thread for each episode of a farm, and into few messages.

A thread opens with an alarm, takes in every alarm of the same source while any is open, and closes
with the last. Its opening, its closing and all that is critical go out at once. Other news waits
for company.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

CLOSINGS = ("cleared", "lost", "withdrawn")
COSTS = ("loss_kwh", "cost_of_ice_kwh")
_SEVERITIES = ("notice", "warning", "critical")
#: News that adds no turbine and no danger waits this many times as long.
_PATIENCE_FOR_MINOR = 4
_NEEDS_NO_COMPANY = ("lost", "withdrawn", "corrected")
Bundle = tuple[list[int], dict[str, Any]]


@dataclass
class News:
    """One thing that happened to one alarm, for one channel."""

    number: int
    recipient: str
    facts: dict[str, Any]
    created: datetime
    thread_id: str = ""
    is_bundled: bool = False

    @property
    def alarm_id(self) -> str:
        return str(self.facts["alarm_id"])

    @property
    def transition(self) -> str:
        return str(self.facts["transition"])

    @property
    def happened(self) -> datetime:
        stamp = self.facts["cleared_utc" if self.transition in CLOSINGS else "raised_utc"]
        return datetime.fromisoformat(stamp).replace(tzinfo=None)


def _open(thread: Sequence[News]) -> list[News]:
    closed = {news.alarm_id for news in thread if news.transition in CLOSINGS}
    return [news for news in thread if news.transition == "raised" and news.alarm_id not in closed]


def thread_for(news: News, history: Sequence[News], group_hours: float) -> str:
    own = [old for old in history if old.recipient == news.recipient]
    if known := [old for old in own if old.alarm_id == news.alarm_id]:
        return known[0].thread_id
    if news.transition == "corrected":
        # Corrections that are found together go together.
        beside = [old for old in own if old.transition == "corrected" and not old.is_bundled]
        return beside[0].thread_id if beside else f"{news.alarm_id}-corrected"
    same_source = [old for old in own if old.facts["source"] == news.facts["source"]]
    # An alarm that rose soon after a closing which has yet to go out carries its thread on.
    unsent = [
        old
        for old in same_source
        if not old.is_bundled
        and old.transition in CLOSINGS
        and news.happened - old.happened <= timedelta(hours=group_hours)
    ]
    joinable = (_open(same_source) or unsent) if group_hours else []
    return joinable[-1].thread_id if joinable else news.alarm_id


def bundles_due(
    history: Sequence[News], now: datetime, newest_data: datetime | None, group_hours: float
) -> Iterator[Bundle]:
    """The numbers of the news in each message that is to go out now, and the message."""
    threads: dict[tuple[str, str], list[News]] = {}
    for news in history:
        threads.setdefault((news.recipient, news.thread_id), []).append(news)
    for thread in threads.values():
        waiting = [news for news in thread if not news.is_bundled]
        is_over = not _open(thread)
        if thread[0].transition == "raised" and not thread[0].is_bundled:
            opening = [news for news in waiting if not (is_over and news.transition in CLOSINGS)]
            yield _message(thread, opening, "raised")
            waiting = [news for news in waiting if news not in opening]
        if waiting and is_over:
            yield _message(thread, waiting, _closing(thread, waiting))
        elif any(_has_waited(news, thread, now, newest_data, group_hours) for news in waiting):
            is_graver = any(news.transition == "escalated" for news in waiting)
            yield _message(thread, waiting, "escalated" if is_graver else "updated")


def _closing(thread: Sequence[News], waiting: Sequence[News]) -> str:
    endings = {news.transition for news in thread} - {"raised", "escalated"}
    if endings <= {"withdrawn", "corrected"}:
        return "withdrawn" if "withdrawn" in endings else "corrected"
    last = {news.facts["turbine_id"]: news.transition for news in waiting}
    return "lost" if "lost" in last.values() else "cleared"


def _has_waited(
    news: News,
    thread: Sequence[News],
    now: datetime,
    newest_data: datetime | None,
    group_hours: float,
) -> bool:
    """By the clock, or in a replay by the data's own time."""
    is_critical = news.facts["severity"] == "critical" and news.transition not in CLOSINGS
    if news.transition in _NEEDS_NO_COMPANY or is_critical:
        return True
    known_as_open = _open([old for old in thread if old.is_bundled])
    is_new_turbine = all(
        old.facts["turbine_id"] != news.facts["turbine_id"] for old in known_as_open
    )
    patience = timedelta(hours=group_hours * (1 if is_new_turbine else _PATIENCE_FOR_MINOR))
    if newest_data and newest_data - news.happened >= patience:
        return True
    return now - news.created >= patience


def _message(thread: Sequence[News], news: Sequence[News], transition: str) -> Bundle:
    """Its own keys are those of the thread's first alarm, so that it opens once and closes once.

    Its cost is that of the alarms which it closes.
    """
    endings = [one.facts["cleared_utc"] for one in thread if one.transition in CLOSINGS]
    lead = [one for one in (thread[0], *news) if one.alarm_id == thread[0].alarm_id][-1]
    message = lead.facts | {
        "transition": transition,
        "severity": max((one.facts["severity"] for one in thread), key=_SEVERITIES.index),
        "cleared_utc": max(endings) if endings and not _open(thread) else None,
        "message_id": news[0].number,
        "alarms": [one.facts for one in news],
        "turbine_ids": sorted({one.facts["turbine_id"] for one in thread}),
        "open_turbine_ids": sorted({one.facts["turbine_id"] for one in _open(thread)}),
    }
    if closings := [one.facts for one in news if one.transition in ("cleared", "lost")]:
        for name in message.keys() & COSTS:
            known = [facts[name] for facts in closings if facts.get(name) is not None]
            message[name] = sum(known) if known else None
    return [one.number for one in news], message
