"""What a closing freezes, and what a period's statement says."""

import json
import shutil
import subprocess
from datetime import date

import pandas as pd
import pytest
from books.winter import (
    FEBRUARY,
    JANUARY,
    SETTINGS,
    clean_rows,
    close,
    event_at,
    lasting,
    review,
    statement,
    taken_kwh,
    total,
)
from made_up import DAY, configure, drop, rimewatch, table

from rimewatch.report._statements.files import NO_FONT, render
from rimewatch.report._statements.portfolio import compose_portfolio, portfolio_contents
from rimewatch.report._statements.statement import compose
from rimewatch.site import Site
from warehouse._reports.period_data import read_statement

pytestmark = pytest.mark.slow
#: Midnight in Oslo.
MONTHS_END = "2024-01-31 23:00"


def test_a_new_price_and_currency_are_pending_and_change_no_word(books, steps):
    close(books, JANUARY)
    closed = statement(books, JANUARY)
    loss_mwh = closed["figures"]["loss_kwh"] / 1000
    configure(books, **SETTINGS | {"losses": {"price_per_mwh": 90, "currency": "SEK"}})
    steps.update(str(books.folder))
    site = Site.open(books.folder)
    after = statement(site, JANUARY)
    assert lasting(after) == lasting(closed)
    page = render(compose(after), "html").decode()
    assert "at 60 EUR a MWh" in page and "90 SEK a MWh" not in page
    assert f"{60 * loss_mwh:,.0f} EUR" in page and f"{90 * loss_mwh:,.0f} SEK" in page
    both_months = read_statement(site, JANUARY, date(2024, 2, 29))
    assert both_months["figures"]["cost_of_ice_money"] is None
    assert any("different currencies" in text for text in both_months["cautions"])
    owners = portfolio_contents({"then": closed, "now": after})
    assert owners["figures"]["loss_money"] == pytest.approx(2 * 60 * loss_mwh)
    assert {row["site"] for row in owners["pending"]} == {"now"}
    assert f"{90 * loss_mwh:,.0f} SEK" in render(compose_portfolio(owners), "html").decode()
    assert portfolio_contents({"mixed": both_months})["unpriced_sites"] == ["mixed"]


def test_a_confirmation_is_pending_and_a_crossing_event_is_frozen_with_its_second_month(books):
    crossing = event_at(books, "A", MONTHS_END)
    close(books, FEBRUARY)
    closed = statement(books, FEBRUARY)
    (part,) = [row for row in closed["events"] if row["event_id"] == crossing["event_id"]]
    february_kwh = taken_kwh("A", MONTHS_END, "2024-02-02")
    assert part["loss_kwh"] == pytest.approx(february_kwh, rel=0.03)

    review(books, "icing", event_id=crossing["event_id"])
    after = statement(books, FEBRUARY)
    assert lasting(after) == lasting(closed)
    (pending,) = after["pending"]
    assert pending["new_confirmed_kwh"] == pytest.approx(part["loss_kwh"])
    assert pending["changed_by"] == "review 1 by Desk 1"

    review(books, "fault", event_id=crossing["event_id"])
    assert lasting(statement(books, FEBRUARY)) == lasting(closed)
    left = table(books, "FROM icing_events").set_index("event_id").loc[crossing["event_id"]]
    assert left["start_utc"] == pd.Timestamp(MONTHS_END)
    assert left["loss_kwh"] == pytest.approx(part["loss_kwh"])


def test_a_second_closing_names_the_first_whose_statement_can_still_be_had(books):
    close(books, JANUARY)
    first = lasting(statement(books, JANUARY))
    review(books, "fault", event_id=event_at(books, "A", "2024-01-27")["event_id"])
    close(books, JANUARY, reopen=True, note="A gearbox fault")
    said = rimewatch("close-month", books.folder, "2024-01", "--by", "Desk 2").stdout
    assert "It replaces closing 1." in " ".join(said.split())
    earlier = json.loads(rimewatch("statement", books.folder, "--closing", 1, "--json").stdout)
    assert first.items() <= earlier.items()
    assert earlier["reopening"]["reopen_note"] == "A gearbox fault"
    gone_kwh = first["figures"]["loss_kwh"] - statement(books, JANUARY)["figures"]["loss_kwh"]
    assert gone_kwh == pytest.approx(taken_kwh("A", "2024-01-26", "2024-01-28"), rel=0.02)


def test_a_closing_says_what_a_backfill_then_does(books, steps):
    from flows.backfill import backfill

    warm = clean_rows("A")[: 10 * DAY]
    later = warm.assign(
        timestamp=warm["timestamp"] + pd.Timedelta(days=66), power_kw=0.97 * warm["power_kw"]
    )
    drop(books, "spring.csv", later)
    steps.update(str(books.folder))
    steps.refresh(str(books.folder))
    full_kwh = total(books)
    close(books, FEBRUARY)
    foretold_kwh = statement(books, FEBRUARY)["closings"][0]["backfill_kwh"]
    assert total(books) == pytest.approx(full_kwh)
    assert foretold_kwh < -100

    backfill(str(books.folder), FEBRUARY, date(2024, 2, 29))
    pending = table(books, "FROM pending_adjustments")
    assert (pending["new_loss_kwh"] - pending["old_loss_kwh"]).sum() == pytest.approx(foretold_kwh)


def test_a_month_with_an_hour_of_data_or_none_is_no_certain_zero(books, steps):
    hour = clean_rows("A")[:6]
    drop(books, "may.csv", hour.assign(timestamp=hour["timestamp"] + pd.Timedelta(days=130)))
    steps.update(str(books.folder))
    close(books, date(2024, 5, 1))
    may = statement(books, date(2024, 5, 1))
    assert may["figures"]["loss_high_kwh"] is None
    assert "0.1 % of the period" in compose(may).headline
    april = compose(statement(books, date(2024, 4, 1)))
    assert april.headline == "The loss to ice is unknown."
    assert render(april, "xlsx").startswith(b"PK")


def test_a_periods_cautions_are_its_own(books):
    for first, last in [("2024-01-05", "2024-01-10"), ("2024-01-26", "2024-01-28")]:
        contents = read_statement(books, date.fromisoformat(first), date.fromisoformat(last))
        about_stops = [text for text in contents["cautions"] if "from stops" in text]
        loss_mwh = contents["figures"]["loss_kwh"] / 1000
        assert [text.split()[0] for text in about_stops] == [f"{loss_mwh:.1f}"] * (loss_mwh > 0)


def test_a_pdf_prints_east_asian_names_or_says_which_font_is_missing(books):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext on PATH")
    names = "風力 かぜ 바람"
    close(books, JANUARY, note=names)
    warned = []
    pdf = render(compose(statement(books, JANUARY)), "pdf", warned.append)
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True).stdout.decode()
    assert ("Noto Sans CJK" in " ".join(text.split())) == (warned == [NO_FONT])
    assert warned or all(name in text for name in names.split())

    # No font has a character of this private plane.
    close(books, FEBRUARY, note="\U0010fffd")
    render(compose(statement(books, FEBRUARY)), "pdf", warned.append)
    assert warned[-1] == NO_FONT
