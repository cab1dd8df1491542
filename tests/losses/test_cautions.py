import numpy as np
import pandas as pd
import pytest
from made_up import iced_turbine

import rimewatch
from rimewatch.losses._totals.caution import find_cautions, for_farm


def cautioned(*log_days, status=None):
    rows = iced_turbine()[0].drop(columns="status")
    if status is not None:
        rows["status"] = status(rows)
    starts = pd.to_datetime(list(log_days))
    log = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(minutes=10)})
    events = log.assign(turbine_id="A", message="Grid fault") if log_days else None
    notes = rimewatch.analyze(rows, rated_kw=2000, events=events).notes
    return any("No status or log" in note for note in notes)


@pytest.mark.parametrize(
    ("log_days", "expected"),
    [
        ((), True),
        (("2024-01-10",), True),
        (("2024-01-20", "2024-02-08"), False),
        (("2024-01-02", "2024-02-08"), True),
    ],
    ids=["no log", "one line", "a log round the stop", "five weeks of silence"],
)
def test_a_log_vouches_only_for_the_time_that_it_covers(log_days, expected):
    """The stop lasts from 3 to 5 February."""
    assert cautioned(*log_days) == expected


@pytest.mark.parametrize(("rows_with_status", "expected"), [(1000, True), (10**6, False)])
def test_so_does_a_status_column(rows_with_status, expected):
    def status(rows):
        marks = np.where(rows.index == 5, "FAULT", "OK")
        return pd.Series(marks).where(rows.index < rows_with_status)

    assert cautioned(status=status) == expected


def sensor_cautions_of(figures, loss_kwh=0.0):
    zeros = "stopped_kwh confirmed_kwh cold_hours cold_unknown_hours known_hours".split()
    daily = pd.DataFrame(
        {"turbine_id": list(figures), "loss_kwh": loss_kwh, **dict.fromkeys(zeros, 0.0)}
    )
    events = pd.DataFrame(columns="turbine_id kind wind_source loss_kwh stopped_hours".split())
    return find_cautions(daily, events, np.ones(len(daily), dtype=bool), figures)


@pytest.mark.parametrize(
    ("figures", "loss_kwh", "words"),
    [
        ({"distrusted hygrometer": 1}, 0, "hygrometer of A was distrusted for 1 h"),
        ({"distrusted hygrometer": 0.9, "distrusted thermometer": 11.9}, 0, None),
        ({"distrusted thermometer": 12}, 0, "thermometer of A was distrusted for 12 h"),
        ({"distrusted ice sensor": 30}, 0, "ice sensor of A"),
        ({"distrusted icing status": 30}, 0, "icing status of A"),
        ({"suspected_offset_c": 3.5, "thermometer_offset_c": 2}, 0, "may read 3.5 K too warm"),
        ({"suspected_offset_c": 3.4, "thermometer_offset_c": 2}, 0, None),
        ({"wind_checked": 0}, 2000, "No neighbour or mast checks the anemometer of A"),
        ({"wind_checked": 0}, 1999, None),
        ({"wind_checked": 1}, 2000, None),
        ({}, 2000, None),
    ],
)
def test_a_doubt_about_a_sensor_is_told_from_its_threshold_on(figures, loss_kwh, words):
    texts = for_farm(sensor_cautions_of({"A": figures}, loss_kwh))
    assert [words in text for text in texts] == [True] * (words is not None)


def test_a_farm_gets_one_text_for_a_kind():
    cautions = sensor_cautions_of({name: {"distrusted hygrometer": 5} for name in "AB"})
    assert cautions["kind"].tolist() == ["distrusted_hygrometer"] * 2
    (text,) = for_farm(cautions)
    assert "hygrometer of A, B" in text


def test_analyze_says_that_a_dead_hygrometer_was_set_aside():
    rows = iced_turbine()[0]
    rows["humidity_pct"] = np.where(rows.index < 4000, 80 + rows.index % 7, 0)
    notes = rimewatch.analyze(rows, rated_kw=2000).notes
    assert any("hygrometer of A was distrusted" in note for note in notes)
