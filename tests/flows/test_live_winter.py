"""La Haute Borne's iciest week as it happens, on a controlled clock, with outages and bad files."""

import random
from collections import Counter

import pandas as pd
import pytest
import time_machine
from made_up import drop, new_site, table

pytestmark = pytest.mark.long
BEGIN = pd.Timestamp("2014-12-27 06:00", tz="UTC")
END = pd.Timestamp("2015-01-03 18:00", tz="UTC")
SETTINGS = {
    "defaults": {"rated_kw": 2050, "elevation_m": 411},
    "detection": {"compare": []},
    "schedules": {"settle_seconds": 0},
    "notifications": {"channels": ["ops"], "max_age_hours": 48},
}
NAME = "Wind_turbine_name"


def news(webhook):
    return [alarm for message in webhook.received for alarm in message.get("alarms", [])]


@pytest.mark.parametrize("seed", [0])
def test_a_live_winter(la_haute_borne_data, tmp_path, steps, webhook, monkeypatch, seed):
    chance = random.Random(seed)
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url)
    rows = pd.read_csv(la_haute_borne_data / "la_haute_borne" / "scada_2014_2015.csv.gz")
    time = pd.to_datetime(rows["Date_time"], utc=True)
    site = new_site(tmp_path / "farm", **SETTINGS)
    sent_until = BEGIN - pd.Timedelta(days=110)
    now = BEGIN
    mishaps = dict(zip(chance.sample(range(2, 20, 3), 5), range(5), strict=True))
    to_mend = []

    def update():
        clock.move_to(now.to_pydatetime())
        steps.update(str(site.folder))
        if webhook.status == 200:
            told = {one["alarm_id"] for one in news(webhook) if one["severity"] == "critical"}
            query = f"FROM alarms WHERE severity = 'critical' AND raised_utc > '{BEGIN:%F %T}'"
            still_open = table(site, f"{query} AND cleared_utc IS NULL")["alarm_id"]
            assert set(still_open) <= told

    with time_machine.travel(now.to_pydatetime()) as clock:
        for number in range(100):
            clock.move_to(now.to_pydatetime())
            fresh = rows[time.between(sent_until, now, "left")]
            while to_mend:
                to_mend.pop().unlink()
            webhook.status = 200
            match mishaps.get(number):
                case 0:
                    to_mend.append(drop(site, "junk.csv", "colour\nred\n"))
                case 1:
                    in_mw = fresh.assign(P_avg=fresh["P_avg"] / 1000)
                    to_mend.append(drop(site, "mw.csv", in_mw))
                case 2:
                    webhook.status = 503
                case 3:
                    (site.folder / "queue").mkdir(exist_ok=True)
                    (site.folder / "queue" / "empty.json").touch()
                    to_mend.append(site.folder / "queue" / "set-aside" / "empty.json")
                case 4:
                    # Server and feed are down, and only the server returns.
                    now += pd.Timedelta(hours=31)
                    update()
                    silent = [one for one in news(webhook) if one["kind"] == "no_data"]
                    assert len(silent) == 4
                    fresh = rows[time.between(sent_until, now, "left")]
            drop(site, f"{number}.csv", fresh)
            sent_until = now
            update()
            if now > END:
                break
            now += pd.Timedelta(hours=chance.choice([4, 5, 6]))

    faults = [one for one in webhook.received if one["source"] == "pipeline"]
    assert Counter((one["kind"], one["transition"]) for one in faults) == {
        (kind, transition): count
        for kind, count in (("refusal", 2), ("failure", 1))
        for transition in ("raised", "cleared")
    }
    each = Counter((one["alarm_id"], one["transition"]) for one in news(webhook))
    assert set(each.values()) == {1}

    of_rotor = [one for one in news(webhook) if one["kind"] in ("reduced", "standstill")]
    closings = [one for one in of_rotor if one["transition"] in ("cleared", "lost")]
    told_kwh = sum(one["cost_of_ice_kwh"] or 0 for one in closings)
    events = table(site, f"FROM icing_events WHERE start_utc > '{BEGIN:%F %T}'")
    assert told_kwh == pytest.approx(events["cost_of_ice_kwh"].sum(), rel=0.01)
    assert events["cost_of_ice_kwh"].sum() > 50_000
    assert not [one for one in of_rotor if " 0 kW were expected" in one["reason"]]
