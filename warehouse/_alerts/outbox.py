"""News of alarms: queued with the alarm, in its transaction, and kept until delivered."""

import json
from datetime import timedelta
from typing import Any

from sqlmodel import select

from rimewatch.alarms._messages.notify import Refusal
from rimewatch.alarms._messages.threads import CLOSINGS, News, bundles_due, thread_for
from rimewatch.writers.json_values import json_cell
from warehouse._alerts.costs import tell_costs_once
from warehouse._alerts.told import reconcile, remember
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import now
from warehouse._db.tables import Message

PENDING, SENT, WITHHELD = "pending", "sent", "withheld"
FAILED = "failed"


def enqueue(run: Run, withhold: bool = False) -> None:
    """Queue what has happened to recent alarms. What a backfill found is withheld, if over."""
    settings = run.settings.notifications
    warehouse = run.warehouse
    reconcile(run)
    due = _due(run) if settings.channels else []
    new = {(m["alarm_id"], m["recipient"]) for m in due if m["transition"] == "raised"}
    history = _open_threads(run) if due else []
    told = []
    for number, facts in enumerate(due, start=warehouse.next_id(Message, "message_id")):
        recipient = facts.pop("recipient")
        is_new = (facts["alarm_id"], recipient) in new
        # Whoever heard of an alarm's start hears of its end, even from a backfill.
        is_withheld = withhold and is_new and facts["cleared_utc"] is not None
        payload = {"site": run.settings.name, "timezone": run.settings.timezone, **facts}
        news = News(number, recipient, payload, now())
        news.thread_id = thread_for(news, history, settings.group_hours)
        if not is_withheld:
            history.append(news)
            told.append(facts["alarm_id"])
        _store(run, news, WITHHELD if is_withheld else PENDING)
    remember(run, told)


def announce(run: Run, message: dict[str, Any]) -> None:
    """Queue news of no alarm, for each channel that admits it. It is a thread with no end."""
    settings = run.settings.notifications
    for channel in settings.channels:
        if settings._admits(channel, message["kind"], message["severity"]):
            number = run.warehouse.next_id(Message, "message_id")
            news = News(number, channel, message, now(), message["alarm_id"])
            _store(run, news, PENDING, bundle_id=number, bundle=json.dumps(message))


def _store(run: Run, news: News, delivery: str, **bundled: Any) -> None:
    message = Message(
        message_id=news.number,
        alarm_id=news.alarm_id,
        transition=news.transition,
        recipient=news.recipient,
        payload=json.dumps(news.facts),
        delivery=delivery,
        attempts=0,
        created_utc=news.created,
        thread_id=news.thread_id,
        **bundled,
    )
    run.warehouse.session.add(message)


def _due(run: Run) -> list[dict[str, Any]]:
    settings = run.settings.notifications
    method = run.settings.detection.method
    since = now() - timedelta(hours=settings.max_age_hours)
    channels = list(settings.channels)
    due = run.warehouse.arrow(
        sql("due_messages"), channels=channels, method=method, since=since
    ).to_pylist()
    # A heating alarm lies within an ice alarm, which tells the episode and its cost.
    for facts in (one for one in due if one["source"] == "scada" and one["kind"] != "heating"):
        facts |= run.warehouse.arrow(
            sql("alarm_episode"),
            id=facts["turbine_id"],
            method=method,
            anemometer=facts["kind"] == "anemometer",
            raised=facts["raised_utc"],
            cleared=facts["cleared_utc"],
        ).to_pylist()[0]
    due = [{key: json_cell(value) for key, value in facts.items()} for facts in due]
    unheard = {
        (facts["alarm_id"], facts["recipient"])
        for facts in due
        if facts["transition"] == "raised"
        and not settings._admits(facts["recipient"], facts["kind"], facts["severity"])
    }
    heard = [facts for facts in due if (facts["alarm_id"], facts["recipient"]) not in unheard]
    tell_costs_once(run, heard)
    return heard


def _open_threads(run: Run) -> list[News]:
    found = run.warehouse.execute(sql("open_threads"), closings=list(CLOSINGS))
    return [
        News(number, recipient, json.loads(payload), created, thread_id, bundle_id is not None)
        for number, recipient, payload, created, thread_id, bundle_id in found.fetchall()
    ]


def bundle(run: Run) -> None:
    """Put the news whose time has come together into messages."""
    warehouse = run.warehouse
    newest = warehouse.value("SELECT max(last_utc) FROM turbines")
    hours = run.settings.notifications.group_hours
    for numbers, message in bundles_due(_open_threads(run), now(), newest, hours):
        warehouse.execute(
            "UPDATE outbox SET bundle_id = $first, bundle = if(message_id = $first, $text, NULL) "
            "WHERE list_contains($numbers, message_id)",
            first=numbers[0],
            text=json.dumps(message),
            numbers=numbers,
        )
    warehouse.session.expire_all()


def pending_threads(run: Run) -> list[list[Any]]:
    """Each thread's waiting messages to each channel, in order.

    The least tried come first, so that one message which is always refused blocks no other.
    """
    channels = run.settings.notifications.channels
    query = select(Message).where(
        Message.delivery == PENDING, Message.recipient.in_(channels), Message.bundle.is_not(None)
    )
    threads: dict[tuple[str, str], list[Any]] = {}
    for message in run.warehouse.session.exec(query.order_by(Message.message_id)):
        threads.setdefault((message.recipient, message.thread_id), []).append(message)
    return sorted(threads.values(), key=lambda messages: messages[0].attempts)


def note_attempt(run: Run, bundle_id: int, failure: str | None) -> None:
    run.warehouse.execute(
        "UPDATE outbox SET attempts = attempts + 1, summary = $why, delivery = $delivery, "
        "sent_utc = $sent WHERE bundle_id = $id",
        why=failure and str(failure),
        delivery=FAILED if isinstance(failure, Refusal) else PENDING if failure else SENT,
        sent=None if failure else now(),
        id=bundle_id,
    )
