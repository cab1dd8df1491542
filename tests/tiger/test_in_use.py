import json

import numpy as np
import pandas as pd
import pytest
from made_up import (
    DAY,
    chill,
    drop,
    new_site,
    prepared,
    rimewatch,
    scale_power,
    settings,
    table,
    turbine,
)

from rimewatch.reference import build_reference
from rimewatch.settings.tiger import TigerSettings
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.site import Site
from rimewatch.tiger._inputs.forecasts import forecast_hours
from rimewatch.tiger._inputs.windows import cut_windows, thinned
from rimewatch.tiger._models.model import TooFewLabels, fit_model, train_and_try
from warehouse._db.store import open_warehouse

pytestmark = pytest.mark.slow


def labelled(days=44):
    """20 warm days, then cold ones. Every third of those is colder still, and iced."""
    rows = chill(turbine(days=days), 20 * DAY, None).assign(ice_label=False)
    for day in range(21, days, 3):
        rows.loc[day * DAY : (day + 1) * DAY - 1, "temperature_c"] -= 3
        scale_power(rows, day * DAY, (day + 1) * DAY, 0.4)
        rows.loc[day * DAY : (day + 1) * DAY - 1, "ice_label"] = True
    return rows


def test_later_data_never_changes_an_earlier_probability():
    rows = prepared(labelled())
    reference, forecasts = (
        build_reference(rows, settings().defaults, settings().reference),
        simulate_forecasts(rows, 0),
    )

    def windows(rows, forecasts):
        return cut_windows(rows, reference, forecast_hours(rows, forecasts, reference))

    model = fit_model(thinned(windows(rows, forecasts), 500, 0), 600)
    before, random = model.probabilities(windows(rows, forecasts)), np.random.default_rng(0)
    assert set(before["basis"]) == {"forecast", "history"}
    for cut in [24 * DAY + 1, 25 * DAY, *random.integers(20 * DAY, 43 * DAY, 6)]:
        changed, reissued = rows.copy(), forecasts.copy()
        changed.loc[cut:, ["power_kw", "temperature_c", "wind_speed_ms"]] = 0.0, -9.0, 9.0
        reissued.loc[forecasts["issued_utc"] > rows["timestamp"][cut], "wind_speed_ms"] = 20
        after = model.probabilities(windows(changed, reissued))
        pd.testing.assert_frame_equal(after[: cut - 11], before[: cut - 11])
        assert not after.equals(before)


def test_a_model_must_win_on_held_out_events():
    rows = prepared(labelled())
    windows = thinned(
        cut_windows(rows, build_reference(rows, settings().defaults, settings().reference)), 600, 0
    )
    model, validation = train_and_try(windows, 600, TigerSettings(), None)
    assert validation.objection is None
    assert model.trained_until < rows["timestamp"][39 * DAY].timestamp()
    assert "the model in use" in train_and_try(windows, 600, TigerSettings(), model)[1].objection
    with pytest.raises(TooFewLabels, match="8 separate spells"):
        train_and_try(windows, 600, TigerSettings(min_events=9), None)


def test_the_flows_train_once_there_are_labels_and_warn(tmp_path, steps):
    site, rows = new_site(tmp_path), labelled(days=71)
    drop(site, "a.csv", rows[: 42 * DAY].drop(columns="ice_label"))
    assert "no icing labels" in steps.nightly(str(site.folder))[2].summary
    drop(site, "ice.csv", rows[: 42 * DAY][["turbine_id", "timestamp", "ice_label"]], "labels")
    drop(site, "air.csv", simulate_forecasts(rows, 0), "forecasts")
    assert "put to use" in steps.nightly(str(site.folder))[2].summary
    before = table(site, "FROM icing_probability")
    assert table(site, "FROM alarms WHERE source = 'tiger'").empty, "It has no record yet."
    drop(site, "b.csv", rows[42 * DAY :])
    steps.update(str(site.folder))
    after = table(site, "FROM icing_probability")
    pd.testing.assert_frame_equal(after[: len(before)], before)
    assert len(after) == len(rows) - 11
    warnings = table(site, "FROM alarms WHERE source = 'tiger' ORDER BY raised_utc")
    assert warnings["raised_utc"].iloc[-1].floor("D") == pd.Timestamp("2024-03-10")


def test_the_papers_figures_are_reached(shared_data):
    options = ["--rated-kw", 2000, "--elevation-m", 100, "--no-tabnet", "--json"]
    found = json.loads(
        rimewatch("evaluate", "tiger", shared_data / "t19" / "fake_data2.csv", *options).stdout
    )
    now, ahead = found["paper"]["diagnostic"], found["paper"]["prognostic"]
    assert now["tiger"]["f1"] >= 0.926 and ahead["tiger"]["f1"] >= 0.932
    assert now["tiger"]["iple"] <= (1 - 0.187) * now["boosted_trees"]["iple"]
    assert now["svm"]["f1"] == pytest.approx(0.867, abs=0.04)
    assert found["by_time"]["diagnostic"].keys() == now.keys()


def test_too_few_labels_are_remembered_until_the_settings_change(tmp_path, steps):
    site = new_site(tmp_path)
    drop(site, "a.csv", labelled()[: 26 * DAY])
    _, skipped = steps.nightly(str(site.folder))[2].summary.split("; TIGER skipped: ")
    assert steps.train(str(site.folder)).summary.endswith(skipped)

    def remembered():
        with open_warehouse(Site.open(site.folder)) as warehouse:
            return warehouse.value("SELECT settings_key FROM training_attempts")

    before = remembered()
    path = site.folder / "site.toml"
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("[tiger]\n", "[tiger]\nmax_windows = 1000\n"), encoding="utf-8")
    steps.train(str(site.folder), only_due=True)
    assert remembered() not in (before, None)


def test_without_labels_the_methods_events_are_learnt(tmp_path, steps):
    site = new_site(tmp_path)
    path = site.folder / "site.toml"
    text = path.read_text(encoding="utf-8")
    own = "[tiger]\nhorizon_hours = 3\nwarning_probability = 0.75\n"
    path.write_text(text.replace("[tiger]\n", own), encoding="utf-8")
    rows = labelled(days=71)
    drop(site, "a.csv", rows[: 44 * DAY].drop(columns="ice_label"))
    trained = steps.nightly(str(site.folder))[3]
    assert "put to use" in trained.summary
    assert any("on 1 of 1 turbines" in note and "opinion" in note for note in trained.notes)
    drop(site, "b.csv", rows[44 * DAY :].drop(columns="ice_label"))
    steps.update(str(site.folder))
    found = table(site, "FROM icing_probability ORDER BY timestamp")["probability"].to_numpy()
    assert np.mean((found[-6 * DAY :] > 0.5) == rows["ice_label"][-6 * DAY :]) > 0.9
    reasons = table(site, "FROM alarms WHERE source = 'tiger'")["reason"]
    assert len(reasons) and reasons.str.startswith("Ice within 3 hours").all()
