"""Send a message about an alarm. Addresses are secrets: no error repeats any part of one."""

import logging
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from rimewatch.alarms._messages.wording import in_short, subject_and_body

_TIMEOUT_S = 10
_HEARTBEAT = "RIMEWATCH_HEARTBEAT_URL"
#: These answers are about the message. Any other failure may pass, or be mended in the address.
_REFUSING = (400, 413, 414, 422)
#: These show Markdown even in what they are given as plain text.
_ALWAYS_MARKDOWN = ("Discord", "Guilded", "Mattermost", "Zulip")


class Refusal(str):
    """Why a channel will never take a message."""


def variable_of(channel: str) -> str:
    return f"RIMEWATCH_NOTIFY_{channel.upper()}"


def wording(message: Mapping[str, Any]) -> tuple[str, str]:
    """A subject on one line, and a body."""
    return subject_and_body(message)


def send(channel: str, message: Mapping[str, Any]) -> str | None:
    """Deliver a message, and return why that failed if it did.

    An address that Apprise knows goes through it: mailto://, or a chat service's own https one.
    Any other http or https address gets the message as JSON.
    """
    address = os.environ.get(variable_of(channel), "").strip()
    if not address:
        return f"{variable_of(channel)} is not set"
    _silence_libraries()
    try:
        is_webhook = address.lower().startswith(("http://", "https://")) and not is_a_service(
            address
        )
        attempt = partial(_post if is_webhook else partial(_through_apprise, channel), address)
        failure = attempt(message, wording(message)[1])
        if isinstance(failure, Refusal):
            return attempt(_without_details(message), in_short(message))
        return failure
    except Exception as error:
        return f"the address could not be reached ({type(error).__name__})"


def _without_details(message: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys."""
    lists: dict[str, Any] = {name: [] for name, value in message.items() if isinstance(value, list)}
    return {**message, **lists, "reason": "", "shortened": True}


def _silence_libraries() -> None:
    for name in ("httpx", "httpcore", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    # Its warnings must still reach its own result, which alone tells a service's status.
    logging.getLogger("apprise").propagate = False


def is_a_service(address: str) -> bool:
    """Apprise also claims paths such as /hooks/x on any host. Those stay plain webhooks."""
    parts = urlsplit(address)
    if parts.scheme != "https":
        return False
    from apprise.plugins import url_to_dict

    on_any_host = url_to_dict(parts._replace(netloc="host.invalid").geturl())
    is_teams_workflow = "/triggers/manual/" in parts.path
    return bool(url_to_dict(address)) and (is_teams_workflow or not on_any_host)


def beat() -> str | None:
    """Tell a dead-man service that a run went well. Returns why that failed, if it did."""
    if not (address := os.environ.get(_HEARTBEAT, "").strip()):
        return None
    import httpx

    _silence_libraries()
    try:
        answer = httpx.get(address, timeout=_TIMEOUT_S)
    except Exception as error:
        return f"{_HEARTBEAT} could not be reached ({type(error).__name__})"
    return None if answer.is_success else f"{_HEARTBEAT} answered with status {answer.status_code}"


def _post(address: str, message: Mapping[str, Any], body: str) -> str | None:
    import httpx

    key = f"{message['alarm_id']}-{message['transition']}"
    if message["transition"] in ("updated", "escalated") and "message_id" in message:
        key += f"-{message['message_id']}"
    answer = httpx.post(
        address,
        json={**message, "text": f"{wording(message)[0]}: {body}"},
        headers={"Idempotency-Key": key},
        timeout=_TIMEOUT_S,
    )
    why = f"the webhook answered with status {answer.status_code}"
    return None if answer.is_success else Refusal(why) if answer.status_code in _REFUSING else why


def _through_apprise(
    channel: str, address: str, message: Mapping[str, Any], body: str
) -> str | None:
    """Apprise knows each service's limit, and cuts a longer text into several posts."""
    import apprise
    from apprise.conversion import text_to_markdown

    sender = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
    if not sender.add(address):
        return f"{variable_of(channel)} is not an address that Apprise knows"
    subject = wording(message)[0]
    for service in sender:
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            service.overflow_mode = apprise.OverflowMode.SPLIT
        is_plain = service.resolve_format(apprise.NotifyFormat.TEXT) == apprise.NotifyFormat.TEXT
        if is_plain and str(service.service_name) in _ALWAYS_MARKDOWN:
            subject = text_to_markdown(subject)
            body = text_to_markdown(body)
    # Declared as text, so that a service which shows HTML or Markdown escapes it.
    sent = sender.notify(title=subject, body=body, body_format=apprise.NotifyFormat.TEXT)
    if sent:
        return None
    statuses = re.findall(r"error=(\d{3})", " ".join(entry.message for entry in sent.logs()))
    if refusing := [status for status in statuses if int(status) in _REFUSING]:
        return Refusal(f"the service answered with status {refusing[0]}")
    return "the service did not take the message"
