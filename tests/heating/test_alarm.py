"""Heating on, still iced."""

import numpy as np
import pandas as pd
import pytest
from made_up import DAY, START, iced_turbine, settings

from rimewatch.evaluation._generated.heating import analysed

STOP = 33 * DAY + 72


def alarms_of(rows):
    found = analysed(rows.assign(interval_s=600), settings()).table("alarms")
    return found[found["kind"] == "heating"].reset_index(drop=True), found


def heated(first, hours, column="heating_on", on=True, off=False):
    rows = iced_turbine()[0]
    step = np.arange(len(rows))
    return rows.assign(**{column: np.where((step >= first) & (step < first + 6 * hours), on, off)})


def at(row):
    return START + pd.Timedelta(minutes=10 * row)


@pytest.mark.parametrize(
    "signal", [("heating_on", True, False), ("heating_kw", 60, 0.4), ("status", "De-icing", "OK")]
)
def test_it_rises_after_three_hours_of_heating_and_ends_with_the_ice_alarm(signal):
    found, every = alarms_of(heated(STOP + DAY, 12, *signal))
    assert list(found["raised_utc"]) == [at(STOP + DAY + 18)]
    assert "still iced" in found["reason"][0]
    assert (every["cleared_utc"] == found["cleared_utc"][0]).sum() == 2


def test_it_is_raised_from_the_data_up_to_its_own_time():
    rows = heated(STOP + DAY, 12)
    whole = alarms_of(rows)[0]
    assert list(alarms_of(rows[: STOP + DAY + 18])[0]["alarm_id"]) == list(whole["alarm_id"])
    assert alarms_of(rows[: STOP + DAY + 17])[0].empty


@pytest.mark.parametrize(
    ("first", "hours"),
    [(STOP + DAY, 2), (31 * DAY, 24), (STOP + 2 * DAY - 12, 24)],
    ids=["a short cycle", "no ice", "it frees the rotor in two hours"],
)
def test_none_is_raised(first, hours):
    assert alarms_of(heated(first, hours))[0].empty
