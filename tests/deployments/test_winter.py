"""La Haute Borne's iced weeks through `serve`, with all that goes wrong in operation."""

import os
import re
import subprocess
from collections import Counter
from contextlib import contextmanager

import httpx
import pandas as pd
import pytest
from books import winter as books
from made_up import (
    COMMAND,
    DAY,
    assert_same_figures,
    configure,
    drop,
    eventually,
    figures,
    new_site,
    rimewatch,
    rimewatch_process,
    table,
)

from rimewatch.alarms._messages.threads import CLOSINGS
from warehouse._books.queue import waiting
from warehouse._books.requests import request_review

pytestmark = pytest.mark.long
NAME = "Wind_turbine_name"
LINEAGE = ("run_id", "reference_version", "model_version", "event_id")
SETTINGS = {
    "defaults": {"rated_kw": 2050, "elevation_m": 411},
    "detection": {"compare": []},
    "schedules": {"update": 3600, "nightly": "", "retrain": "", "settle_seconds": 0},
}


@pytest.fixture(scope="module")
def winter(la_haute_borne_data):
    """Autumn, and then the 39 days from 27 December in 13 files, moved to end three days ago."""
    rows = pd.read_csv(la_haute_borne_data / "la_haute_borne" / "scada_2014_2015.csv.gz")
    time = pd.to_datetime(rows["Date_time"], utc=True)
    day = (time - pd.Timestamp("2014-12-27", tz="UTC")).dt.days
    shift = pd.Timestamp.now("UTC").floor("D") - pd.Timestamp("2015-02-07", tz="UTC")
    rows["Date_time"] = time + shift
    return rows[day.between(-110, -1)], [rows[day // 3 == number] for number in range(13)]


@contextmanager
def serving(site, **variables):
    (site.folder / "tasks.py").write_text("raise SystemExit('a file of the user')")
    command = [COMMAND, "serve", ".", "--port", "0"]
    options = {"env": os.environ | variables, "cwd": site.folder, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield next(
                m[1] for line in process.stdout if (m := re.search(r" at (\S+)\. Stop", line))
            )
        finally:
            process.terminate()


def test_a_winter_with_mistakes_ends_as_a_clean_one_does(tmp_path, winter, steps, webhook):
    autumn, parts = winter
    told = {"channels": ["ops"], "max_age_hours": 24 * 43, "silence_hours": 24 * 5}
    site = new_site(tmp_path / "served", notifications=told, **SETTINGS)

    def feed(name, rows):
        drop(site, name, rows)
        query = f"FROM files WHERE file_name = 'scada/{name}'"
        eventually(lambda: site.reports_path.exists() and len(table(site, query)))

    def heard(kind, transition):
        return [
            one
            for one in webhook.received
            if (one["kind"], one["transition"]) == (kind, transition)
        ]

    environment = {"RIMEWATCH_NOTIFY_OPS": webhook.url, "RIMEWATCH_HEARTBEAT_URL": webhook.url}
    with serving(site, **environment):
        feed("autumn.csv", autumn)
        for number in (0, 2, 1):
            feed(f"{number}.csv", parts[number])
        drop(site, "junk.csv", "colour\nred\n")
        feed("3.csv", pd.concat(parts[3:6]))
        feed(
            "wrong.csv",
            pd.concat(parts[4:6]).assign(P_avg=0, Ot_avg=lambda own: own["Ot_avg"] - 15),
        )
        env = {k: v for k, v in os.environ.items() if k != "PREFECT_API_URL"} | environment
        rimewatch_process("withdraw", site.folder, "wrong.csv", env=env)

        settings = site.folder / "site.toml"
        text = settings.read_text()
        settings.write_text("timezon = 1\n" + text)
        rimewatch_process("update", site.folder, env=env, status=2)
        eventually(lambda: heard("failure", "raised"))
        settings.write_text(text)
        (site.inbox("scada") / "junk.csv").unlink()
        rimewatch("turbine", site.folder, "R80790", "--rename", "R80799")
        feed("6.csv", pd.concat(parts[6:11]).replace({NAME: {"R80790": "R80799"}}))
        for number in (11, 12):
            feed(f"{number}.csv", parts[number])
        eventually(lambda: heard("failure", "cleared") and heard("refusal", "cleared"))
        assert "Serving at" in rimewatch("status", site.folder, "--check").stdout

    faults = Counter(
        (one["kind"], one["transition"]) for one in webhook.received if one["source"] == "pipeline"
    )
    assert set(faults.values()) == {1} and len(faults) == 4
    assert webhook.beats > 5
    news = [alarm for one in webhook.received for alarm in one.get("alarms", [])]
    raised = Counter(one["alarm_id"] for one in news if one["transition"] == "raised")
    closed = Counter(one["alarm_id"] for one in news if one["transition"] in CLOSINGS)
    assert len(raised) > 20 and set(raised.values()) == {1}
    assert closed == raised
    assert any(one["transition"] == "withdrawn" for one in news)
    assert len([one for one in webhook.received if "alarms" in one]) <= 25

    clean = new_site(tmp_path / "clean", **SETTINGS)
    for name, rows in (("autumn.csv", autumn), ("winter.csv", pd.concat(parts))):
        drop(clean, name, rows.replace({NAME: {"R80790": "R80799"}}))
        steps.update(str(clean.folder))
    found, expected = (figures(one, LINEAGE) for one in (site, clean))
    del found["alarms"]
    assert_same_figures(found, expected)


def posted(api, path, **options):
    """Prefect answers 503 while its SQLite file is busy, and its own client then asks again."""
    replies = []

    def is_answered():
        replies.append(api.post(path, **options))
        return replies[-1].status_code != 503

    eventually(is_answered)
    return replies[-1].raise_for_status()


def test_a_night_that_serve_schedules_keeps_the_books(tmp_path, steps):
    """A price, a late file and a decision that waits all meet a closed month."""
    schedules = {"update": 3600, "nightly": "* * * * *", "retrain": "", "settle_seconds": 0}
    site = new_site(tmp_path / "farm", **books.SETTINGS)
    drop(site, "a.csv", books.iced_rows("A"))
    steps.update(str(site.folder))
    stop = books.event_at(site, "A", "2024-02-11")
    books.undo(site, books.review(site, "fault", event_id=stop["event_id"]))
    books.close(site, books.JANUARY)
    january = books.lasting(books.statement(site, books.JANUARY))
    february_kwh = books.statement(site, books.FEBRUARY)["figures"]["loss_kwh"]

    configure(site, **books.SETTINGS | {"losses": {"price_per_mwh": 90}}, schedules=schedules)
    drop(site, "late.csv", books.clean_rows("A")[25 * DAY : 27 * DAY])
    with serving(site):
        request_review(site, "maintenance", "Desk 1", event_id=stop["event_id"])
        eventually((site.folder / "reports" / "index.html").exists)
        eventually(lambda: not waiting(site))
    after = books.statement(site, books.JANUARY)
    assert books.lasting(after) == january
    (pending,) = after["pending"]
    gone_kwh = books.taken_kwh("A", "2024-01-26", "2024-01-28")
    assert pending["old_loss_kwh"] - pending["new_loss_kwh"] == pytest.approx(gone_kwh, rel=0.02)
    assert pending["new_loss_money"] == pytest.approx(0.09 * pending["new_loss_kwh"])
    february = books.statement(site, books.FEBRUARY)["figures"]
    assert february["loss_kwh"] == pytest.approx(february_kwh - stop["loss_kwh"], rel=0.01)


def test_pauses_and_queued_backfills_outlast_a_restart(tmp_path):
    site = new_site(tmp_path / "farm", schedules={"update": 3600})
    later = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2099-01-01T00:00:00Z"}}
    request = {"parameters": {"start": "2024-01-01", "end": "2024-01-02"}, "state": later}
    with serving(site) as url, httpx.Client(base_url=f"{url}/api", timeout=60) as api:
        update, backfill = (
            api.get(f"/deployments/name/{flow}/farm").json()["id"]
            for flow in ("update", "backfill")
        )
        posted(api, f"/deployments/{update}/pause_deployment")
        queued = posted(api, f"/deployments/{backfill}/create_flow_run", json=request).json()["id"]
    with serving(site) as url, httpx.Client(base_url=f"{url}/api", timeout=60) as api:
        paused = [
            api.get(f"/deployments/name/{flow}/farm").json()["paused"]
            for flow in ("update", "nightly")
        ]
        assert paused == [True, False]
        assert api.get(f"/flow_runs/{queued}").json()["state_type"] == "SCHEDULED"
