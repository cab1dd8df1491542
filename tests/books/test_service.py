"""Many sites behind one address: the portfolio, the API and the metrics."""

import json
import re

import httpx
import pytest
from books.browser import served
from made_up import (
    configure,
    copy_site,
    drop,
    iced_turbine,
    new_site,
    rimewatch,
    table,
)
from prometheus_client.parser import text_string_to_metric_families

from rimewatch import InputError, open_site
from rimewatch.site._upkeep.address import addresses
from rimewatch_web._server.guard import PASSWORD, TOKENS

slow = pytest.mark.slow


def test_namesakes_keep_their_addresses_in_any_order(tmp_path):
    folders = [tmp_path / name for name in ("farm-3", "north/farm", "south/farm", "east/Farm")]
    for folder in folders:
        folder.mkdir(parents=True)
    first = addresses(folders)
    assert list(first) == ["farm-3", "farm", "farm-4", "farm-5"]
    assert addresses(folders[::-1]) == first
    assert addresses(folders[2:3]) == {"farm-4": folders[2]}


@slow
def test_the_api_gives_the_statement_and_every_row_once(books):
    events = table(books, "FROM icing_events")
    with served(books) as url, httpx.Client(base_url=url, timeout=30) as client:
        path, found = "/api/v1/sites/farm/events?limit=2", []
        while path:
            page = client.get(path).json()
            found += page["items"]
            path = page["next"]
        assert len(events) > 2 and page["total"] == len(found)
        assert sorted(one["event_id"] for one in found) == sorted(events["event_id"])
        chosen = {"from": "2024-02-11", "to": "2024-02-11", "turbine": "A"}
        (one,) = client.get("/api/v1/sites/farm/events", params=chosen).json()["items"]
        assert one["start_utc"] < "2024-02-11T12" < one["end_utc"] and one["end_utc"].endswith("Z")

        losses = client.get("/api/v1/sites/farm/losses?from=2024-01-10&to=2024-02-20").json()
        days = ["--from", "2024-01-10", "--to", "2024-02-20", "--json"]
        stated = json.loads(rimewatch("statement", books.folder, *days).stdout)
        assert losses["figures"] == stated["figures"]
        whole = client.get("/api/v1/sites/farm/losses").json()["figures"]["loss_kwh"]
        assert whole == pytest.approx(table(books, "FROM icing_loss_daily")["loss_kwh"].sum())
        assert client.get("/api/v1/sites/farm/outlook").json()["items"] == []
        assert client.get("/api/v1/sites/farm/alarms?open=true").json()["total"] == len(
            table(books, "FROM alarms WHERE cleared_utc IS NULL")
        )
        for path, status in {
            "nowhere/events": 404,
            "farm/events?turbine=Z'": 400,
            "farm/alarms?to=9999-12-31": 400,
            "farm/losses?from=2024-02-01&to=2024-01-01": 400,
        }.items():
            refusal = client.get(f"/api/v1/sites/{path}")
            assert (refusal.status_code, list(refusal.json())) == (status, ["detail"])


@slow
def test_a_token_reads_the_api_and_nothing_else(site, monkeypatch):
    monkeypatch.setenv(PASSWORD, "password")
    monkeypatch.setenv(TOKENS, "one, two")
    with served(site) as url, httpx.Client(base_url=url, timeout=30) as client:

        def status(path, token, method="GET"):
            headers = {"Authorization": f"Bearer {token}"}
            return client.request(method, path, headers=headers).status_code

        document = client.get("/openapi.json", auth=("Desk", "password")).json()
        paths = [path.replace("{site}", "farm") for path in document["paths"]]
        assert len(paths) == 8
        for path in paths:
            assert status(path, "two") == 200
            assert status(path, "password") == (200 if path == "/healthz" else 401)
        assert status("/sites/farm", "one") == status("/sites/farm/undo", "one", "POST") == 401


@slow
def test_a_broken_site_shows_as_such_and_spoils_no_total(site, steps, tmp_path):
    lost_mwh = table(site, "FROM icing_loss_monthly")["cost_of_ice_kwh"].sum() / 1000
    other = copy_site(site.folder, tmp_path / "swedish")
    configure(other, name="Norr", losses={"price_per_mwh": 500, "currency": "SEK"})
    drop(other, "odd.csv", "colour\nred\n")
    steps.update(str(other.folder))
    broken = new_site(tmp_path / "broken")
    (broken.folder / "site.toml").write_text("nonsense")
    with served(site, other, broken) as url, httpx.Client(base_url=url, timeout=30) as client:
        samples = {
            (sample.name, sample.labels["site"]): sample.value
            for family in text_string_to_metric_families(client.get("/metrics").text)
            for sample in family.samples
        }
        entries = client.get("/api/v1/sites").json()["items"]
        text = client.get("/").text
        no_report = client.get("/statement?from=2024-02-01&to=2024-02-29")
        reversed_period = client.get("/?from=2024-02-01&to=2024-01-01").text
    assert [samples["rimewatch_site_up", name] for name in ("farm", "broken")] == [1, 0]
    assert [samples["rimewatch_refused_files", name] for name in ("farm", "swedish")] == [0, 1]
    assert samples["rimewatch_data_age_seconds", "farm"] > 300 * 86_400
    assert "not valid TOML" in entries[2]["problems"][0]
    assert f'id="total">{2 * lost_mwh:,.1f}<' in text and "in no total: broken" in text
    amounts = dict(re.findall(r"In (\w+)<b>([\d,]+)<", text))
    assert amounts == {"EUR": f"{50 * lost_mwh:,.0f}", "SEK": f"{500 * lost_mwh:,.0f}"}
    assert no_report.status_code == 503 and "Cannot read broken" in no_report.text
    assert reversed_period.count("before it starts") == 1 and 'id="total"' in reversed_period


@slow
def test_a_sites_tables_as_frames(site):
    opened = open_site(site.folder)
    assert opened.icing_events["start_utc"].dt.strftime("%F %Z").tolist() == ["2024-02-03 UTC"]
    assert opened["icing_loss_daily"]["loss_kwh"].sum() == pytest.approx(
        iced_turbine()[1], rel=0.05
    )
    assert "icing_loss_monthly" in opened._repr_html_()
    with pytest.raises(InputError, match="icing_events"):
        opened.table("events; DROP")
