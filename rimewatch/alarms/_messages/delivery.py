"""Send many messages within one time limit."""

import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

from rimewatch.alarms._messages.notify import Refusal, send

LIMIT_S = 30
#: A channel that is down must not be tried for every message.
_FAILURES_PER_RUN = 2
#: One channel's messages on one matter, by number. They go in order, and wait for one that failed
#: unless it never can succeed.
Thread = Sequence[tuple[int, Mapping[str, Any]]]


def deliver_threads(
    threads: Mapping[str, Sequence[Thread]], limit_s: float = LIMIT_S
) -> dict[int, str | None]:
    """For each message that was tried: None, or why it failed. No channel waits for another."""
    results: dict[int, str | None] = {}
    deadline = time.monotonic() + limit_s

    def serve(channel: str) -> None:
        failures = 0
        for thread in threads[channel]:
            for number, message in thread:
                if failures >= _FAILURES_PER_RUN or time.monotonic() > deadline:
                    return
                results[number] = f"no answer within the limit of {limit_s:g} s"
                results[number] = send(channel, message)
                if results[number] and not isinstance(results[number], Refusal):
                    failures += 1
                    break

    # A service that answers a byte at a time outlasts any timeout, so its thread is left behind.
    senders = [threading.Thread(target=serve, args=[channel], daemon=True) for channel in threads]
    for sender in senders:
        sender.start()
    for sender in senders:
        sender.join(max(deadline - time.monotonic(), 0))
    return dict(results)


def failure_words(channel: str, why: str) -> str:
    then = "That message is given up" if isinstance(why, Refusal) else "It is tried again"
    return f"Channel {channel}: {why}. {then}."
