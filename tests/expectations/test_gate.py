from datetime import datetime

import pandas as pd
import pytest
from made_up import checked, reading, settings, turbine

from expectations.data_docs import build_data_docs
from expectations.gate import gate, validate
from rimewatch.errors import RimewatchError
from rimewatch.quality.checks import Check


def dirty():
    rows = turbine(days=3)
    rows.loc[100:160, "wind_speed_ms"] = -4.0 - rows.index[100:161]
    rows.loc[200:230, "wind_speed_ms"] = 6.0
    rows.loc[7, "power_kw"] = 5000
    return pd.concat([rows, rows[:2]])


def test_great_expectations_quarantines_what_analyze_does_and_refuses_one_file_alone():
    bad = turbine(days=1, turbine_id="B").drop(columns="wind_speed_ms")
    verdict = gate([reading(bad), reading(dirty())], settings(), None, False).verdict
    assert list(verdict.refusals) == [0]
    assert verdict.quarantine["expectation"].value_counts().to_dict() == {
        "wind_speed_ms_in_range": 61,
        "wind_speed_ms_not_frozen": 18,
        "stamps_unique": 2,
        "power_within_rated": 1,
    }
    assert verdict.quarantine["line"].tolist() == checked(dirty()).quarantine["line"].tolist()


def test_a_check_that_cannot_run_is_an_error_and_not_a_verdict():
    with pytest.raises(RimewatchError, match="could not be run"):
        validate(pd.DataFrame({"x": ["text"]}), [Check("x_in_range", "x", 0, 1, "x", "")])


def test_data_docs_show_the_failures(tmp_path):
    validation = gate([reading(dirty())], settings(), None, False).validation
    index = build_data_docs([("run-1", datetime(2024, 1, 1), validation)], tmp_path / "docs")
    assert "run-1" in index.read_text()
    (page,) = (tmp_path / "docs" / "validations").rglob("*.html")
    assert "61 unexpected values found" in page.read_text()
