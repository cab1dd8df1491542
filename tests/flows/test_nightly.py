import subprocess
import sys

import pandas as pd
import pytest
from made_up import (
    DAY,
    assert_same_figures,
    checked,
    chill,
    drop,
    figures,
    iced_turbine,
    new_site,
    table,
    turbine,
)

from rimewatch.pipeline.analysis import analyze_inputs

pytestmark = pytest.mark.slow


@pytest.fixture
def site(tmp_path):
    return new_site(tmp_path / "site")


def test_files_become_losses_and_a_second_run_changes_nothing(site, steps):
    rows, lost_kwh = iced_turbine(turbine_id="A'); DROP TABLE scada; --")
    drop(site, "a.csv", rows)
    steps.nightly(str(site.folder))
    stops = table(site, "FROM icing_events WHERE kind = 'standstill'")
    assert stops["loss_kwh"].sum() == pytest.approx(lost_kwh, rel=0.05)
    actual = table(site, "FROM icing_loss_monthly")["actual_kwh"].sum()
    assert actual == pytest.approx(rows["power_kw"].sum() / 6)
    before = figures(site, without=())
    drop(site, "copy of a.csv", rows)
    steps.nightly(str(site.folder))
    assert_same_figures(before, figures(site, without=()))
    assert len(table(site, "FROM files")) == 1


def test_the_flows_and_analyze_agree_on_a_dirty_file(site, steps):
    rows, _ = iced_turbine()
    rows.loc[::97, "wind_speed_ms"], rows.loc[::131, "power_kw"] = 200, 8000
    rows.loc[37 * DAY : 38 * DAY, "wind_speed_ms"] = 11.0
    rows = pd.concat([rows, rows[50:60]]).sample(frac=1, random_state=0)
    drop(site, "a.csv", rows)
    steps.update(str(site.folder))
    inputs = checked(rows)
    analysis = analyze_inputs(inputs, site.settings)
    assert len(table(site, "FROM quarantine")) == len(inputs.quarantine) > 200
    for column in ("loss_kwh", "expected_kwh", "icing_hours"):
        published = table(site, "FROM icing_loss_monthly")[column].sum()
        assert published == pytest.approx(analysis.totals()[column].sum())
    assert len(table(site, "FROM icing_events")) == len(analysis.table("events"))


def test_a_bad_file_is_refused_and_loads_once_weather_supplies_what_it_lacked(site, steps):
    rows, _ = iced_turbine()
    drop(site, "a.csv", rows.drop(columns="temperature_c"))
    drop(site, "b.csv", turbine(turbine_id="B"))
    drop(site, "junk.csv", "no data here")
    steps.update(str(site.folder))
    assert table(site, "FROM turbines")["turbine_id"].tolist() == ["B"]
    failed = table(site, "FROM data_quality WHERE NOT success")
    assert sorted(failed["expectation"]) == ["readable", "temperature_c_present"]
    drop(site, "air.csv", rows.loc[::6, ["timestamp", "temperature_c"]], "weather")
    steps.update(str(site.folder))
    assert set(table(site, "FROM icing_events WHERE kind = 'standstill'")["turbine_id"]) == {"A"}


def test_a_corrected_export_replaces_the_rows_it_covers(iced_site, steps):
    site = iced_site
    january = table(site, "FROM icing_loss_daily WHERE day < '2024-01-20'")
    drop(site, "corrected.csv", chill(turbine(), 30 * DAY, None)[32 * DAY : 37 * DAY])
    steps.nightly(str(site.folder))
    assert table(site, "FROM icing_events WHERE loss_kwh > 500").empty
    assert table(site, "FROM turbines")["last_utc"][0] == pd.Timestamp("2024-02-09 23:50")
    pd.testing.assert_frame_equal(
        table(site, "FROM icing_loss_daily WHERE day < '2024-01-20'"), january
    )


def test_a_loss_is_unknown_until_warm_data_arrives(site, steps):
    rows, lost_kwh = iced_turbine()
    drop(site, "cold.csv", rows[30 * DAY :])
    outcomes = steps.nightly(str(site.folder))
    assert "too little warm data" in outcomes[1].warnings[0]
    months = table(site, "FROM icing_loss_monthly")
    assert months["loss_kwh"].isna().all() and (months["coverage_pct"] == 0).all()
    assert (months["actual_kwh"] > 0).all()
    drop(site, "warm.csv", rows[: 30 * DAY])
    steps.nightly(str(site.folder))
    assert table(site, "FROM icing_loss_season")["loss_kwh"].sum() == pytest.approx(
        lost_kwh, rel=0.05
    )


def test_a_corrected_time_zone_reads_the_files_again(site, steps):
    rows, _ = iced_turbine()
    drop(site, "a.csv", rows.assign(timestamp=rows["timestamp"].dt.tz_localize(None)))
    steps.update(str(site.folder))
    before = table(site, "FROM icing_events WHERE kind = 'standstill'")["start_utc"]
    (site.folder / "site.toml").write_text(
        'input.timezone = "Asia/Tokyo"\ndefaults.rated_kw = 2000'
    )
    steps.nightly(str(site.folder))
    after = table(site, "FROM icing_events WHERE kind = 'standstill'")["start_utc"]
    assert after.tolist() == (before - pd.Timedelta(hours=9)).tolist()
    actual = table(site, "FROM icing_loss_monthly")["actual_kwh"].sum()
    assert actual == pytest.approx(rows["power_kw"].sum() / 6)


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_publishes_while_another_process_holds_the_reports(site, steps, read_only):
    steps.report(str(site.folder), pages=False)
    hold = f"import duckdb, sys; db = duckdb.connect(sys.argv[1], {read_only}); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, site.reports_path], **pipes) as holder:
        holder.stdout.readline()
        drop(site, "a.csv", turbine(days=1))
        steps.update(str(site.folder))
        assert len(table(site, "FROM icing_loss_daily")) == 1
        holder.communicate(b"\n")
