"""Deliver the outbox. A message may arrive twice, if a run dies between sending and noting it."""

import json

from rimewatch.alarms._messages.delivery import Thread, failure_words
from warehouse._alerts import outbox
from warehouse._db.runs import Run


def collect_messages(run: Run) -> dict[str, list[Thread]]:
    """By channel, the threads with messages that are to go out now."""
    outbox.enqueue(run)
    outbox.bundle(run)
    threads: dict[str, list[Thread]] = {}
    for thread in outbox.pending_threads(run):
        messages = [(message.bundle_id, json.loads(message.bundle)) for message in thread]
        threads.setdefault(thread[0].recipient, []).append(messages)
    run.warehouse.session.commit()
    return threads


def record_delivery(
    run: Run, threads: dict[str, list[Thread]], results: dict[int, str | None]
) -> None:
    channels = {
        number: name for name, own in threads.items() for thread in own for number, _ in thread
    }
    for number, why in results.items():
        outbox.note_attempt(run, number, why)
        if why:
            run.outcome.warnings.append(failure_words(channels[number], why))
    if channels:
        sent = list(results.values()).count(None)
        run.outcome.summary = f"{sent} of {len(channels)} messages sent"
        run.warehouse.commit()
