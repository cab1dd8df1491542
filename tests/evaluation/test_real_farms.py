"""The targets on real farms, and on real years with troubles written in."""

import pandas as pd
import pytest

from rimewatch.evaluation import public_data
from rimewatch.evaluation._real import farms, la_haute_borne, troubles
from rimewatch.pipeline.analysis import analyze_inputs


@pytest.fixture(scope="module")
def figures(la_haute_borne_data):
    """Of all the real farms, or of the one that can be downloaded."""
    if not farms.missing_farms(la_haute_borne_data):
        return farms.real_farm_figures(la_haute_borne_data)
    return pd.DataFrame(la_haute_borne.farm_figures(*la_haute_borne.read_farm(la_haute_borne_data)))


def values(figures, words, farm=""):
    chosen = figures["figure"].str.contains(words) & figures["farm"].str.contains(farm)
    assert chosen.any()
    return figures.loc[chosen, "value"]


@pytest.mark.long
def test_the_longyuan_farms(shared_data, figures):
    assert (values(figures, "inside events") >= 85).all()
    assert (values(figures, "dry farm$", "11") <= 0.2).all()
    # Farm 10 misses that target, as docs/evidence.md says. Any change of the miss must be seen.
    assert values(figures, "dry farm$", "10").item() == pytest.approx(0.246, abs=0.002)


@pytest.mark.long
def test_la_haute_borne(figures):
    assert values(figures, "alone with ERA5").between(65, 135).all()
    assert (values(figures, "Mean monthly bias") <= 1.5).all()
    assert (values(figures, "time to alarm") <= 1.5).all()
    assert (values(figures, "Median time to clear") <= 3).all()


@pytest.mark.slow
def test_the_healthy_anemometer_of_2_january_is_not_accused(la_haute_borne_data):
    events = analyze_inputs(*la_haute_borne.read_farm(la_haute_borne_data)).table("events")
    night = pd.Timestamp("2015-01-02 02:00", tz="UTC")
    during = events[(events["start_utc"] <= night) & (events["end_utc"] > night)]
    assert set(during["turbine_id"]) == {"R80721", "R80736", "R80790"}


@pytest.mark.long
def test_the_troubles(shared_data):
    years = farms.public_clean_years(shared_data, public_data.real_years(shared_data))
    british = [year for year in years if year.scada["turbine_id"].iloc[0].startswith("kelmarsh")]
    table = troubles.judge_troubles(british, "path", seed=41, rounds=2)
    figures = table.groupby("trouble")[["loss_error_pct", "phantom_loss_pct"]].mean()
    for trouble, error_pct in (("tidy", 4), ("thermo", 10), ("anemo", 10), ("after running", 20)):
        assert figures["loss_error_pct"].filter(like=trouble).item() <= error_pct, trouble
    assert (figures["phantom_loss_pct"] <= 0.1).all()
    # These two are poor, as docs/evidence.md says. Any change of them must be seen.
    assert figures.loc["no status", "loss_error_pct"] == pytest.approx(6.67, abs=0.05)
    assert figures.loc["no status", "phantom_loss_pct"] == pytest.approx(0, abs=0.001)
    coded = figures.loc["all icing stops coded as faults"]
    assert coded["loss_error_pct"] == pytest.approx(53.61, abs=0.05)
