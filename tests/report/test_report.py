import re
import shutil
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from made_up import chill, iced_turbine, rimewatch, rimewatch_process, table, turbine

import rimewatch as library
from rimewatch.site import Site
from rimewatch.writers.spreadsheets import write_workbook

HOSTILE = '</script><img src=x onerror="alert(1)">=1+1 ../a'


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("report") / "demo"
    rimewatch_process("demo", folder)
    return Site.open(folder)


@pytest.fixture
def visit():
    """Opens a page, and holds it to no error, no request for anything else, and no sideways
    scroll."""
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (browser_path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)

        def open_page(path):
            page, trouble = browser.new_page(viewport={"width": 390, "height": 800}), []
            page.on(
                "console",
                lambda message: trouble.append(message.text) if message.type == "error" else None,
            )
            for event in ("pageerror", "dialog"):
                page.on(event, lambda what: trouble.append(what))
            page.on(
                "request",
                lambda r: (
                    None
                    if r.url.startswith((path.as_uri(), "data:", "blob:"))
                    else trouble.append(r.url)
                ),
            )
            page.goto(path.as_uri())
            page.wait_for_function(
                "() => [...document.querySelectorAll('.chart')].every(c => "
                "c.querySelector('.main-svg'))"
            )
            assert trouble == []
            assert page.evaluate("() => document.documentElement.scrollWidth") == 390
            return page

        yield open_page
        browser.close()


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.slow
def test_the_demo_finds_its_ice_and_its_jammed_flap(demo):
    raised = table(demo, "SELECT DISTINCT source, kind FROM alarms").to_numpy().tolist()
    for wanted in (["vibration", "ice"], ["flaps", "flap_fault"]):
        assert wanted in raised
    record = table(demo, "FROM about WHERE key = 'early_warnings'")["value"].item()
    true, judged = map(int, re.search(r"(\d+) of its (\d+)", record).groups())
    assert judged >= 5 and (["tiger", "early_warning"] in raised) == (true > judged / 2)
    assert table(demo, "FROM files WHERE inbox = 'labels'").empty
    assert table(demo, "FROM files WHERE file_status != 'loaded'").empty


@pytest.mark.slow
def test_the_sql_recipes_run_on_the_demo(demo):
    text = (Path(__file__).parents[2] / "docs" / "sql.md").read_text(encoding="utf-8")
    with duckdb.connect(demo.reports_path, read_only=True) as reports:
        sizes = [
            len(reports.sql(query).df())
            for query in re.findall(r"```sql\n(.*?)```", text, re.DOTALL)
        ]
    assert (len(sizes), sizes[:5]) == (10, [6, 24, 6, 2, 10])


@pytest.mark.slow
def test_the_demos_report_in_a_browser(demo, visit):
    months = table(
        demo,
        "SELECT month, sum(loss_kwh) / 1000 AS mwh FROM icing_loss_monthly GROUP BY 1 "
        "ORDER BY 1 DESC",
    )
    farm = visit(demo.reports_folder / "index.html")
    shown = [
        number(cell) for cell in farm.locator("#months tbody td:nth-child(4)").all_text_contents()
    ]
    assert shown == pytest.approx(months["mwh"].tolist(), abs=0.051)
    assert number(farm.text_content("#all-loss")) == pytest.approx(months["mwh"].sum(), abs=0.051)
    assert number(farm.text_content("#season-loss")) == pytest.approx(
        months["mwh"][:12].sum(), abs=0.051
    )
    assert farm.locator("#outlook .js-line").count() >= 3
    assert farm.locator("#map image").count() == 1 and farm.locator("#waterfall .point").count() > 4
    own = visit(demo.reports_folder / farm.get_attribute("#turbines a:text('T01')", "href"))
    assert (
        own.locator("#timeline .js-line").count() >= 4
        and own.locator("#curve .point").count() > 1000
    )
    assert own.locator("#vibration .point").count() > 20
    assert "tiger" in visit(demo.reports_folder / "data.html").text_content("main")


@pytest.mark.slow
def test_names_stay_text_and_unknown_is_not_zero(tmp_path, visit):
    farm = pd.concat(
        [iced_turbine(turbine_id=HOSTILE)[0], chill(turbine(turbine_id="cold"), 0, None)]
    )
    farm.to_csv(tmp_path / "a.csv", index=False)
    rimewatch("analyze", tmp_path / "a.csv", "--out", tmp_path / "out")
    page = visit(tmp_path / "out" / "index.html")
    assert page.locator("#turbines a").all_text_contents() == [HOSTILE, "cold"]
    assert HOSTILE in page.locator("#map .ytick").all_text_contents()
    assert page.text_content("#turbines tbody tr:last-child td:nth-child(2)") == "unknown"
    for path in (tmp_path / "out").glob("turbine-*"):
        assert visit(path).text_content("h1") in (f"Turbine {HOSTILE}", "Turbine cold")


def test_a_workbook_keeps_text_as_text(tmp_path):
    write_workbook({"t": pa.table({"name": ["=1+1", "007", None]})}, tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["t"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")]


def test_a_frame_in_and_losses_out():
    rows, lost_kwh = iced_turbine()
    given = rows.drop(columns="temperature_c").set_index(["turbine_id", "timestamp"])
    result = library.analyze(given, weather=rows[["timestamp", "temperature_c"]], price_per_mwh=100)
    assert result.events["kind"].tolist() == ["standstill"]
    assert result.monthly["loss_money"].sum() == pytest.approx(lost_kwh / 10, rel=0.05)
    with pytest.raises(library.InputError, match=r"^scada: no temperature"):
        library.analyze(given)
