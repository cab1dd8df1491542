"""The long-term estimate on farms whose answer is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from made_up import settings

from rimewatch._long_term.answer import long_term
from rimewatch._long_term.index import daily_index
from rimewatch._long_term.measured import Measured, measured_days
from rimewatch.errors import InputError
from rimewatch.evaluation._simulated.climates import KINDS, simulate_climate
from rimewatch.losses._totals.periods import TOTALS

#: Days of frost in each January from 2001. The last two are measured, and are mild.
FROST_DAYS = [20, 10, 30, 20, 0, 20, 10, 10]
DAYS = pd.date_range("2000-07-01", "2008-06-30")
IS_FROST = np.array([day.month == 1 and day.day <= FROST_DAYS[day.year - 2001] for day in DAYS])


def weather(step="1h", warmer_c=0):
    stamps = pd.date_range(DAYS[0], "2008-07-01", freq=step, inclusive="left")
    is_frost = stamps.normalize().isin(DAYS[IS_FROST])
    temperature_c = np.where(is_frost, -6.0, 12.0) + warmer_c
    return pd.DataFrame({"timestamp": stamps, "temperature_c": temperature_c, "humidity_pct": 99})


@cache
def index(step="1h", warmer_c=0):
    return daily_index(weather(step, warmer_c), "UTC")


def measured(first="2006-07-01", last=None, lost_kwh=500):
    """A farm that makes 1,000 kWh each day, and loses some of it on each day of frost."""
    days = {"known": 1.0, "energy_kwh": 1000.0, "cost_kwh": lost_kwh * IS_FROST, "cold": IS_FROST}
    return Measured(pd.DataFrame(days, DAYS, dtype=float).loc[first:last])


def said(answer):
    return " ".join(answer["cautions"])


@pytest.mark.parametrize(("step", "warmer_c"), [("1h", 0), ("6h", 0), ("3h", 4)])
def test_mild_winters_are_scaled_up_to_the_usual_one(step, warmer_c):
    answer = long_term(measured(), index(step, warmer_c), settings())
    true_pct = 50 * np.array(FROST_DAYS) / 365.25
    assert answer["plain_mean_pct"] == pytest.approx(true_pct[-1], rel=0.01)
    assert answer["mean_pct"] == pytest.approx(true_pct.mean(), rel=0.12)
    assert answer["mean_low_pct"] < true_pct.mean() < answer["mean_high_pct"]
    assert [own["measured"] for own in answer["seasons"]] == [False] * 6 + [True] * 2
    assert [own["loss_pct"] for own in answer["seasons"]] == pytest.approx(true_pct, abs=0.7)
    assert answer["p50_pct"] < answer["p75_pct"] < answer["p90_pct"]
    assert answer["spread_alone"]["p90_pct"] < answer["p90_pct"]
    assert answer["ice_class"] == "2"
    by_month = {own["month"]: own["mean_kwh"] for own in answer["months"]}
    assert by_month[1] == pytest.approx(15 * 500, rel=0.2)
    assert by_month[7] < 1


def test_one_winter_says_how_little_is_known():
    one = long_term(measured("2007-07-01"), index(), settings())
    all_eight = long_term(measured(None), index(), settings())
    widths = [own["mean_high_pct"] - own["mean_low_pct"] for own in (one, all_eight)]
    assert widths[0] > 2 * widths[1]
    assert "little is known" in said(one)
    assert not said(all_eight).count("little")


def test_a_season_under_way_is_held_against_the_same_dates():
    site = settings(long_term={"budget_mwh": 10})
    answer = long_term(measured("2005-07-01", "2008-01-10"), index(), site)
    season = answer["this_season"]
    assert (season["name"], season["loss_kwh"]) == ("2007/08", pytest.approx(5000))
    assert not answer["seasons"][-1]["measured"]
    # Over half the season's days are gone, and about half its ice. Most winters had the same.
    assert season["budget"]["to_date_kwh"] == pytest.approx(5000, rel=0.15)
    assert season["usual_kwh"] == pytest.approx(5000, rel=0.2)
    over_kwh = 5000 - season["budget"]["to_date_kwh"]
    assert season["budget"]["over_kwh"] == pytest.approx(over_kwh)
    assert season["budget"]["overrun_probability"] < 0.1
    autumn = long_term(measured("2005-07-01", "2007-10-31"), index(), site)
    assert autumn["this_season"]["name"] == "2006/07"


def test_the_worst_winter_ranks_first_and_overruns_its_budget():
    site = settings(long_term={"budget_pct": 2})
    season = long_term(measured(None, "2003-06-30"), index(), site)["this_season"]
    assert (season["rank"], season["rank_of"]) == (1, 8)
    assert season["budget"]["over_kwh"] == pytest.approx(15_000 - 0.02 * 365_000, rel=0.01)
    assert season["budget"]["overrun_probability"] == 1


@pytest.mark.parametrize(("warmer_c", "most_pct"), [(0, 1), (20, 0.01)])
def test_a_farm_that_has_not_iced_has_a_mean_of_nothing_and_an_upper_end(warmer_c, most_pct):
    answer = long_term(measured(lost_kwh=0), index("3h", warmer_c), settings())
    assert answer["mean_pct"] == answer["mean_low_pct"] == answer["p50_pct"] == 0
    assert 0 < answer["mean_high_pct"] < most_pct
    assert answer["ice_class"] == "1"


def test_weather_that_ends_before_the_scada_gives_the_plain_mean():
    answer = long_term(measured(), index().loc[:"2006-06-30"], settings())
    assert answer["mean_pct"] == pytest.approx(answer["plain_mean_pct"], rel=0.03)
    assert answer["mean_high_pct"] > 50 * np.mean(FROST_DAYS) / 365.25
    assert "covers 0 % of the measured winters" in said(answer)


def test_too_little_of_either_input_names_the_remedy():
    with pytest.raises(InputError, match=r"has 731 days.*inbox/weather/"):
        long_term(measured(), daily_index(weather().tail(731 * 24), "UTC"), settings())
    with pytest.raises(InputError, match="Add SCADA data of a winter"):
        long_term(measured("2007-04-01", "2007-10-31"), index(), settings())
    with pytest.raises(InputError, match="not both"):
        settings(long_term={"budget_pct": 1, "budget_mwh": 1})


def test_turbines_that_come_later_or_are_silent_do_not_move_the_share():
    day = pd.date_range("2024-01-01", periods=3)
    rows = pd.DataFrame(
        [
            ("A", day[0], 1000, 100, 24, 0),
            ("A", day[1], 1000, 100, 24, 0),
            ("B", day[1], 3000, 0, 24, 300),
            ("A", day[2], 1000, np.nan, 0, 0),
            ("B", day[2], 1500, 150, 12, 0),
        ],
        columns=["turbine_id", "day", "expected_kwh", "loss_kwh", "known_hours", "heating_kwh"],
    )
    found = measured_days(rows.assign(**{n: 0.0 for n in TOTALS if n not in rows}), settings())
    assert found.days["known"].tolist() == [1, 1, 0.5]
    assert found.days["energy_kwh"].tolist() == [4000, 4000, 2000]
    assert found.days["cost_kwh"].tolist() == [400, 400, 200]
    assert found.heated_from == day[1]


def test_a_southern_winter_that_the_seasons_cut_is_pointed_out():
    """The frost now runs from the middle of June into July."""
    later = pd.Timedelta(days=170)
    own = Measured(measured(None).days.shift(freq=later)), index().shift(freq=later)
    assert "season_start_month = " in said(long_term(*own, settings()))
    answer = long_term(*own, settings(losses={"season_start_month": 1}))
    assert "season_start_month" not in said(answer)
    by_name = {season["name"]: season["loss_pct"] for season in answer["seasons"]}
    assert by_name["2003"] == pytest.approx(50 * 30 / 365)


def test_an_index_that_explains_nothing_falls_back_to_the_plain_mean():
    days = measured(None).days
    days["cost_kwh"] = 500.0 * ((DAYS.month == 1) & (DAYS.day > np.take(FROST_DAYS, DAYS.year % 8)))
    days["cost_kwh"] = days["cost_kwh"].where(~IS_FROST, 0)
    answer = long_term(replace(measured(), days=days.loc["2004-07-01":]), index(), settings())
    assert answer["mean_pct"] == pytest.approx(answer["plain_mean_pct"], rel=0.1)
    assert "explains little" in said(answer)


@pytest.mark.slow
def test_simulated_farms_of_every_kind():
    """`rimewatch evaluate long-term` measures the share. An interval that holds the truth in 85 %
    of draws does so in 18 of 24 or more, 19 times in 20."""
    holds = 0
    errors = np.zeros(2)
    for number, kind in enumerate(KINDS.values()):
        climate = simulate_climate(kind, [0, number])
        own = daily_index(climate.weather, "UTC")
        true_pct = climate.seasons_pct.mean()
        for first in (0, 5, 10, 15):
            answer = long_term(climate.measured(first, 2), own, climate.site)
            holds += answer["mean_low_pct"] <= true_pct <= answer["mean_high_pct"]
            errors += np.abs(
                np.array([answer["mean_pct"], answer["plain_mean_pct"]]) / true_pct - 1
            )
    assert holds >= 18
    assert errors[0] < errors[1]
