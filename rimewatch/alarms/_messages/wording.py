"""A message in words."""

import re
import textwrap
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

_MOST_LINES = 30
_MOST_NAMED = 6
_SHORT_LETTERS = 500
_NOTABLE_KWH = 50
_HEADLINES = {"lost": "ended: data lost, state unknown", "corrected": "withdrawn"}
_WINDS = {
    "neighbours": "the neighbours' wind",
    "mast": "the mast's wind",
    "reanalysis": "reanalysis wind",
    "lower_bound": "its own anemometer, which read too low",
}
#: How Slack, Discord, Teams and their kin call a person or a whole channel, or hide a link.
_MENTION = re.compile(r"@(?=\w)|<(?=[!@#]|at\b|\w+:)|\](?=\()", re.IGNORECASE)
_ZERO_WIDTH_SPACE = "\u200b"


def subject_and_body(message: Mapping[str, Any]) -> tuple[str, str]:
    if message["kind"] == "outlook":
        site = " ".join(message["site"].split())
        return _harmless(f"{site}: ice is likely within three days"), _harmless(message["reason"])
    names = message.get("turbine_ids") or list(filter(None, [message["turbine_id"]]))
    place = ", ".join([message["site"], *names[:_MOST_NAMED]])
    place += f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    headline = _HEADLINES.get(message["transition"], message["transition"])
    alarm = f"{message['severity']} {message['kind']} alarm"
    subject = f"{place}: {alarm} {headline} [{message['alarm_id']}]"
    items = message.get("alarms") or [message]
    lines = [_paragraph(item) for item in items[:_MOST_LINES]]
    if further := [f"{one['turbine_id']} {one['transition']}" for one in items[_MOST_LINES:]]:
        lines.append(f"... and {len(further)} more: {', '.join(further)}.")
    if message["transition"] != "raised" and message.get("open_turbine_ids"):
        lines.append(f"Still open: {', '.join(message['open_turbine_ids'])}.")
    return _harmless(" ".join(subject.split())), _harmless("\n\n".join(lines))


def in_short(message: Mapping[str, Any]) -> str:
    """The body, for a channel that refuses the whole one."""
    items = message.get("alarms") or [message]
    names: dict[str, list[str]] = {}
    for one in items:
        names.setdefault(f"{one['kind']} {one['transition']}", []).append(one["turbine_id"])
    news = "; ".join(f"{what}: {', '.join(own)}".strip(": ") for what, own in names.items())
    said = f"The channel refused the details; see the review pages. {news}."
    return _harmless(textwrap.shorten(said, _SHORT_LETTERS, placeholder=" ..."))


def _harmless(text: str) -> str:
    return _MENTION.sub(lambda sign: sign[0] + _ZERO_WIDTH_SPACE, text)


def _paragraph(facts: Mapping[str, Any]) -> str:
    def local(stamp: str) -> str:
        zone = ZoneInfo(facts.get("timezone", "UTC"))
        return f"{datetime.fromisoformat(stamp).astimezone(zone):%Y-%m-%d %H:%M %Z}"

    began = facts.get("began_utc") or facts["raised_utc"]
    transition = facts["transition"]
    if transition in ("withdrawn", "corrected"):
        said = f"The alarm of {local(facts['raised_utc'])} is withdrawn. "
        said += "The data, as it now stands, does not bear it out."
    elif transition == "lost":
        said = f"Data lost, state unknown. What began {local(began)} can no longer be followed."
        said += _cost(facts) if facts.get("loss_kwh") is not None else ""
    elif transition == "cleared":
        length = datetime.fromisoformat(facts["cleared_utc"]) - datetime.fromisoformat(began)
        said = f"{facts['reason']} " * (facts["source"] == "pipeline")
        said += f"Cleared {local(facts['cleared_utc'])}. It began {local(began)} and lasted "
        said += f"{length.total_seconds() / 3600:,.1f} h.{_cost(facts)}"
    else:
        said = "Now critical. " * (transition == "escalated")
        said += f"{facts['reason']} It began {local(began)}."
        if "wind_source" in facts:
            said += f" Judged by {_WINDS.get(facts['wind_source'], 'its own anemometer')}."
    turbine = f"{facts['turbine_id']}: " if facts["turbine_id"] else ""
    return f"{turbine}{said} (Alarm {facts['alarm_id']})"


def _cost(facts: Mapping[str, Any]) -> str:
    if "loss_kwh" not in facts or facts["kind"] == "anemometer":
        return ""
    if facts["loss_kwh"] is not None:
        # A message that an earlier release queued has only the loss.
        cost_kwh = facts.get("cost_of_ice_kwh", facts["loss_kwh"])
        if before_kwh := facts.get("told_before_kwh"):
            return _further_cost(cost_kwh, before_kwh)
        heating_kwh = cost_kwh - facts["loss_kwh"]
        part = f", {heating_kwh / 1000:,.1f} of them while heating" * (heating_kwh >= _NOTABLE_KWH)
        return f" It cost {cost_kwh / 1000:,.1f} MWh{part}."
    if facts["possible_kwh"] is not None:
        return f" Its {facts['possible_kwh'] / 1000:,.1f} MWh may be ice, and are not counted."
    return " In hindsight, no loss is counted as ice."


def _further_cost(cost_kwh: float, before_kwh: float) -> str:
    """Of an event that earlier alarms have told of."""
    before = f"the {before_kwh / 1000:,.1f} told before"
    if cost_kwh >= _NOTABLE_KWH:
        return f" It cost {cost_kwh / 1000:,.1f} MWh, on top of {before}."
    if cost_kwh <= -_NOTABLE_KWH:
        return f" In hindsight the event cost {-cost_kwh / 1000:,.1f} less than {before}, in MWh."
    return f" It adds nothing to {before}, in MWh."
