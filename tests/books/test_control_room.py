"""The pages that stay open: what they say of now, and how they renew themselves."""

import html
import re
from datetime import date

import httpx
import numpy as np
import pandas as pd
import pytest
from books.browser import browser, served
from made_up import (
    configure,
    copy_site,
    drop,
    eventually,
    iced_turbine,
    new_site,
    rimewatch,
    settings,
    stopping_now,
    table,
)
from playwright.sync_api import expect

from rimewatch.report._html.evidence import listed_evidence
from rimewatch_web._pages.farm_map import farm_map
from rimewatch_web._pages.period import Choice
from rimewatch_web._pages.present import alarm_list
from warehouse._books.queue import waiting
from warehouse._db.lock import write_lock

slow = pytest.mark.slow
NAME = "A/<1> & co"
FIELDS = ("token", "alarm_id")
DAYS = "from=2024-01-05&to=2024-02-20"


@pytest.fixture
def iced(built_once, steps, tmp_path):
    """Data until 3 h ago. One turbine stands iced, and B fell silent a day before, iced too."""

    def build(folder):
        site = new_site(folder)
        rows = stopping_now()[:-18]
        rows.loc[rows.index[-6:], "temperature_c"] -= 2
        drop(site, "a.csv", rows.assign(turbine_id=NAME))
        earlier = rows["timestamp"] - pd.Timedelta(days=1)
        drop(site, "b.csv", stopping_now()[:-18].assign(turbine_id="B", timestamp=earlier))
        hours = pd.date_range(pd.Timestamp.now("UTC").floor("h"), periods=48, freq="h")
        air_c = np.where(np.arange(48) < 30, -4, 2)
        forecast = {"timestamp": hours, "temperature_c": air_c, "wind_speed_ms": 8}
        forecast |= {"issued_utc": hours[0], "humidity_pct": 90}
        drop(site, "forecast.csv", pd.DataFrame(forecast), "forecasts")
        steps.update(str(folder))

    return copy_site(built_once("iced now", build), tmp_path / "farm")


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def test_critical_alarms_are_not_cut_for_newer_ones_and_a_cut_is_counted():
    severities = ["critical"] * 20 + ["notice"] * 40 + ["warning"] * 60
    alarms = [
        {"severity": severity, "raised_utc": at, "seen_by": None}
        for at, severity in enumerate(severities)
    ]
    listed = alarm_list(alarms, 8)
    assert [alarm["raised_utc"] for alarm in listed.shown] == list(range(19, -1, -1))
    assert listed.left_out == {"warning": 60, "notice": 40}


def test_the_map_keeps_north_up_and_distances_true_across_the_date_line():
    # At 60° north, a degree of longitude is half a degree of latitude.
    places = {"W": (60, 179.98), "E": (60, -179.98), "N": (60.01, 180)}
    given = {name: {"latitude": at[0], "longitude": at[1]} for name, at in places.items()}
    turbines = {name: {"turbine_id": name, "state": "clear"} for name in [*places, "X"]}
    found = farm_map(turbines, settings(turbines=given))
    spots = [(own["left"], own["top"]) for own in found.placed]
    assert np.allclose(spots, [(0, 100), (100, 100), (50, 0)])
    assert (found.width_m, found.height_ratio) == pytest.approx((2224, 0.5), rel=0.01)
    assert [own["turbine_id"] for own in found.unplaced] == ["X"]


def test_one_chosen_end_never_reverses_the_period():
    usual = (date(2024, 7, 1), date(2024, 12, 1))
    assert Choice(last=date(2020, 1, 1)).within(usual) == (date(2020, 1, 1),) * 2
    assert Choice(first=date(2030, 1, 1)).within(usual) == (date(2030, 1, 1),) * 2


def test_evidence_is_listed_by_episode_and_loses_no_word():
    stop = ["Unmarked stop of 3.5 h.", "It began at -0.4 °C.", "For ice: a; b."]
    shortfall = ["Deep shortfall of 17.0 h.", "The likeliest other cause is wake (3 %)."]
    wind = "83 % of the loss rests on the mast's wind."
    found = listed_evidence(" ".join(["Reviewed.", *stop, *shortfall, wind]))
    assert (found.episodes, found.remarks) == ([stop, shortfall], ["Reviewed.", wind])


