"""The owner's report: several sites' statements, ranked and added up."""

import io
import json
from datetime import date

import pandas as pd
import pytest
from books.winter import FEBRUARY, JANUARY, statement
from made_up import copy_site, rimewatch

from rimewatch.report._statements.files import render
from rimewatch.report._statements.portfolio import compose_portfolio, portfolio_contents
from rimewatch.report._statements.portfolio_sums import add_up
from warehouse._reports.period_data import read_statement

PERIOD = ["--from", "2024-02-01", "--to", "2024-02-29"]


def farm(loss_kwh, money=None, currency="EUR", **others):
    figures = {"kwh": loss_kwh, "money": money, "low_kwh": loss_kwh, "high_kwh": loss_kwh}
    both = {f"{of}_{name}": own for of in ("loss", "cost_of_ice") for name, own in figures.items()}
    return both | {"currency": currency} | others


def test_shares_are_weighted_by_energy_and_by_turbine_hours():
    total = add_up(
        {
            "small": farm(100, 5, expected_kwh=1000, known_hours=50, coverage_pct=50),
            "large": farm(200, 8, expected_kwh=9000, known_hours=900, coverage_pct=100),
        }
    )
    assert total.ranking == ["large", "small"]
    assert total.figures["loss_pct"] == 3 and total.figures["coverage_pct"] == 95
    assert (total.figures["loss_money"], total.figures["currency"]) == (13, "EUR")


def test_currencies_are_never_added():
    total = add_up({"a": farm(1, 5), "b": farm(2, 70, "SEK"), "c": farm(3, 6)})
    assert total.figures["loss_money"] is None and total.figures["currency"] is None
    sums = {currency: own["loss_money"] for currency, own in total.money_by_currency.items()}
    assert sums == {"EUR": 11, "SEK": 70}


def test_a_farm_without_a_price_is_named_and_leaves_no_whole_sum():
    total = add_up({"a": farm(1, 5), "b": farm(2)})
    assert total.unpriced == ["b"] and total.figures["loss_kwh"] == 3
    assert total.figures["loss_money"] is None
    assert total.money_by_currency["EUR"]["loss_money"] == 5


def test_a_farm_without_data_is_unknown_and_lowers_the_coverage():
    known = farm(10, 5, known_hours=100, coverage_pct=100)
    silent = farm(None, currency="SEK", coverage_pct=0, heating_kwh=7)
    total = add_up({"a": known, "b": silent | {"service_hours": 300}})
    assert (total.ranking, total.unknown, total.unpriced) == (["a"], ["b"], [])
    assert total.figures["coverage_pct"] == 25 and total.figures["loss_money"] == 5
    assert total.figures["heating_kwh"] is None
    for uncounted in (silent, silent | {"service_hours": 0}):
        assert add_up({"a": known, "b": uncounted}).figures["coverage_pct"] is None
    for nothing in ({}, {"broken": {}}, {"b": silent}):
        assert add_up(nothing).figures["loss_kwh"] is None


def test_one_farm_with_no_upper_end_or_no_task_19_figure_leaves_the_total_with_none():
    total = add_up({"a": farm(10, t19_loss_kwh=12), "b": farm(0, loss_high_kwh=None)}).figures
    assert total["loss_low_kwh"] == 10
    assert total["loss_high_kwh"] is None and total["t19_loss_kwh"] is None


@pytest.mark.slow
def test_a_portfolio_of_one_farm_has_that_farms_figures(books):
    for first, last in [(JANUARY, date(2024, 3, 31)), (date(2020, 1, 1), date(2020, 1, 31))]:
        own = read_statement(books, first, last)
        contents = portfolio_contents({"farm": own})
        assert contents.keys() >= own.keys()
        figures = {name: contents["figures"][name] for name in own["figures"]}
        assert figures == pytest.approx(own["figures"], abs=1e-4)
        assert render(compose_portfolio(contents), "xlsx")
    assert compose_portfolio(contents).headline == "The loss to ice is unknown."


@pytest.mark.slow
def test_the_report_is_the_sum_of_the_statements(books, tmp_path):
    twin = copy_site(books.folder, tmp_path / "other" / "farm")
    name = "=1+1 <b>#Fjäll"
    own = statement(books, FEBRUARY) | {"site": name}
    out = tmp_path / "owner.pdf"
    folders = [books.folder, twin.folder, twin.folder / ".." / "farm"]
    found = json.loads(rimewatch("statement", *folders, *PERIOD, "--json", "--out", out).stdout)

    loss_kwh = 2 * own["figures"]["loss_kwh"]
    assert found["figures"]["loss_kwh"] == pytest.approx(loss_kwh)
    assert found["figures"]["loss_money"] == pytest.approx(60 * loss_kwh / 1000)
    assert [row["site"] for row in found["turbines"]] == ["farm", "farm", "farm-2", "farm-2"]
    assert out.read_bytes().startswith(b"%PDF")
    assert not (twin.folder / ".address").exists()

    namesakes = compose_portfolio(portfolio_contents({"farm": own, "farm-2": own}))
    sheet = pd.read_excel(io.BytesIO(render(namesakes, "xlsx")), "Farms")
    assert list(sheet["Farm"]) == [f"{name} (farm)", f"{name} (farm-2)"]
    assert "<b>#" not in render(namesakes, "html").decode()


@pytest.mark.slow
def test_a_site_that_cannot_be_read_is_named(tmp_path):
    done = rimewatch("statement", tmp_path / "gone", tmp_path, *PERIOD, "--json", status=2)
    assert f"Cannot read the site {tmp_path / 'gone'}" in done.stderr and not done.stdout
