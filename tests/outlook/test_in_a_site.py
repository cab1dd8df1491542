import json

import pandas as pd
import pytest
from made_up import RATED_KW, configure, drop, new_site, stopping_now, table
from made_up import rimewatch as command

import rimewatch
from deployments.schedules import plans, schedule_of
from rimewatch.site import Site
from warehouse._inbox.twins import identity_of
from warehouse._reports.day_ahead import issue_if_due, read_day_ahead

pytestmark = pytest.mark.slow
HOUR = pd.Timedelta(hours=1)


def forecast(issued, humidity_pct):
    stamps = pd.date_range(issued.floor("h"), periods=90, freq="h")
    air = {"wind_speed_ms": 8.0, "temperature_c": -5.0, "humidity_pct": humidity_pct}
    return pd.DataFrame({"issued_utc": issued, "timestamp": stamps, **air})


def test_issues_are_kept_shown_and_told_once_a_day(tmp_path, steps, webhook, monkeypatch):
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url)
    told = {"channels": ["ops"], "filters": {"ops": {"kinds": ["outlook"]}}}
    site = new_site(tmp_path, notifications=told, outlook={"message_hour": 0})
    rows = stopping_now()[:-1]
    early = rows[:-60]
    first = early["timestamp"].max() + HOUR / 6
    drop(site, "a.csv", early)
    drop(site, "a.csv", forecast(first, 99.0), "forecasts")
    drop(site, "tomorrow.csv", forecast(first + 40 * HOUR, 20.0), "forecasts")
    steps.update(str(site.folder))
    issued = table(site, "FROM icing_outlook ORDER BY timestamp")
    one_off = rimewatch.outlook(early, forecast(first, 99.0), rated_kw=RATED_KW)
    for name in ("probability", "expected_kwh", "loss_kwh", "loss_high_kwh"):
        assert issued[name].tolist() == pytest.approx(one_off[name].tolist(), rel=1e-3)

    drop(site, "b.csv", rows[-60:])
    steps.nightly(str(site.folder))
    steps.update(str(site.folder))
    kept = table(site, "FROM icing_outlook ORDER BY issued_utc, timestamp")
    assert kept["latest"].tolist() == [False] * 72 + [True] * 72
    assert kept["probability"][:72].tolist() == issued["probability"].tolist()
    assert table(site, "FROM outlook_skill")["iced_hours"].sum() >= 6
    (message,) = webhook.received
    assert "likely on 1 of 1 turbines" in message["text"]
    assert 'id="outlook"' in (site.reports_folder / "index.html").read_text(encoding="utf-8")
    assert "Net production" in message["text"]


def test_tomorrows_file_is_issued_once_from_a_forecast_that_was_renamed(tmp_path, steps):
    site = new_site(tmp_path)
    rows = stopping_now()[:-1]
    drop(site, "a.csv", rows)
    now = pd.Timestamp.now("UTC")
    said = forecast(now - HOUR, 50.0).drop(columns="issued_utc")
    unnamed = drop(site, "f.csv", said, "forecasts")
    steps.ingest(str(site.folder))
    assert issue_if_due(site, now) is None
    assert read_day_ahead(site)["status"] == "missing"

    unnamed.rename(unnamed.with_name(f"forecast-{now - 2 * HOUR:%Y%m%dT%H%M}Z.csv"))
    drop(site, f"forecast-{now - HOUR:%Y%m%dT%H%M}Z.csv", said, "forecasts")
    drop(site, f"copy-{now - HOUR:%Y-%m-%dT%H%M}00Z.csv", said, "forecasts")
    configure(site, outlook={"day_ahead_time": "00:00", "day_ahead_minutes": 15})
    site = Site.open(site.folder)
    steps.update(str(site.folder))
    read = table(site, "FROM files WHERE inbox = 'forecasts'")
    assert read["file_status"].tolist() == ["loaded", "loaded"]
    assert schedule_of(plans(site)[0], site)[-1] == {"cron": "0 0 * * *", "timezone": "UTC"}

    (path,) = (site.folder / "day-ahead").glob("*.csv")
    issued = pd.read_csv(path)
    assert issued["status"].tolist() == ["ok"] * 96
    hours = table(site, f"FROM icing_outlook WHERE timestamp::DATE = '{path.stem}'")
    assert issued["net_kwh"].sum() == pytest.approx(hours["net_kwh"].sum(), abs=5)
    shown = json.loads(command("day-ahead", site.folder, "--day", path.stem, "--json").stdout)
    assert shown["periods"] == json.loads(path.with_suffix(".json").read_text())["periods"]

    noon = pd.Timestamp(f"{path.stem} 12:00Z")
    assert issue_if_due(site, noon - 13 * HOUR) is None
    assert issue_if_due(site, noon)["status"] == "stale"
    assert issue_if_due(site, noon + 96 * HOUR)["status"] == "missing"
    pd.testing.assert_frame_equal(pd.read_csv(path), issued)


def test_a_logs_name_may_give_its_turbine_and_a_copy_is_no_new_file():
    def same(inbox, *names):
        return len({identity_of(inbox, "digest", name, ["T1", "T10"]) for name in names}) == 1

    assert not same("exclusions", "T1.csv", "T10.csv")
    assert same("exclusions", "T1.csv", "T1 - copy.csv")
    assert same("scada", "T1.csv", "T10.csv")
