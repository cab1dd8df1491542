"""The audit workbook as LibreOffice recalculates it, the bridge, and availability."""

import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest
from books.winter import (
    FEBRUARY,
    SETTINGS,
    close,
    event_at,
    iced_rows,
    review,
    statement,
    taken_kwh,
)
from made_up import DAY, configure, drop, rimewatch, table

from rimewatch.site import Site

pytestmark = pytest.mark.slow


def recalculated(path, change=lambda book: None):
    """Saving it with openpyxl drops the results that were stored with the formulas."""
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice on PATH")
    book = openpyxl.load_workbook(path)
    change(book)
    bare = path.with_name(f"bare-{path.name}")
    book.save(bare)
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    out = path.parent / "recalculated"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", out, bare]
    subprocess.run(command, capture_output=True, check=True, timeout=300)
    summary = openpyxl.load_workbook(out / bare.name, data_only=True)["Summary"]
    return {row[0]: row[1] for row in summary.iter_rows(values_only=True)}


def test_a_closed_months_workbook_gives_its_statement_from_the_raw_wind(books, steps, tmp_path):
    hours = pd.date_range("2024-02-11", periods=24, freq="h", tz="UTC")
    drop(books, "day.csv", pd.DataFrame({"time": hours, "price": range(10, 250, 10)}), "prices")
    steps.update(str(books.folder))
    close(books, FEBRUARY)
    review(books, "fault", event_id=event_at(books, "A", "2024-02-11")["event_id"])
    figures = statement(books, FEBRUARY)["figures"]
    path = tmp_path / "audit.xlsx"
    rimewatch("audit", books.folder, "--from", FEBRUARY, "--to", "2024-02-29", "--out", path)
    found = recalculated(path)
    assert found["Lost to ice, kWh"] == pytest.approx(figures["loss_kwh"], rel=1e-6)
    assert found["Cost of ice, EUR"] == pytest.approx(figures["cost_of_ice_money"], rel=1e-6)

    def calm(book):
        sheet = book["Intervals"]
        headers = [cell.value for cell in sheet[1]]
        for row in sheet.iter_rows(min_row=2):
            row[headers.index("Measured wind, m/s")].value = 0
            row[headers.index("Actual, kW")].value = 0

    assert recalculated(path, calm)["Lost to ice, kWh"] == pytest.approx(0, abs=1)


@pytest.mark.long
@pytest.mark.xdist_group("tutorial")
def test_a_real_stop_on_the_neighbours_wind_is_redone(tutorial_site, tmp_path):
    site = tutorial_site
    event = event_at(site, "R80711", "2014-12-28")
    assert event["used_wind_ms"] > 1.5 * event["mean_wind_ms"]
    path = tmp_path / "event.xlsx"
    rimewatch("audit", site.folder, "--event", event["event_id"], "--out", path)
    assert recalculated(path)["Lost to ice, kWh"] == pytest.approx(event["loss_kwh"], rel=1e-6)
    assert "la-haute-borne" in openpyxl.load_workbook(path)["Files"]["B2"].value

    december = statement(site, pd.Timestamp("2014-12-01").date())
    steps = {row["step"]: row["loss_kwh"] for row in december["t19_bridge"]}
    figures = december["figures"]
    assert figures["t19_loss_kwh"] + sum(steps.values()) == pytest.approx(figures["loss_kwh"])
    assert max(steps, key=steps.get) == "estimated wind" and "not kept" not in steps


def test_availability_counts_ice_as_the_contract_says(books, steps):
    """B stands iced for a day in February, and runs at half power for a day and a half."""

    def february():
        query = "FROM availability WHERE turbine_id = 'B' AND month = '2024-02-01'"
        return table(books, query).iloc[0][["time_availability_pct", "production_availability_pct"]]

    categories = table(books, "FROM availability_monthly WHERE month = '2024-02-01'")
    assert categories.groupby("turbine_id")["hours"].sum().tolist() == pytest.approx([29 * 24] * 2)
    assert february().tolist() == [100, 100]

    configure(books, **SETTINGS, availability={"ice": "unavailable"})
    steps.update(str(books.folder))
    month = table(books, "FROM icing_loss_monthly WHERE turbine_id = 'B' AND month = '2024-02-01'")
    made_kwh = month["actual_kwh"].item()
    by_production = 100 * made_kwh / (made_kwh + taken_kwh("B", "2024-02-01", "2024-03-01"))
    # The stop goes on through a calm beside it.
    stands = iced_rows("B")["power_kw"] == 0
    spell = (~stands).cumsum()
    stopped_h = (stands & (spell == spell[36 * DAY])).sum() / 6
    by_time = 100 - 100 * stopped_h / (29 * 24)
    assert february().tolist() == pytest.approx([by_time, by_production], abs=0.2)

    site = Site.open(books.folder)
    close(site, FEBRUARY)
    closed = february().tolist()
    configure(books, **SETTINGS, availability={"ice": "excluded"})
    steps.update(str(books.folder))
    assert february().tolist() == pytest.approx(closed)
