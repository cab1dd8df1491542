"""Reviews, closed months, prices and statements, below the pages."""

import subprocess
import sys
import time
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from books.winter import review, total
from made_up import (
    COMMAND,
    DAY,
    assert_same_figures,
    chill,
    configure,
    drop,
    figures,
    iced_turbine,
    rimewatch,
    table,
    turbine,
)

from flows._runs.by_hand import apply_decisions
from rimewatch.errors import InputError
from rimewatch.losses._intervals.money import mean_prices
from rimewatch.readers._kinds.prices import read_prices
from rimewatch.settings.reading import InputSettings
from warehouse._books.queue import waiting
from warehouse._books.requests import request_closing, request_review

slow = pytest.mark.slow
FEBRUARY = date(2024, 2, 1)
HOSTILE = '=1+1 <script>alert(1)</script> #panic("x") $'
CLEAN_KWH = chill(turbine(), 30 * DAY, None).set_index("timestamp")["power_kw"] / 6


@slow
def test_a_review_outranks_the_method_holds_through_a_backfill_and_is_undone(site, steps):
    from flows.backfill import backfill

    before = figures(site)
    full = total(site)
    event_id = before["icing_events"]["event_id"].item()
    review(site, "fault", event_id=event_id)
    assert (total(site), total(site, "downtime_kwh")) == (0, pytest.approx(full, rel=0.01))
    assert set(table(site, "FROM restatements")["changed_by"]) == {"review 1 by Desk 1"}
    backfill(str(site.folder), date(2024, 1, 1), date(2024, 3, 1))
    assert total(site) == 0

    review(site, "icing", event_id=event_id, start=datetime(2024, 2, 4))
    moved = table(site, "FROM icing_events").iloc[0]
    assert (moved["start_utc"], moved["confidence"]) == (pd.Timestamp("2024-02-04"), "confirmed")
    expected_kwh = CLEAN_KWH["2024-02-04":"2024-02-05 11:50"].sum()
    assert total(site) == total(site, "confirmed_kwh") == pytest.approx(expected_kwh, rel=0.02)

    review(site, "auto", event_id=moved["event_id"])
    assert_same_figures(before, figures(site))
    assert table(site, "FROM reviews")["cause"].tolist() == ["fault", "icing", "auto"]


@slow
def test_a_missed_event_is_added_and_an_excluded_time_is_unknown(site, steps):
    full = total(site)
    drop(site, "log.csv", "Start,End,Message\n2024-02-03 11:00,2024-02-05 13:00,Trip\n", "events")
    steps.update(str(site.folder))
    span = {"turbine_id": "A", "start": datetime(2024, 2, 3, 12), "end": datetime(2024, 2, 5, 12)}
    review(site, "icing", **span)
    assert total(site) == pytest.approx(full, rel=0.01)
    review(site, "excluded", **span)
    assert np.isnan(
        table(site, "FROM icing_loss_daily WHERE day = '2024-02-04'")["loss_kwh"].item()
    )
    with pytest.raises(InputError, match="none then"):
        review(site, "icing", turbine_id="A", start=datetime(2020, 1, 1), end=datetime(2020, 1, 2))


@slow
def test_a_closed_month_keeps_its_figures_until_it_is_reopened(site, steps):
    before = figures(site)
    full = total(site)
    request_closing(site, FEBRUARY, "Desk 1")
    apply_decisions(site)
    drop(site, "late.csv", chill(turbine(), 30 * DAY, None)[32 * DAY : 37 * DAY])
    configure(site, losses={"price_per_mwh": 70})
    steps.update(str(site.folder))
    after = figures(site)
    for name in ("icing_loss_monthly", "icing_loss_daily", "icing_events"):
        pd.testing.assert_frame_equal(before[name], after[name])
    assert table(site, "FROM restatements").empty
    pending = table(site, "FROM pending_adjustments").iloc[0]
    assert (pending["old_loss_kwh"], pending["new_loss_kwh"]) == (pytest.approx(full), 0)
    assert "late.csv" in pending["changed_by"]

    rimewatch("reopen-month", site.folder, "2024-02", "--by", "Desk 2")
    assert total(site) == 0
    assert table(site, "FROM restatements")["old_loss_kwh"].sum() == pytest.approx(full)
    assert table(site, "FROM pending_adjustments").empty


@slow
def test_prices_by_the_hour_value_the_loss_beside_the_flat_one(site, steps):
    daily = table(site, "FROM icing_loss_daily").set_index("day")["loss_kwh"]
    hours = pd.date_range("2024-02-04", periods=24, freq="h")
    drop(site, "day.csv", pd.DataFrame({"time": hours, "Price [ct/kWh]": 20}), "prices")
    steps.update(str(site.folder))
    assert total(site, "loss_money") == pytest.approx(
        (50 * daily.sum() + 150 * daily["2024-02-04"]) / 1000
    )
    assert table(site, "FROM restatements")["changed_by"].tolist() == ["file prices/day.csv"]
    steps.withdraw(str(site.folder), "day.csv")
    assert total(site, "loss_money") == pytest.approx(0.05 * daily.sum())


