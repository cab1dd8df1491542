"""Send a message about an alarm. Addresses are secrets: no error repeats any part of one."""

import logging
import os
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from rimewatch.alarms._messages.wording import subject_and_body

_TIMEOUT_S = 10
_HEARTBEAT = "RIMEWATCH_HEARTBEAT_URL"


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
        return (
            _post(address, message) if is_webhook else _through_apprise(channel, address, message)
        )
    except Exception as error:
        return f"the address could not be reached ({type(error).__name__})"


def _silence_libraries() -> None:
    for name in ("apprise", "httpx", "httpcore", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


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


def _post(address: str, message: Mapping[str, Any]) -> str | None:
    import httpx

    key = f"{message['alarm_id']}-{message['transition']}"
    if message["transition"] in ("updated", "escalated") and "message_id" in message:
        key += f"-{message['message_id']}"
    answer = httpx.post(
        address,
        json={**message, "text": ": ".join(wording(message))},
        headers={"Idempotency-Key": key},
        timeout=_TIMEOUT_S,
    )
    return None if answer.is_success else f"the webhook answered with status {answer.status_code}"


def _through_apprise(channel: str, address: str, message: Mapping[str, Any]) -> str | None:
    import apprise

    sender = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
    if not sender.add(address):
        return f"{variable_of(channel)} is not an address that Apprise knows"
    subject, body = wording(message)
    # Declared as text, so that a service which shows HTML escapes it.
    sent = sender.notify(title=subject, body=body, body_format=apprise.NotifyFormat.TEXT)
    return None if sent else "the service did not take the message"
