"""Incremental scoring, backfills, restatements and the registry."""

from datetime import date

import pandas as pd
import pytest
from made_up import (
    DAY,
    assert_same_figures,
    chill,
    configure,
    copy_site,
    drop,
    figures,
    iced_turbine,
    new_site,
    rimewatch,
    scale_power,
    table,
    turbine,
)

from rimewatch import analyze
from rimewatch.errors import InputError
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from warehouse._db.store import open_warehouse

pytestmark = pytest.mark.slow
LINEAGE = ("run_id", "reference_version", "model_version")


def loss(site):
    return table(site, "FROM icing_loss_daily")["loss_kwh"].sum()


def test_day_by_day_equals_one_batch(tmp_path, steps):
    simulated = FarmSettings(
        turbines=2,
        start="2023-09-01",
        days=150,
        seed=3,
        icing_severity=2,
        iced_anemometer_share=0.4,
        curtailments_per_year=40,
        rated_kw=2000,
    )
    farm = simulate_farm(simulated)
    start = farm.events["start_utc"][farm.events["loss_kwh"].idxmax()].floor("D") - pd.Timedelta(
        days=1
    )
    day = (farm.scada["timestamp"] - start).dt.days
    past, new = farm.scada[day < 0], farm.scada[day.between(0, 5)]
    first = new_site(tmp_path / "a", detection={"compare": ["t19", "cusum"]})
    drop(first, "past.csv", past)
    steps.nightly(str(first.folder))
    sites = [first, copy_site(first.folder, tmp_path / "b")]
    for site, parts in zip(sites, ([new], [rows for _, rows in new.groupby(day)]), strict=True):
        for number, rows in enumerate(parts):
            drop(site, f"{number}.csv", rows)
            steps.ingest(str(site.folder))
            steps.score(str(site.folder))
        steps.report(str(site.folder), pages=False)
    assert len(
        table(sites[0], f"FROM icing_events WHERE end_utc > '{start:%F}' AND duration_hours > 24")
    )
    assert_same_figures(*map(figures, sites))


@pytest.mark.long
def test_a_backfill_restates_resumes_and_goes_back(iced_site, steps):
    from flows import backfill as flow

    site = iced_site
    _, lost_kwh = iced_turbine()
    folder, days = str(site.folder), (date(2024, 1, 1), date(2024, 2, 4))
    first = figures(site)
    # With a cut-out of 10 m/s, only the stop's light winds cost anything.
    configure(site, defaults={"rated_kw": 2000, "cut_out_ms": 10})
    steps.nightly(folder)
    assert_same_figures(first, figures(site))

    (tried,) = flow.backfill(folder, *days, dry_run=True)
    steps.report(folder, pages=False)
    assert_same_figures(first, figures(site))
    assert table(site, "FROM restatements").empty

    def fail_after_one(label, done, total):
        if label == "Backfilling":
            raise RuntimeError("interrupted")

    from rimewatch import progress

    with progress.listening(fail_after_one), pytest.raises(RuntimeError):
        flow.backfill(folder, *days, chunk_days=17)
    done = flow.backfill(folder, *days, chunk_days=17, note="new cut-out")[-2]
    assert "goes on from 2024-01-18" in done.notes[0]
    assert done.restated == tried.restated
    assert loss(site) < 0.5 * lost_kwh
    restated = table(site, "FROM restatements")
    assert (restated["new_loss_kwh"] - restated["old_loss_kwh"]).sum() == pytest.approx(
        loss(site) - first["icing_loss_daily"]["loss_kwh"].sum()
    )
    # The stop runs to noon of 5 February, past the last day asked for.
    assert restated["day"].max() == pd.Timestamp("2024-02-05")
    assert restated["reason"].iloc[-1] == "backfill 1 with current models: new cut-out"

    rimewatch(
        "backfill", folder, "--from", "2024-01-01", "--to", "2024-12-31", "--models", "historical"
    )
    assert_same_figures(first, figures(site))
    with pytest.raises(InputError, match="no turbine 'B'"):
        flow.backfill(folder, *days, turbines=["B"], dry_run=True)


def test_a_late_correction_is_recorded(iced_site, steps):
    site = iced_site
    _, lost_kwh = iced_turbine()
    drop(site, "corrected.csv", chill(turbine(), 30 * DAY, None)[32 * DAY : 37 * DAY])
    steps.update(str(site.folder))
    restated = table(site, "FROM restatements")
    assert restated["old_loss_kwh"].sum() == pytest.approx(lost_kwh, rel=0.05)
    assert (restated["new_loss_kwh"].sum(), set(restated["reason"])) == (
        0,
        {"late or corrected data"},
    )


@pytest.mark.long
def test_a_bent_reference_is_rejected_and_can_be_pinned_and_rolled_back(tmp_path, steps):
    site, rows = new_site(tmp_path), turbine(days=60)
    drop(site, "good.csv", rows[: 15 * DAY])
    steps.nightly(str(site.folder))
    drop(site, "bad.csv", rows[15 * DAY :].assign(wind_speed_ms=rows["wind_speed_ms"] * 0.8))
    assert "was rejected" in steps.nightly(str(site.folder))[1].warnings[0]

    def registry():
        return table(site, "FROM versions WHERE model = 'reference'")

    assert registry()["in_use"].tolist() == [True, False]
    assert "numpy" in registry()["libraries"][1]
    assert set(table(site, "FROM alarms WHERE severity = 'notice'")["kind"]) == {
        "drift",
        "rejected",
    }
    rimewatch("models", "pin", site.folder, registry()["version"][1])
    assert registry()["in_use"].tolist() == [False, True]
    rimewatch("models", "rollback", site.folder, "--turbine", "A")
    assert "pinned" in rimewatch("models", "list", site.folder).stdout

    drop(site, "mended.csv", rows[15 * DAY :])
    steps.nightly(str(site.folder))
    assert registry()["in_use"].tolist() == [True, False, False]
    assert registry()["objection"].notna().tolist() == [False, True, False]
    assert table(site, "FROM alarms WHERE cleared_utc IS NULL").empty


def test_a_site_keeps_old_years_and_lists_changes_as_analyze_does(tmp_path, steps):
    rows = turbine(days=800)[::3].reset_index(drop=True)
    rows = chill(rows, 20 * 48, 40 * 48)
    lost_kwh = 3 * scale_power(rows, 25 * 48, 27 * 48, 0.5)
    rows.loc[100 * 48 :, "wind_speed_ms"] *= 0.94
    site = new_site(tmp_path, detection={"compare": []})
    for name, part in (("past.csv", rows[:-96]), ("new.csv", rows[-96:])):
        drop(site, name, part)
        steps.nightly(str(site.folder))
    changes = table(site, "FROM turbine_changes")
    assert changes["changed_utc"].tolist() == [pd.Timestamp("2024-04-10")]
    assert loss(site) == pytest.approx(lost_kwh, rel=0.03)
    alone = analyze(rows, rated_kw=2000)
    assert (
        table(site, "FROM icing_events")["event_id"].tolist() == alone.events["event_id"].tolist()
    )
    with open_warehouse(site) as warehouse:
        assert warehouse.value("SELECT count(*) FROM versions WHERE model = 'reference'") == 2
        assert warehouse.value("SELECT count(*) FROM reference_years") == 2
