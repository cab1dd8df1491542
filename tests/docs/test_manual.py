"""The manual's commands, Python and SQL are run as they are written."""

import gzip
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from made_up import iced_turbine, rimewatch
from manual import PAGES, ROOT, blocks, tutorial_after_run

from rimewatch import analyze
from rimewatch.detectors.registry import METHODS
from rimewatch.evaluation._real.la_haute_borne import SCADA
from rimewatch.evaluation._real.long_term import ERA5


def anchors(page):
    """Of its headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", text):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}"


def test_the_example_detector_finds_a_stop(monkeypatch, tmp_path):
    (tmp_path / "half_power.py").write_text(*blocks("python", "architecture.md"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(METHODS, "half", "half_power:HalfPower")
    rows, lost_kwh = iced_turbine()
    assert analyze(rows, method="half").totals["loss_kwh"][0] == pytest.approx(lost_kwh, rel=0.05)


@pytest.mark.long
def test_the_commands_and_python_of_the_guides(tmp_path, monkeypatch, prefect_api):
    """`serve` runs until it is stopped, and has a test of its own."""
    rows, lost_kwh = iced_turbine(turbine_id="T01")
    rows.to_csv(tmp_path / "scada.csv", index=False)
    monkeypatch.chdir(tmp_path)
    guides = ("README.md", "asset-managers.md", "audit.md", "analysts.md")
    for line in "".join(blocks("sh", *guides, "operations.md", "corrections.md")).splitlines():
        if line.startswith("rimewatch") and " serve " not in line:
            rimewatch(*shlex.split(line, comments=True)[1:])
    for block in blocks("python", "analysts.md", "corrections.md", "sql.md"):
        exec(block, {})
    sheet = pd.read_excel("my-farm/export/rimewatch.xlsx", "icing_loss_monthly", engine="calamine")
    for exported in (
        sheet,
        pd.read_csv("tables/icing_loss_monthly.csv"),
        pd.read_csv("answer/icing_loss_monthly.csv"),
    ):
        assert exported["loss_kwh"].sum() == pytest.approx(lost_kwh, rel=0.05)


def test_the_files_that_the_architecture_names_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    named = re.findall(r"`((?:rimewatch|flows|tasks|warehouse|expectations)/[\w/]+\.py)`", text)
    assert named and [name for name in named if not (ROOT / name).is_file()] == []


@pytest.mark.long
@pytest.mark.xdist_group("tutorial")
def test_the_tutorial(tutorial_site, la_haute_borne_data, monkeypatch):
    monkeypatch.chdir(tutorial_site.folder.parent)
    export = gzip.decompress((la_haute_borne_data / SCADA).read_bytes())
    Path("la-haute-borne-data-2014-2015.csv").write_bytes(export)
    # Every third hour of the last ten years is enough, and loads sooner.
    era5 = pd.read_csv(la_haute_borne_data / ERA5).query("datetime > '2010'")
    era5[::3].to_csv("era5_wind_la_haute_borne.csv", index=False)

    printed = {}
    for language, code in tutorial_after_run():
        if language == "python":
            exec(code, {})
        elif language == "toml":
            settings = Path("lhb/site.toml")
            section = code.splitlines(keepends=True)[0]
            text = settings.read_text(encoding="utf-8").replace(f"\n{section}", f"\n{code}")
            settings.write_text(text, encoding="utf-8")
        elif code.startswith("cp "):
            shutil.copy(*shlex.split(code)[1:])
        else:
            _, command, *arguments = shlex.split(code)
            done = rimewatch(command, *arguments)
            printed[command] = done.stdout + done.stderr

    query = "SELECT turbine_id FROM icing_loss_monthly WHERE confirmed_kwh > 0"
    assert rimewatch("query", "lhb", query, "--csv").stdout.split()[1:] == ["R80721"]
    assert Path("december.pdf").read_bytes().startswith(b"%PDF")
    with pd.ExcelFile("december-audit.xlsx", engine="calamine") as workbook:
        assert {"Summary", "Intervals"} <= set(workbook.sheet_names)
    assert "taken as Europe/Paris" not in printed["update"]
    assert "budget" in printed["long-term"] and "No budget" not in printed["long-term"]
    # August to December have 153 days.
    assert f"{153 * 144:,} rows of 'R80721'" in printed["preview"]
    assert "plant.db" in Path("from-db/site.toml").read_text(encoding="utf-8")
