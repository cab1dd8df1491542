"""Withdrawals, edited logs, corrected settings and renamed turbines."""

import random
import zipfile

import duckdb
import pandas as pd
import pytest
from made_up import (
    DAY,
    assert_same_figures,
    configure,
    copy_site,
    drop,
    figures,
    iced_turbine,
    new_site,
    rimewatch,
    table,
    turbine,
)

from rimewatch.site import Site

pytestmark = pytest.mark.slow
ALONE = {"detection": {"compare": []}}
STOP = "Start,End,Message\n2024-02-03 11:00,2024-02-05 13:00,Pitch fault\n"
FIGURES = ["loss_kwh", "expected_kwh", "actual_kwh", "icing_hours"]


def stored(site, name):
    with duckdb.connect(site.warehouse_path, read_only=True) as warehouse:
        return warehouse.sql(f"FROM {name} ORDER BY ALL").df()


def loss(site):
    return table(site, "FROM icing_loss_daily")["loss_kwh"].sum()


@pytest.fixture
def site(built_once, steps, tmp_path):
    def build(folder):
        drop(new_site(folder, **ALONE), "a.csv", iced_turbine()[0])
        steps.update(str(folder))

    return copy_site(built_once("alone", build), tmp_path / "site")


@pytest.mark.long
def test_a_withdrawal_restores_rows_models_and_figures_and_drops_a_stray_turbine(site, steps):
    before = figures(site)
    rows = stored(site, "scada")
    wrong = turbine(days=60, seed=1)[20 * DAY :].assign(power_kw=lambda own: own["power_kw"] * 0.9)
    drop(site, "wrong.csv", pd.concat([wrong, wrong[-DAY:].assign(turbine_id="X")]))
    (site.inbox("scada") / "a.csv").unlink()
    steps.nightly(str(site.folder))
    assert loss(site) == 0
    assert "No longer in the inbox: scada/a.csv" in rimewatch("status", site.folder).stdout

    rimewatch("withdraw", site.folder, site.inbox("scada") / "wrong.csv", "--note", "other farm")
    assert_same_figures(before, figures(site))
    pd.testing.assert_frame_equal(rows, stored(site, "scada"))
    assert table(site, "FROM versions WHERE in_use")["version"].tolist() == [1, 2]
    last = table(site, "FROM restatements QUALIFY run_id = max(run_id) OVER ()")
    assert set(last["turbine_id"]) == {"A", "X"}
    assert last["changed_by"].str.contains("wrong.csv.*other farm").all()
    assert "nothing to do" in rimewatch("withdraw", site.folder, "wrong.csv", status=2).stderr


def test_an_edited_log_replaces_its_entries_and_a_rolling_one_keeps_them(site, steps):
    full = loss(site)
    folder = str(site.folder)
    drop(site, "log.csv", STOP, "events")
    steps.update(folder)
    assert loss(site) == 0
    drop(site, "log.csv", STOP.replace("02-0", "01-0"), "events")
    steps.update(folder)
    assert loss(site) == pytest.approx(full)
    steps.withdraw(folder, "events/log.csv")
    assert loss(site) == 0
    drop(site, "log.csv", "Start,End,Message\n2024-02-08 11:00,2024-02-08 11:05,Trip\n", "events")
    steps.update(folder)
    assert len(stored(site, "entries")) == 2


def test_a_renamed_turbine_keeps_its_history_and_its_files(site, steps, tmp_path):
    full = loss(site)
    rimewatch("turbine", site.folder, "A", "--rename", "North 1", "--commissioned", "2024-01-01")
    drop(site, "b.csv", turbine(days=41)[40 * DAY :])
    steps.update(str(site.folder))
    assert table(site, "FROM turbines")[["turbine_id", "model_version"]].to_numpy().tolist() == [
        ["North 1", 2]
    ]
    assert loss(site) == pytest.approx(full)
    assert table(site, "FROM restatements").empty

    rimewatch("backup", site.folder, "--out", tmp_path / "saved.zip")
    with zipfile.ZipFile(tmp_path / "saved.zip") as archive:
        archive.extractall(tmp_path / "restored")
    assert steps.update(str(tmp_path / "restored"))[0].summary == "no new files"
    assert_same_figures(figures(site), figures(Site.open(tmp_path / "restored")))


def operations(site, steps, chance):
    rows = iced_turbine()[0]
    values = {"defaults": {"rated_kw": 2000}, **ALONE}
    dropped = []

    def put(inbox, content):
        dropped.append(f"{inbox}/{chance.getrandbits(32)}.csv")
        drop(site, dropped[-1].split("/")[1], content, inbox)

    def stretch():
        first = chance.randrange(28, 38) * DAY
        return rows[first : first + chance.randrange(1, 4) * DAY]

    def setting(**changed):
        values.update(changed)
        configure(site, **values)

    def zone():
        return chance.choice(["Europe/Oslo", "America/Denver", "UTC"])

    return [
        lambda: put(
            "scada", stretch().assign(power_kw=lambda own: own["power_kw"] * chance.random())
        ),
        lambda: put("scada", stretch().assign(turbine_id="B", temperature_c=chance.random())),
        lambda: put(
            "events",
            "Turbine,Start,End,Message\n"
            + f"A,2024-02-04 0{chance.randrange(9)}:00,2024-02-05 13:00,Trip {len(dropped)}\n",
        ),
        lambda: put(
            "weather", stretch()[["timestamp"]].assign(humidity_pct=chance.uniform(20, 40))
        ),
        lambda: (
            dropped
            and steps.withdraw(str(site.folder), dropped.pop(chance.randrange(len(dropped))))
        ),
        lambda: setting(defaults={"rated_kw": chance.choice([1900, 2050, 2200])}),
        lambda: setting(timezone=zone(), input={"timezone": zone()}),
        lambda: setting(detection={"method": chance.choice(["t19", "path"]), "compare": []}),
    ]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_every_change_of_a_past_figure_is_listed_with_its_cause(site, steps, seed):
    chance = random.Random(seed)
    choices = operations(site, steps, chance)
    changed_days = 0
    for operation in [
        *chance.sample(choices, len(choices)),
        *chance.choices(choices, k=2),
        choices[4],
    ]:
        before = table(site, "FROM icing_loss_daily").set_index(["turbine_id", "day"])[FIGURES]
        last_run = table(site, "FROM runs")["run_id"].max()
        operation()
        steps.update(str(site.folder))
        after = table(site, "FROM icing_loss_daily").set_index(["turbine_id", "day"])[FIGURES]
        listed = table(site, f"FROM restatements WHERE run_id > {last_run} ORDER BY run_id")
        assert listed["changed_by"].notna().all()
        before = before.dropna(how="all")
        differs = (before.fillna(-1e9) - after.reindex(before.index).fillna(-1e9)).abs().max(
            axis=1
        ) > 1e-3
        for side, frame, keep in (("old", before, "first"), ("new", after, "last")):
            record = listed.drop_duplicates(["turbine_id", "day"], keep=keep).set_index(
                ["turbine_id", "day"]
            )
            found = record.loc[before.index[differs], [f"{side}_{name}" for name in FIGURES]]
            assert found.to_numpy() == pytest.approx(
                frame.reindex(found.index).to_numpy(), nan_ok=True, abs=2e-3
            )
        changed_days += differs.sum()
    assert changed_days
