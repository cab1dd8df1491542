"""In words: what the long-term answer rests on, and why it may be wrong."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._long_term.fit import Fit
from rimewatch._long_term.measured import Measured
from rimewatch._long_term.record import Record

_FEW_WINTERS = 1.5
_FEW_YEARS = 10
_LITTLE_TRUST_PCT = 50
#: A season that starts with more than this share of the year's ice on either side cuts a winter.
_CUT_SHARE = 0.05
_NOTABLE_C = 0.5
_LEAST_COMPARED = 0.8
_LATE_HEATING = 0.5


def basis(answer: dict[str, Any], record: Record, index: pd.DataFrame) -> list[str]:
    days = record.days[record.known > 0]
    has_humidity = any(moisture == "humidity" for moisture, _ in record.variants)
    has_wind = index["power"].notna().any()
    said = [
        f"Measured: {len(days):,} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, worth "
        f"{answer['measured_winters']:.1f} winters. Their plain mean, with no index, is "
        f"{answer['plain_mean_pct']:.2f} %.",
        f"Weather: {len(index):,} days from {index.index[0]:%Y-%m-%d} to "
        f"{index.index[-1]:%Y-%m-%d}"
        + ("." if has_humidity else ", without humidity throughout, so cloud is guessed at.")
        + ("" if has_wind else " It has no wind, so each month has its usual energy."),
        f"The icing index has a weight of {answer['index_trust_pct']:.0f} %, by how well it places "
        "the measured losses. The rest goes to what is usual for the date.",
    ]
    if record.colder_c is not None and abs(record.colder_c) >= _NOTABLE_C:
        way = "colder" if record.colder_c > 0 else "warmer"
        said.append(
            f"Near frost the turbines read {abs(record.colder_c):.1f} °C {way} than the weather, "
            "which the index allows for."
        )
    return [*said, "The years to come are taken to be like those past, with no trend."]


def cautions(
    answer: dict[str, Any], record: Record, fit: Fit, measured: Measured, index: pd.DataFrame
) -> list[str]:
    said = []
    exposure = fit.usual * record.known
    if answer["measured_winters"] < _FEW_WINTERS:
        said.append(
            "About one winter or less is measured, so little is known: the mean may be anywhere "
            f"from {answer['mean_low_pct']:.2f} to {answer['mean_high_pct']:.2f} %. How much "
            "winters differ beyond the index is assumed, and not measured."
        )
    if answer["plain_mean_pct"] == 0:
        said.append(
            "No loss to ice has been measured, so the index could not be tested. The upper ends "
            "say how much ice the measured winters may have missed by chance."
        )
    elif answer["index_trust_pct"] < _LITTLE_TRUST_PCT:
        said.append(
            "The index explains little of the measured losses. The mean stays near that of the "
            "measured winters, and the figures of other winters say little."
        )
    if (compared := exposure @ record.has_weather / exposure.sum()) < _LEAST_COMPARED:
        said.append(
            f"The weather covers {100 * compared:.0f} % of the measured winters. The rest is taken "
            "to have been usual. Add the reanalysis of those days to inbox/weather/."
        )
    if (years := sum(own["whole"] for own in answer["seasons"])) < _FEW_YEARS:
        said.append(f"{years} winters may miss the worst ones. Twenty years of weather are better.")
    if 0 < (index["mast"] > 0).mean() < _LEAST_COMPARED:
        said.append(
            "A mast's readings stand in the place of the reanalysis in some years. If it is colder "
            "or warmer than the reanalysis, the other years come out too low or too high."
        )
    if measured.heated_from is not None:
        said.append(
            "The farm has heating. The figures are the whole cost of ice, with the heaters' "
            "consumption, and the ice class is likely lower than that of unheated turbines."
        )
        if exposure[record.days < measured.heated_from].sum() > _LATE_HEATING:
            said.append(
                f"The heating first ran on {measured.heated_from:%Y-%m-%d}. The figures mix the "
                "winters before and after that."
            )
    by_month = np.bincount(record.month, fit.usual) / fit.usual.sum()
    if min(by_month[0], by_month[-1]) > _CUT_SHARE and np.ptp(by_month) > _CUT_SHARE:
        start = record.seasons[0].month
        best = (start + 5 + int(by_month.argmax())) % 12 + 1
        said.append(
            f"Seasons start in {calendar.month_name[start]}, which cuts this site's winters in "
            f"two. Set season_start_month = {best} under [losses] in site.toml."
        )
    return said
