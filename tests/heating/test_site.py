"""The command, the page, the owner's report and the alarm, on one site whose log marks heating."""

import json

import pandas as pd
import pytest
from fastapi.testclient import TestClient
from made_up import DAY, START, chill, drop, new_site, rimewatch, scale_power, table, turbine

from rimewatch_web._server.app import create_app
from rimewatch_web._server.guard import Guard
from warehouse._db.lock import write_lock

pytestmark = pytest.mark.slow
PERIOD = ("--from", "2024-01-31", "--to", "2024-02-09")
ICE = (33 * DAY + 72, 36 * DAY + 72)


def at(row):
    return START + pd.Timedelta(minutes=10 * row)


@pytest.fixture(scope="module")
def heated(prefect_api, tmp_path_factory):
    """B stands for three days, and the heated A makes half. An update cuts the ice in two."""
    from flows import steps

    site = new_site(tmp_path_factory.mktemp("heated") / "farm", losses={"price_per_mwh": 100})
    own, other = (chill(turbine(seed=n, turbine_id="AB"[n]), 30 * DAY, None) for n in range(2))
    gain_kwh = scale_power(own, *ICE, 0.5)
    scale_power(other, *ICE, 0)
    rows = pd.concat([own, other])
    start, end = at(ICE[0] + DAY), at(ICE[1])
    log = {"turbine_id": ["A"], "start": [start], "end": [end], "message": ["Blade heating"]}
    drop(site, "log.csv", pd.DataFrame(log), "events")
    early = rows["timestamp"] < at(ICE[0] + DAY + 9)
    drop(site, "a.csv", rows[early])
    steps.update(str(site.folder))
    drop(site, "b.csv", rows[~early])
    steps.nightly(str(site.folder))
    return site, gain_kwh


def test_the_page_answers_from_the_nightly_run_while_the_warehouse_is_held(heated):
    site, gain_kwh = heated
    app = create_app([site.folder], Guard("127.0.0.1"))
    (served,) = app.state.sites.values()
    with write_lock(site):
        page = TestClient(app, "http://127.0.0.1").get(f"{served.url}/heating")
    served.stop()
    assert f"The heating gained {gain_kwh // 1000:.0f}." in page.text


def test_the_command_gives_the_gain_and_a_pdf(heated, tmp_path):
    site, gain_kwh = heated
    plain = json.loads(rimewatch("heating", site.folder, *PERIOD, "--json").stdout)
    (own,) = plain["turbines"]
    assert own["gain_kwh"] == pytest.approx(gain_kwh, rel=0.02)
    assert own["net_gain_kwh"] is None
    options = ("--heater-kw", "50", "--warranted-pct", "80", "--out", tmp_path / "claim.pdf")
    stated = json.loads(rimewatch("heating", site.folder, *PERIOD, *options, "--json").stdout)
    assert stated["turbines"][0]["net_gain_kwh"] == pytest.approx(own["gain_kwh"] - 50 * 48)
    assert stated["turbines"][0]["warranty"] == "missed"
    assert (tmp_path / "claim.pdf").read_bytes().startswith(b"%PDF")
    refused = rimewatch("heating", site.folder, *PERIOD, "--warranted-pct", "120", status=2)
    assert "--warranted-pct is 120" in refused.stderr


def test_the_owners_report_has_a_line_for_each_farm(heated, iced_site, tmp_path):
    out = tmp_path / "report.html"
    rimewatch("statement", heated[0].folder, iced_site.folder, *PERIOD, "--out", out)
    assert "The heating gained" in out.read_text()
    assert "A payback needs" in out.read_text()


def test_the_alarm_is_at_its_time_although_an_update_cut_its_hours(heated):
    found = table(heated[0], "SELECT turbine_id, raised_utc FROM alarms WHERE kind = 'heating'")
    assert found.values.tolist() == [["A", at(ICE[0] + DAY + 18).tz_localize(None)]]