@slow
def test_an_alarm_shows_the_present_and_a_silent_turbine_is_unknown(iced):
    event = table(iced, "FROM icing_events WHERE turbine_id != 'B' ORDER BY start_utc").iloc[-1]
    stopped = stopping_now().index[-72:-18]
    taken_mwh = iced_turbine()[0].loc[stopped, "power_kw"].sum() / 6000
    thaw = table(iced, "FROM icing_outlook WHERE temperature_c > 0")["timestamp"].min()
    with served(iced) as url, httpx.Client(base_url=url, timeout=30) as client:
        text = client.get("/sites/farm").text
        said = words(text)
        assert f"Iced now1{NAME}. Unknown: B." in said
        assert re.search(r"power 0 kW of [\d,]+ expected, wind [\d.]+ m/s, air -7.0 °C", said)
        assert "Its present state is unknown" in said and "safe" not in said.split("@media")[-1]
        costs = [float(mwh) for mwh in re.findall(r"Cost so far: ([\d.]+) MWh", said)]
        assert costs[0] == pytest.approx(taken_mwh, rel=0.05)
        assert f"above 0 °C at {thaw:%H:%M UTC on %a %d %b}" in said
        assert f'events/{event["event_id"]}">Its event' in text

        turbine = client.get("/sites/farm/turbine", params={"id": NAME}).text
        assert "Iced, critical" in turbine and "<1>" not in turbine
        assert all(f'id="{part}"' in turbine for part in ("recent", "curve", "sensors", "events"))
        with write_lock(iced):
            assert 'id="curve"' in client.get("/sites/farm/turbine", params={"id": NAME}).text
            assert "data-waiting>A run" in client.get("/sites/farm/turbine?id=B").text
        assert client.get("/sites/farm/turbine?id=C").status_code == 404

        form = {name: re.search(f'name="{name}" value="(.+?)"', text)[1] for name in FIELDS}
        unsigned = client.post("/sites/farm/acknowledge", data=form)
        assert "Who are you?" in unsigned.text and not waiting(iced)
        signed = form | {"by": "Desk", "back": "//elsewhere.example"}
        assert client.post("/sites/farm/acknowledge", data=signed).headers["location"] == (
            "/sites/farm"
        )


@slow
def test_every_link_keeps_the_period_and_the_picture_opens_every_event(books):
    with served(books) as url, httpx.Client(base_url=url, timeout=30) as client:
        text = client.get(f"/sites/farm?{DAYS}").text
        drawn = re.findall(r'class="look-\w+" href="[^"]*/events/(\w+)', text)
        within = table(books, "FROM live_events WHERE start_utc < '2024-02-21'")["event_id"]
        assert len(drawn) >= 5 and sorted(drawn) == sorted(within)
        for path in ("?", "/queue?", "/reviews?", "/turbine?id=A&", f"/events/{drawn[0]}?"):
            markup = client.get(f"/sites/farm{path}{DAYS}").text
            links = re.findall(r'<a [^>]*href="(/[^"]*)"', html.unescape(markup))
            of_own_days = r"/audit\?event|from=2023-|from=2024-01-01"
            assert [one for one in links if not re.search(f"{DAYS}|{of_own_days}", one)] == []
        for query in ("from=2024-02-01&to=2024-01-01", "from=soon", "to=9999-01-01"):
            answer = client.get(f"/sites/farm?{query}")
            assert answer.status_code == 400 and 'id="season-loss"' in answer.text
        empty = client.get("/sites/farm/turbine?id=A&from=2001-01-01&to=2001-01-02")
        assert empty.status_code == 200


@slow
def test_an_open_page_renews_itself_and_says_when_it_cannot(iced):
    with browser("", name="") as window:
        page = window.new_page()
        page.clock.install()

        def wait_for_renewal(selector, text):
            def is_there():
                page.clock.run_for(31_000)
                return text in " ".join(page.locator(selector).all_inner_texts())

            eventually(is_there)

        with served(iced) as url:
            page.goto(f"{url}/sites/farm?{DAYS}")
            page.fill("#now [name=by]", "Desk 1")
            page.click("text=Acknowledge >> nth=0")
            expect(page.locator("#now")).to_contain_text("Seen by Desk 1")
            assert page.url.endswith(DAYS)
            expect(page.locator("#queued")).to_have_count(0)
            alarm_id = table(iced, "FROM alarms WHERE acknowledged_by NOTNULL")["alarm_id"].item()
            again = rimewatch("acknowledge", iced.folder, alarm_id, "--by", "Desk 2").stdout
            assert "before, by Desk 1" in again

            page.fill("#now [name=by]", "Half a na")
            configure(iced, notifications={"silence_hours": 1})
            wait_for_renewal("#iced", "Unknown")
            page.keyboard.type("me")
            assert page.input_value("#now [name=by]") == "Half a name"
            (iced.folder / "site.toml").write_text("nonsense")
            wait_for_renewal("main", "not valid TOML")
            configure(iced)
            wait_for_renewal("#iced", "1")
            expect(page.locator("#outlook .main-svg").first).to_be_visible()
        wait_for_renewal("#notices", "out of date")
