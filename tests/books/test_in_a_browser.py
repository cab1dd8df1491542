"""An asset manager's slips and second thoughts, in Chromium."""

import re

import pytest
from books.browser import browser, served
from books.winter import SETTINGS, event_at, review, total
from made_up import configure, eventually, table
from playwright.sync_api import expect

from warehouse._books.queue import waiting
from warehouse._db.lock import write_lock

pytestmark = pytest.mark.long


@pytest.fixture
def window(books):
    with served(books) as url, browser(f"{url}/sites/farm/") as window:
        yield window


def opened(window, books, name="A", time="2024-02-11"):
    page = window.new_page()
    page.goto(f"events/{event_at(books, name, time)['event_id']}")
    return page


def causes(site):
    return table(site, "FROM reviews")["cause"].tolist()


def test_a_second_decision_is_undone_and_a_moved_span_asks_first(books, window):
    full_kwh = total(books)
    stop = event_at(books, "A", "2024-02-11")
    tabs = [opened(window, books) for _ in range(2)]
    tabs[0].click("button[value=fault]")
    eventually(lambda: causes(books) == ["fault"])
    tabs[1].click("button[value=maintenance]")
    page = tabs[1]
    page.goto("reviews")
    expect(page.locator(".state")).to_have_text(["Holds", "Overridden"])
    expect(page.locator("#review-1")).to_contain_text(f"{stop['loss_kwh'] / 1000:.1f} to 0.0 MWh")
    page.click("#review-2 button")
    page.mouse.move(0, 0)
    expect(page.locator(".state")).to_have_text(["Holds", "Undone", "Holds"])
    assert total(books) == pytest.approx(full_kwh - stop["loss_kwh"])

    page = opened(window, books, "B", "2024-02-06")
    page.fill("[name=end]", "2041-02-06T13:00")
    page.click("button[value=fault]")
    expect(page.locator("body")).to_contain_text("within the data")
    page = opened(window, books, "B", "2024-02-06")
    page.fill("[name=start]", "2024-01-05T13:00")
    page.click("button[value=icing]")
    expect(page.locator(".effect").last).to_have_text(re.compile(r"3\d\.\d days .* MWh"))
    assert len(causes(books)) == 3 and not waiting(books)
    page.click("#confirm")
    eventually(lambda: len(causes(books)) == 4)


def test_a_stale_tab_saves_the_span_that_it_showed_and_goes_on(books, window):
    shown = event_at(books, "A", "2024-02-11")
    page = opened(window, books)
    following = page.input_value("[name=following]")
    middle = shown["start_utc"] + (shown["end_utc"] - shown["start_utc"]) / 2
    review(books, "icing", event_id=shown["event_id"], end=middle.floor("h").to_pydatetime())
    if following:
        review(books, "fault", event_id=following)
    page.click("button[value=curtailment]")
    expect(page.locator(".effect").first).to_contain_text("has changed since")
    page.click("#confirm")
    expect(page.locator("h1")).to_have_text(re.compile(r"MWh|Review"))
    eventually(lambda: "curtailment" in causes(books))
    saved = table(books, "FROM reviews").iloc[-1]
    assert (saved["start_utc"], saved["end_utc"]) == (shown["start_utc"], shown["end_utc"])


def test_a_page_keeps_a_note_while_work_ends_and_stray_words_decide_nothing(books, window):
    with write_lock(books):
        page = opened(window, books)
        with page.expect_navigation():
            page.click("button[value=fault]")
        expect(page.locator("#queued")).to_be_visible()
        page.evaluate("() => { window.isSamePage = true }")
        page.locator("[name=note]").press_sequentially("Crane on site, ")
    expect(page.locator("#queued")).to_have_count(0)
    page.keyboard.type("confirmed by the fitter", delay=20)
    assert page.input_value("[name=note]") == "Crane on site, confirmed by the fitter"

    page.click("h1")
    page.keyboard.type("it is fixed", delay=120)
    page.wait_for_timeout(1500)
    assert page.evaluate("() => window.isSamePage")
    assert causes(books) == ["fault"] and not waiting(books)


def test_a_month_shows_its_pending_money_and_asks_before_it_is_reopened(books, window, steps):
    page = window.new_page()
    page.goto("months")
    page.click("#month-2024-01 button")
    page.mouse.move(0, 0)
    expect(page.locator("#month-2024-01")).to_contain_text("Closed by")
    configure(books, **SETTINGS | {"losses": {"price_per_mwh": 90}})
    steps.update(str(books.folder))
    page.reload()
    loss_mwh = table(books, "FROM icing_loss_monthly WHERE month = '2024-01-01'")["loss_kwh"] / 1000
    for price in (60, 90):
        expect(page.locator("#pending")).to_contain_text(f"{price * loss_mwh.sum():,.0f} EUR")

    page.fill("[name=note]", "The price was wrong")
    page.click("#month-2024-01 button")
    expect(page.locator("h1")).to_have_text("Reopen 2024-01?")
    assert not waiting(books)
    page.click("#confirm")
    expect(page.locator("#month-2024-01")).to_contain_text("The price was wrong")
    for link in ("no. 1", "Audit"):
        with page.expect_download() as download:
            page.click(f"#month-2024-01 >> text={link}")
        assert download.value.path().read_bytes()[:2] in (b"%P", b"PK")
