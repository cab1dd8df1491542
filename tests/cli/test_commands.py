import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from made_up import drop, iced_turbine, rimewatch, rimewatch_process, table

from rimewatch.site import Site

pytestmark = pytest.mark.slow


@pytest.fixture
def scada(tmp_path):
    iced_turbine(turbine_id="=[red]A")[0].to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


def test_analyze_prints_json_alone_and_the_same_in_any_zone(scada, tmp_path):
    printed = rimewatch_process("analyze", scada, "--json", "--out", tmp_path / "out")
    (turbine,) = json.loads(printed.stdout)["turbines"]
    assert (turbine["rows"], turbine["first_utc"]) == (5760, "2024-01-01T00:00:00Z")
    assert turbine["loss_kwh"] == pytest.approx(iced_turbine()[1], rel=0.05)
    assert "'=[red]A" in (tmp_path / "out" / "icing_events.csv").read_text()
    elsewhere = rimewatch_process("analyze", scada, "--json", env=os.environ | {"TZ": "Asia/Tokyo"})
    assert elsewhere.stdout == printed.stdout
    assert "=[red]A" in rimewatch("analyze", scada).stdout


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["missing.csv"], "missing.csv"),
        (["--column", "power=P"], "not a field"),
        (["--column", "power_kw=Nope"], "'Nope'"),
        (["--method", "magic"], "choose from"),
        (["--rated-kw", "2"], "--rated-kw"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(scada, options, said):
    done = rimewatch("analyze", scada, "--json", *options, status=2)
    assert said in done.stderr
    assert done.stdout == ""


def test_analyze_loads_no_heavy_library(scada):
    script = "import sys; from rimewatch_cli.main import app; app(standalone_mode=False); "
    script += "print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, "analyze", scada, "--json"])
    heavy = {b"prefect", b"great_expectations", b"sklearn", b"scipy.signal"}
    assert heavy & set(loaded.split()) == set()


def test_a_site_from_init_to_query(scada, tmp_path, prefect_api):
    site = tmp_path / "site"
    rimewatch("init", site, scada)
    assert "rimewatch run" in rimewatch("query", site, "SELECT 1", status=2).stderr
    assert "Icing loss by season" in rimewatch("run", site).stdout
    assert "=[red]A" in rimewatch("status", site).stdout
    first = json.loads(rimewatch("query", site, "FROM turbines", "--json").stdout)[0]
    assert first["first_utc"] == "2024-01-01T00:00:00Z"
    counted = rimewatch("query", site, "SELECT count(*) n FROM scada", "--csv", "--warehouse")
    assert counted.stdout == "n\n5760\n"
    assert "read-only" in rimewatch("query", site, "DROP TABLE alarms", status=2).stderr


def test_the_demo_leaves_other_peoples_files_alone(scada):
    assert "not a demo's" in rimewatch_process("demo", scada.parent, status=2).stderr
    assert scada.exists()


def test_t19_gives_the_tools_figures(shared_data):
    options = ["--rated-kw", 2000, "--elevation-m", 100, "--method", "t19", "--json"]
    printed = rimewatch("analyze", shared_data / "t19" / "fake_data2.csv", *options)
    kinds = pd.DataFrame(json.loads(printed.stdout)["turbines"][0]["events"]).groupby("kind")
    assert kinds.size()[["reduced", "standstill"]].tolist() == [118, 134]
    losses = kinds["loss_kwh"].sum()[["reduced", "standstill"]].tolist()
    assert losses == pytest.approx([10_900.3, 114_255.5], rel=0.001)


def test_kelmarsh_icing_of_28_december_is_found(shared_data, tmp_path, prefect_api):
    folder = shared_data / "kelmarsh"
    books = [folder / "kelmarsh_02.xlsx", folder / "kelmarsh_06.xlsx"]
    options = [
        "--weather",
        folder / "era5_hourly.parquet",
        "--rated-kw",
        2050,
        "--elevation-m",
        150,
    ]
    rimewatch("init", tmp_path, *books, *options)
    assert "No status or log" in " ".join(rimewatch("run", tmp_path).stderr.split())
    assert "No status or log" in (tmp_path / "reports" / "index.html").read_text()
    during = "start_utc::DATE = '2020-12-28' AND loss_kwh > 300"
    found = table(Site.open(tmp_path), f"FROM icing_events WHERE {during} AND kind = 'standstill'")
    assert found["turbine_id"].unique().tolist() == ["kelmarsh_02"]
    log = (folder / "kelmarsh_02_status_dec2020.csv").read_text()
    drop(Site.open(tmp_path), "kelmarsh_02_status.csv", log, "events")
    assert "No status or log" not in " ".join(rimewatch("run", tmp_path).stderr.split())
    marked = table(Site.open(tmp_path), "FROM turbines")["stops_marked"]
    assert marked.tolist() == [False, False], "the log covers only seven weeks of the year"
