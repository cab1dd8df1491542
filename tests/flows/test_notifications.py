import email.policy
import socket

import pandas as pd
import pytest
from aiosmtpd.controller import Controller
from made_up import DAY, drop, new_site, rimewatch, stopping_now, table, turbine

pytestmark = pytest.mark.slow
SECRET = "s3cr3t-t0ken"


@pytest.fixture
def mailbox(monkeypatch):
    received = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = Controller(Handler(), hostname="127.0.0.1", port=port)
    server.start()
    address = f"mailto://127.0.0.1:{port}?from=a@example.com&to=b@example.com"
    monkeypatch.setenv("RIMEWATCH_NOTIFY_MAIL", address)
    yield received
    server.stop()


def test_an_alarm_is_retried_delivered_once_acknowledged_and_cleared(
    tmp_path, steps, webhook, mailbox, monkeypatch
):
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", f"{webhook.url}/{SECRET}")
    site, rows = new_site(tmp_path, notifications={"channels": ["ops", "mail"]}), stopping_now()
    drop(site, "a.csv", rows[:-18])
    webhook.status = 503
    warnings = [line for outcome in steps.update(str(site.folder)) for line in outcome.warnings]
    assert warnings == ["Channel ops: the webhook answered with status 503. It is tried again."]
    _old, alarm = table(site, "FROM alarms").itertuples()
    assert [alarm.alarm_id in mail["Subject"] for mail in mailbox] == [True]

    webhook.status = 200
    rimewatch("acknowledge", site.folder, alarm.alarm_id, "--by", "Shift 2")
    drop(site, "b.csv", rows[-18:])
    steps.update(str(site.folder))
    steps.update(str(site.folder))
    told = [(message["alarm_id"], message["transition"]) for message in webhook.received]
    assert told == [(alarm.alarm_id, "raised"), (alarm.alarm_id, "cleared")]
    assert table(site, "FROM alarms")["acknowledged_by"].fillna("").tolist() == ["", "Shift 2"]
    assert set(table(site, "FROM notifications")["delivery"]) == {"sent"}
    assert not [
        path
        for path in tmp_path.rglob("*")
        if path.is_file() and SECRET.encode() in path.read_bytes()
    ]


def test_what_a_backfill_finds_is_not_sent(tmp_path, steps, webhook, monkeypatch):
    from made_up import configure

    from flows.backfill import backfill

    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url)
    told, rows = {"notifications": {"channels": ["ops"]}}, stopping_now()
    site = new_site(tmp_path, detection={"max_temperature_c": -20}, **told)
    drop(site, "a.csv", rows)
    steps.update(str(site.folder))
    configure(site, **told)
    backfill(str(site.folder), rows["timestamp"].min().date(), rows["timestamp"].max().date())
    steps.update(str(site.folder))
    assert len(table(site, "FROM alarms")) == 2
    assert webhook.received == []


def test_a_silent_turbine_raises_an_alarm_and_a_file_being_copied_waits(tmp_path, steps):
    site, rows = new_site(tmp_path), turbine(days=2)
    rows["timestamp"] += pd.Timestamp.now("UTC").floor("10min") - rows["timestamp"].max()
    drop(site, "a.csv", rows[:DAY])
    with drop(site, "b.csv", rows[DAY:]).open("a"):
        assert "still being written" in steps.update(str(site.folder))[0].notes[0]
    assert table(site, "FROM alarms WHERE cleared_utc IS NULL")["kind"].tolist() == ["no_data"]
    steps.update(str(site.folder))
    assert table(site, "FROM alarms")["cleared_utc"].notna().tolist() == [True]
