"""The pages, over HTTP and in a browser."""

import re

import httpx
import pytest
from books.browser import browser, served
from made_up import eventually, new_site, table
from playwright.sync_api import expect

from rimewatch.errors import InputError
from rimewatch_web._server.guard import PASSWORD, Guard
from warehouse._db.lock import write_lock

pytestmark = pytest.mark.slow
PAGES = ("", "/alarms", "/queue", "/reviews", "/months", "/restatements", "/backfill")


def decision(client, site, **more):
    event_id = table(site, "FROM icing_events")["event_id"].item()
    text = client.get(f"/sites/farm/events/{event_id}").text
    assert "Plotly.newPlot" in text
    token = re.search(r'name="token" value="([^"]+)"', text)[1]
    return {"token": token, "event_id": event_id, "cause": "fault", **more}


def test_pages_stay_up_during_a_run_and_a_review_made_then_is_applied_after_it(site, tmp_path):
    with (
        served(site, new_site(tmp_path / "empty")) as url,
        httpx.Client(base_url=url, timeout=30) as client,
    ):
        with write_lock(site):
            assert "Nothing is published yet" in client.get("/").text
            assert [client.get(f"/sites/farm{path}").status_code for path in PAGES] == [200] * 7
            form = decision(client, site, by="<i>Desk</i>")
            assert client.post("/sites/farm/reviews", data=form).status_code == 303
            assert "1 decision is saved" in client.get("/sites/farm").text
        eventually(lambda: table(site, "FROM icing_events").empty)
        assert "&lt;i&gt;Desk" in client.get("/sites/farm/reviews").text
        assert client.get("/sites/farm/statement?from=2024-13-01&to=x").status_code == 400


def test_other_sites_pages_foreign_hosts_and_strangers_are_refused(site, monkeypatch):
    with pytest.raises(InputError, match=PASSWORD):
        Guard("0.0.0.0")
    monkeypatch.setenv(PASSWORD, "pässword")
    with (
        served(site) as url,
        httpx.Client(base_url=url, auth=("Desk 7", "pässword"), timeout=30) as client,
    ):
        form = decision(client, site, by="somebody else")

        def status(data=form, **options):
            return client.post("/sites/farm/reviews", data=data, **options).status_code

        assert status(auth=("Desk 7", "wrong")) == 401
        assert status(headers={"Host": "rebound.example"}) == 400
        assert status(headers={"Origin": "http://other.example"}) == 403
        assert status(form | {"token": "guess"}) == 403
        assert not list(site.folder.glob("queue/*"))
        assert status() == 303
        eventually(lambda: len(table(site, "FROM reviews")))
    assert table(site, "FROM reviews")["reviewed_by"].tolist() == ["Desk 7"]


@pytest.mark.long
@pytest.mark.xdist_group("tutorial")
def test_a_months_end_at_la_haute_borne_in_a_browser(tutorial_site):
    site = tutorial_site
    largest = table(site, "FROM icing_events ORDER BY loss_kwh DESC").iloc[0]
    winter_kwh = table(site, "FROM icing_loss_season WHERE season = '2014-07-01'")["loss_kwh"].sum()
    with served(site) as url, browser(url, viewport={"width": 390, "height": 800}) as window:
        page = window.new_page()
        trouble = []
        page.on(
            "request",
            lambda sent: sent.url.startswith((url, "data:", "blob:")) or trouble.append(sent.url),
        )

        def visit(path):
            page.goto(f"{url}/sites/lhb{path}")
            assert page.evaluate("() => document.documentElement.scrollWidth") == 390

        def expect_winter(kwh):
            visit("?from=2014-07-01&to=2015-06-30")
            expect(page.locator("#season-loss")).to_have_text(f"{kwh / 1000:,.1f}")

        for path in PAGES:
            visit(path)
        expect_winter(winter_kwh)
        visit(f"/events/{largest['event_id']}")
        page.wait_for_selector("#event .main-svg")
        with page.expect_navigation():
            page.keyboard.press("f")
        assert "/events/" in page.url and largest["event_id"] not in page.url
        expect_winter(winter_kwh - largest["loss_kwh"])
        visit("/reviews")
        page.click("text=Undo")
        expect_winter(winter_kwh)

        visit("/months")
        page.click("#month-2014-12 button")
        expect(page.locator("#month-2014-12")).to_contain_text("Closed by")
        visit("/months")
        with page.expect_download() as download:
            page.click("#month-2014-12 >> text=PDF")
        assert download.value.path().read_bytes().startswith(b"%PDF")

        visit("/backfill")
        page.fill("[name=from]", "2014-12-01")
        page.fill("[name=to]", "2014-12-31")
        page.click("button.main")
        expect(page.locator("#output")).to_contain_text("0 days of 0 turbines would change")
    assert trouble == []
