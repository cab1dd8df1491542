from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rimewatch.errors import InputError


@pytest.fixture(scope="session")
def stamped(read):
    def read_stamps(stamps, header="time", **settings):
        return read(f"{header},power", *(f"{stamp},1" for stamp in stamps), **settings)

    return read_stamps


def clock(reading):
    return reading.frame["timestamp"].dt.strftime("%m-%d %H:%M").tolist()


@given(
    st.datetimes(datetime(1995, 1, 1), datetime(2040, 1, 1)),
    st.sampled_from(["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%SZ"]),
)
def test_stamps_survive_any_order(stamped, moment, layout):
    stamps = [pd.Timestamp(moment).floor("10min"), pd.Timestamp("1994-01-13")]
    frame = stamped([stamp.strftime(layout) for stamp in stamps]).frame
    assert frame["timestamp"].dt.tz_localize(None).tolist() == stamps


def test_ambiguous_dates_are_refused_until_settled(stamped):
    stamps = ["01/02/2024 00:00", "01/02/2024 00:10"]
    with pytest.raises(InputError, match=r"ambiguous.*date_order"):
        stamped(stamps)
    assert clock(stamped(stamps, date_order="month-first"))[0] == "01-02 00:00"
    with pytest.raises(InputError, match="one order"):
        stamped(["13/01/2024 00:00", "01/14/2024 00:00"])


def test_an_offset_outranks_the_setting(stamped):
    stamps = ["2024-01-01T06:00+05:30", "2024-01-01 00:40Z", "2024-01-01 01:50"]
    reading = stamped(stamps, timezone="Europe/Oslo")
    assert clock(reading) == ["01-01 00:30", "01-01 00:40", "01-01 00:50"]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("time_utc", "12:00"),
        ("TimeUTC", "12:00"),
        ("Time (UTC+2)", "10:00"),
        ("Time (local)", "11:00"),
        ("Timestamp end", "10:50"),
    ],
)
def test_what_the_header_says(stamped, header, expected):
    reading = stamped(["2024-01-01 12:00"], header, timezone="Europe/Oslo")
    assert clock(reading) == [f"01-01 {expected}"]


def test_local_time_needs_its_zone(stamped):
    with pytest.raises(InputError, match="--timezone"):
        stamped(["2024-01-01 12:00"], "Local time")


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour(stamped, direction):
    utc = pd.date_range("2024-10-26 23:00Z", periods=24, freq="10min")[::direction]
    local = utc.tz_convert("Europe/Oslo").strftime("%Y-%m-%d %H:%M")
    assert stamped(local, timezone="Europe/Oslo").frame["timestamp"].tolist() == list(utc)


def test_a_skipped_time_is_unreadable_and_a_lone_repeated_one_is_summer_time(stamped):
    stamps = ["2024-03-31 01:50", "2024-03-31 02:00", "2024-10-27 02:30"]
    reading = stamped(stamps, timezone="Europe/Oslo")
    assert clock(reading) == ["03-31 00:50", "10-27 00:30"]
    assert reading.unreadable["line"].tolist() == [3]
    assert any("summer time" in note for note in reading.notes)


def test_date_and_time_in_two_columns(stamped):
    reading = stamped(["13.01.2024,23:50", "13.01.2024,24:00", "14.01.2024,"], "Date,Time")
    assert clock(reading) == ["01-13 23:50", "01-14 00:00"]
