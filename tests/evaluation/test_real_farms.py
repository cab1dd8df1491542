"""The targets on real farms, and on real years with troubles written in."""

import pandas as pd
import pytest

from rimewatch.evaluation import public_data
from rimewatch.evaluation._real import farms, troubles
from rimewatch.evaluation._real.la_haute_borne import read_farm
from rimewatch.pipeline.analysis import analyze_inputs

pytestmark = pytest.mark.long


def test_the_real_farms(shared_data):
    figures = farms.real_farm_figures(shared_data)

    def values(words, farm=""):
        chosen = figures["figure"].str.contains(words) & figures["farm"].str.contains(farm)
        assert chosen.any()
        return figures.loc[chosen, "value"]

    assert (values("inside events") >= 85).all()
    assert (values("dry farm$", "11") <= 0.2).all()
    assert values("alone with ERA5").between(65, 135).all()
    assert (values("Mean monthly bias") <= 1.5).all()
    assert (values("time to alarm") <= 1.5).all()
    assert (values("Median time to clear") <= 3).all()


def test_the_healthy_anemometer_of_2_january_is_not_accused(shared_data):
    events = analyze_inputs(*read_farm(shared_data)).table("events")
    night = pd.Timestamp("2015-01-02 02:00", tz="UTC")
    during = events[(events["start_utc"] <= night) & (events["end_utc"] > night)]
    assert set(during["turbine_id"]) == {"R80721", "R80736", "R80790"}


def test_the_troubles(shared_data):
    years = farms.public_clean_years(shared_data, public_data.real_years(shared_data))
    british = [year for year in years if year.scada["turbine_id"].iloc[0].startswith("kelmarsh")]
    table = troubles.judge_troubles(british, "path", seed=41, rounds=2)
    figures = table.groupby("trouble")[["loss_error_pct", "phantom_loss_pct"]].mean()
    for trouble, error_pct in (("tidy", 4), ("thermo", 10), ("anemo", 10), ("after running", 20)):
        assert figures["loss_error_pct"].filter(like=trouble).item() <= error_pct, trouble
    assert (figures["phantom_loss_pct"].drop("no status") <= 0.1).all()
