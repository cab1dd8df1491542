"""Threads, wording and delivery, with no warehouse."""

import socket
from datetime import datetime, timedelta

import numpy as np
import pytest

from rimewatch.alarms._messages.delivery import deliver_threads
from rimewatch.alarms._messages.notify import Refusal, is_a_service, send, wording
from rimewatch.alarms._messages.threads import CLOSINGS, News, bundles_due, thread_for
from rimewatch.settings.operation import NotificationSettings

START = datetime(2024, 1, 1)


def facts(name, turbine, transition, raised_h, cleared_h, severity="warning"):
    raised, cleared = (f"{START + timedelta(hours=h):%FT%TZ}" for h in (raised_h, cleared_h))
    return {
        "site": "Farm <!channel>",
        "alarm_id": name,
        "turbine_id": turbine,
        "transition": transition,
        "source": "scada",
        "kind": "standstill",
        "severity": severity,
        "raised_utc": raised,
        "cleared_utc": cleared if transition in CLOSINGS else None,
        "reason": "Iced.",
        "wind_source": "neighbours",
        "loss_kwh": 12_340,
    }


def messages(alarms, group_hours=6, severity="warning"):
    """Each alarm is a turbine, and the hours at which it is raised and cleared."""
    history = []
    sent = []
    for hour in range(max(last for _, _, last in alarms) + 1):
        now = START + timedelta(hours=hour)
        for name, (turbine, first, last) in enumerate(alarms):
            if hour in (first, last):
                own = facts(
                    str(name),
                    turbine,
                    "raised" if hour == first else "cleared",
                    first,
                    last,
                    severity,
                )
                news = News(len(history), "ops", own, now)
                news.thread_id = thread_for(news, history, group_hours)
                history.append(news)
        for numbers, message in list(bundles_due(history, now, now, group_hours)):
            sent.append(message | {"hour": hour})
            for number in numbers:
                history[number].is_bundled = True
    return sent


def test_turbines_that_ice_together_share_a_thread():
    storm = [("A", 0, 20), ("B", 1, 19), ("C", 2, 21)]
    sent = messages(storm)
    assert [(one["alarm_id"], one["transition"]) for one in sent] == [
        ("0", "raised"),
        ("0", "updated"),
        ("0", "cleared"),
    ]
    assert len(messages(storm, group_hours=0)) == 6
    assert "neighbours' wind" in wording(sent[0])[1]
    subject, body = wording(sent[-1])
    assert "began 2024-01-01 02:00 UTC and lasted 19.0 h. It cost 12.3 MWh" in body
    assert "<!channel" not in subject


@pytest.mark.parametrize("seed", range(10))
def test_every_alarm_and_every_thread_opens_once_and_closes_once(seed):
    random = np.random.default_rng(seed)
    starts = random.integers(0, 300, 20).tolist()
    sent = messages(
        [(f"T{n % 4}", at, at + int(random.integers(1, 30))) for n, at in enumerate(starts)]
    )
    for told in (sent, [alarm for message in sent for alarm in message["alarms"]]):
        for name in {one["alarm_id"] for one in told}:
            own = [one["transition"] for one in told if one["alarm_id"] == name]
            assert [word for word in own if word != "updated"] == ["raised", "cleared"]


def test_a_channel_filters_by_kind_and_severity():
    only = {"ops": {"kinds": ["standstill", "reduced"], "min_severity": "critical"}}
    settings = NotificationSettings(channels=["ops", "all"], filters=only)
    cases = [
        ("ops", "standstill", "critical"),
        ("ops", "reduced", "warning"),
        ("ops", "failure", "critical"),
        ("all", "drift", "notice"),
    ]
    assert [settings._admits(*case) for case in cases] == [True, False, False, True]


def test_chat_services_addresses_are_told_from_plain_webhooks():
    """Only parsed: nothing is sent."""
    assert is_a_service(f"https://discord.com/api/webhooks/{'1' * 18}/{'a' * 64}")
    assert is_a_service("https://hooks.slack.com/services/T00000000/B00000000/" + "x" * 24)
    assert not is_a_service("https://example.com/hooks/abc")


@pytest.mark.parametrize("scheme", ["http", "json"])
def test_a_redirect_is_no_delivery(webhook, monkeypatch, scheme):
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url.replace("http", scheme))
    webhook.status = 302
    assert send("ops", facts("0", "A", "raised", 0, 1))
    assert webhook.beats == 0


def test_a_channel_that_hangs_delays_no_other_and_ends_at_the_limit(webhook, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        monkeypatch.setenv("RIMEWATCH_NOTIFY_MUTE", f"http://127.0.0.1:{mute.getsockname()[1]}")
        monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url)
        message = facts("0", "A", "raised", 0, 1)
        results = deliver_threads({"mute": [[(1, message)]], "ops": [[(2, message)]]}, limit_s=3)
    assert results == {1: "no answer within the limit of 3 s", 2: None}


@pytest.mark.parametrize("seed", range(5))
def test_a_critical_alarm_never_waits(seed):
    starts = np.random.default_rng(seed).integers(0, 100, 20).tolist()
    alarms = [(f"T{n % 4}", at, at + 9) for n, at in enumerate(starts)]
    told_at = {
        int(one["alarm_id"]): message["hour"]
        for message in messages(alarms, severity="critical")
        for one in message["alarms"]
        if one["transition"] == "raised"
    }
    assert told_at == dict(enumerate(starts))


def storm(count, name="T"):
    items = [facts(f"{n:012}", f"{name}{n}", "raised", 0, 1) for n in range(count)]
    items = [one | {"reason": "The turbine has probably stopped for ice. " * 4} for one in items]
    return items[0] | {"alarms": items, "turbine_ids": [one["turbine_id"] for one in items]}


def test_discord_gets_posts_within_its_limit_and_names_as_text(webhook, monkeypatch):
    from apprise.plugins.discord import NotifyDiscord

    monkeypatch.setattr(NotifyDiscord, "notify_url", webhook.url)
    monkeypatch.setattr(NotifyDiscord, "request_rate_per_sec", 0)
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", f"discord://{'1' * 18}/{'a' * 64}")
    assert send("ops", storm(40, name="**T_[x](y)")) is None
    posts = [post["content"] for post in webhook.received]
    assert len(posts) > 1 and max(map(len, posts)) <= 2000
    whole = "".join(posts)
    assert "**" not in whole and "](" not in whole and ")39" in whole


@pytest.mark.parametrize("scheme", ["http", "json"])
def test_a_refused_message_is_shortened_or_given_up_and_blocks_nothing(
    webhook, monkeypatch, scheme
):
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url.replace("http", scheme))
    webhook.most_bytes = 2000
    assert send("ops", storm(20)) is None
    assert "T18, T19." in str(webhook.received)
    webhook.most_bytes = 10
    results = deliver_threads({"ops": [[(1, storm(2)), (2, storm(1))]]})
    assert [type(why) for why in results.values()] == [Refusal, Refusal]
