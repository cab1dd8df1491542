"""Lost energy at the prices of its time."""

import numpy as np
import pandas as pd

from rimewatch.series import seconds, values


def mean_prices(rows: pd.DataFrame, prices: pd.DataFrame) -> np.ndarray:
    """The mean price over each row's interval. NaN unless the sorted ``prices`` cover it all."""
    if prices.empty:
        return np.full(len(rows), np.nan)
    begins = seconds(prices["timestamp"])
    lengths = np.minimum(
        np.asarray(prices["interval_s"]), np.diff(begins, append=begins[-1] + 10**6)
    )
    start = seconds(rows["timestamp"])
    length = np.asarray(rows["interval_s"])

    def integral(rate: np.ndarray, until: np.ndarray) -> np.ndarray:
        at = (np.searchsorted(begins, until, side="right") - 1).clip(min=0)
        before = np.append(0, np.cumsum(rate * lengths))[at]
        return before + rate[at] * (until - begins[at]).clip(0, lengths[at])

    covered_s, priced = (
        integral(rate, start + length) - integral(rate, start)
        for rate in (np.ones(len(prices)), values(prices, "price_per_mwh"))
    )
    return np.where(covered_s == length, priced / length, np.nan).round(6)


def daily_money(
    lossy: pd.DataFrame, prices: pd.DataFrame, flat: float | None, zone: str
) -> pd.DataFrame:
    """By turbine and day. The flat price fills gaps; with none, a day with a gap is unknown."""
    price = mean_prices(lossy, prices)
    price = np.where(np.isnan(price), np.nan if flat is None else flat, price)
    day = lossy["timestamp"].dt.tz_convert(zone).dt.tz_localize(None).dt.normalize().rename("day")
    money = (lossy["loss_kwh"] / 1000 * price).rename("loss_money")
    return money.groupby([lossy["turbine_id"], day]).sum(skipna=False).reset_index()


def summed_money(daily: pd.DataFrame, keys: list[pd.Series]) -> dict[str, pd.Series]:
    """Unknown where a day has a loss and no price, or where days differ in their currency.

    A day of unknown loss is left out.
    """
    amounts = daily.filter(["loss_money", "heating_money"])
    gaps = {"is_unpriced": daily["loss_money"].isna() & daily["loss_kwh"].notna()}
    if "heating_money" in daily:
        gaps["is_heating_unpriced"] = daily["heating_money"].isna()
    sums = amounts.assign(**gaps).groupby(keys).sum(min_count=1)
    unpriced = sums["is_unpriced"] > 0
    if "currency" in daily and daily["currency"].nunique() > 1:
        is_priced = amounts.fillna(0).any(axis="columns")
        unpriced |= daily["currency"].where(is_priced).groupby(keys).nunique() > 1
    money = {"loss_money": sums["loss_money"].mask(unpriced)}
    if "heating_money" in daily:
        money["heating_money"] = sums["heating_money"].mask(sums["is_heating_unpriced"] > 0)
    return money
