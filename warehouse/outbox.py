"""Messages about alarms: queued with the alarm, in its transaction, and kept until delivered."""

import json
from datetime import timedelta

from rimewatch.export import json_cell
from warehouse.runs import Run
from warehouse.store import now, sql
from warehouse.tables import Message

PENDING, SENT, WITHHELD = "pending", "sent", "withheld"


def enqueue(run: Run, withhold: bool = False) -> None:
    """Queue what has happened to recent alarms. What a backfill found is recorded as withheld."""
    settings, warehouse = run.settings.notifications, run.warehouse
    if not settings.channels:
        return
    found = warehouse.execute(
        sql("due_messages"),
        channels=list(settings.channels),
        method=run.settings.detection.method,
        since=now() - timedelta(hours=settings.max_age_hours),
    )
    names = [description[0] for description in found.description]
    due = [dict(zip(names, map(json_cell, row), strict=True)) for row in found.fetchall()]
    for number, message in enumerate(due, start=warehouse.next_id(Message, "message_id")):
        warehouse.session.add(
            Message(
                message_id=number,
                alarm_id=message["alarm_id"],
                transition=message["transition"],
                recipient=message.pop("recipient"),
                payload=json.dumps({"site": run.settings.name, **message}),
                delivery=WITHHELD if withhold and message["transition"] != "cleared" else PENDING,
                attempts=0,
                created_utc=now(),
            )
        )