def test_a_stop_at_negative_prices_is_a_market_stop():
    from made_up import reading, scale_power, settings

    from rimewatch.pipeline._steps.prepare import Records, prepare
    from rimewatch.pipeline.scoring import fit_detector, score_intervals
    from rimewatch.reference import build_reference

    rows = chill(turbine(), 30 * DAY, None).drop(columns="status")
    first = int(
        np.flatnonzero((rows.index > 33 * DAY) & (rows["power_kw"] > 1500) & (rows.index % 6 == 0))[
            0
        ]
    )
    scale_power(rows, first, first + 36, 0)
    site = settings()
    losses = []
    for price in (30, -5):
        prices = pd.DataFrame(
            {
                "timestamp": rows["timestamp"][first : first + 36 : 6],
                "interval_s": 3600,
                "price_per_mwh": price,
            }
        )
        prepared = prepare(Records(reading(rows).frame, prices=prices), site)
        reference = build_reference(prepared, site.turbine("A"), site.reference, None)
        detectors = {1: fit_detector(prepared, reference, "path", site)}
        compared = reference.compare(prepared).assign(reference_version=1)
        losses.append(
            score_intervals(compared, np.ones(len(rows), int), detectors)["loss_kwh"].sum()
        )
    assert losses[0] > 5000 and losses[1] == 0


def test_a_price_is_the_mean_over_the_interval_and_unknown_in_a_gap(tmp_path):
    periods = ["00:00 - 13.01.2024 00:15", "00:15 - 13.01.2024 00:30"]
    lines = [
        f"13.01.2024 {period},{price}" for period, price in zip(periods, (10, 40), strict=True)
    ]
    (tmp_path / "p.csv").write_text(
        "\n".join(["MTU (CET/CEST),Day-ahead Price [EUR/MWh]", *lines, ""])
    )
    prices = read_prices(tmp_path / "p.csv", InputSettings(), "EUR").frame
    stamps = pd.date_range("2024-01-12 23:00", periods=4, freq="10min", tz="UTC")
    found = mean_prices(pd.DataFrame({"timestamp": stamps, "interval_s": 600}), prices)
    np.testing.assert_array_equal(found, [10, 25, 40, np.nan])
    with pytest.raises(InputError, match="is in EUR"):
        read_prices(tmp_path / "p.csv", InputSettings(), "NOK")


@slow
def test_a_statement_has_the_tables_figures_and_keeps_notes_as_text(site, tmp_path):
    review(
        site, "icing", event_id=table(site, "FROM icing_events")["event_id"].item(), note=HOSTILE
    )
    month = table(site, "FROM icing_loss_monthly WHERE month = '2024-02-01'").iloc[0]
    for suffix in ("xlsx", "html", "pdf"):
        rimewatch(
            "statement",
            site.folder,
            "--from",
            FEBRUARY,
            "--to",
            "2024-02-29",
            "--out",
            tmp_path / f"s.{suffix}",
        )
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    summary = {row[0].value: row[1].value for row in book["Summary"]}
    assert summary["Lost to ice"] == pytest.approx(iced_turbine()[1] / 1000, rel=0.02)
    assert summary["Upper end of the 90 % interval"] == pytest.approx(month["loss_high_kwh"] / 1000)
    assert summary["Time for which the loss is known"] == pytest.approx(100 * 9 / 29)
    assert summary["Loss by the IEA Task 19 method, with no reviews"] > 0
    assert (book["Reviews"]["G2"].value, book["Reviews"]["G2"].data_type) == (HOSTILE, "s")
    assert "<script>" not in (tmp_path / "s.html").read_text()
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.long
def test_two_reviews_at_once_and_kills_during_others_lose_nothing(site, steps):
    def start(day):
        span = ["--from", f"2024-02-0{day} 00:00", "--to", f"2024-02-0{day} 06:00"]
        return subprocess.Popen(
            [
                COMMAND,
                "review",
                site.folder,
                "--turbine",
                "A",
                *span,
                "--as",
                "fault",
                "--by",
                str(day),
            ],
            stdout=subprocess.DEVNULL,
        )

    assert [process.wait() for process in [start(1), start(2)]] == [0, 0]
    program = (
        "import sys, flows._runs.by_hand as f; print(flush=True); "
        "f.apply_decisions(f.Site.open(sys.argv[1]))"
    )
    for day, delay_s in enumerate((0.1, 0.4, 0.7, 1.0), start=3):
        request_review(
            site,
            "fault",
            str(day),
            None,
            None,
            "A",
            datetime(2024, 2, day),
            datetime(2024, 2, day + 1),
        )
        with subprocess.Popen(
            [sys.executable, "-c", program, site.folder], stdout=subprocess.PIPE
        ) as process:
            process.stdout.readline()
            time.sleep(delay_s)
            process.kill()
    steps.update(str(site.folder))
    assert sorted(table(site, "FROM reviews")["reviewed_by"]) == list("123456")
    assert (waiting(site), total(site)) == ([], 0)
