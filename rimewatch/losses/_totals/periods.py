"""Energy by day, month and season in the site's zone."""

from datetime import UTC
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns, coded
from rimewatch.fields._frames.contracts import Intervals
from rimewatch.losses._intervals.cold import COLD_C, might_be_cold
from rimewatch.losses._intervals.money import summed_money
from rimewatch.losses._intervals.uncertainty import ERROR_TOTALS, loss_interval
from rimewatch.losses._totals.cost import cost_figures, heating_at_flat_price
from rimewatch.losses.ice_class import ice_classes
from rimewatch.series import hours, values
from rimewatch.settings import SiteSettings

Period = Literal["day", "month", "season"]
#: The parts of expected minus actual energy, and what people call them.
CAUSE_TOTALS = {
    "reduced_kwh": "Ice, running",
    "stopped_kwh": "Ice, stopped",
    "heating_loss_kwh": "Heating",
    "curtailment_kwh": "Curtailment",
    "downtime_kwh": "Downtime",
    "scatter_kwh": "Scatter",
    "unknown_kwh": "Unknown",
}
#: Parts of the loss and of the downtime, and what lies beside the loss. Only `path` knows them.
ATTRIBUTED = ["confirmed_kwh", "estimated_wind_kwh", "possible_kwh", "low_temperature_kwh"]
#: No zone changes its clocks and back within this time.
_BETWEEN_CLOCK_CHANGES = np.timedelta64(20, "D")
_COLD = ["cold_hours", "cold_unknown_hours"]
#: Less unknown time in the cold than this hides no loss worth the doubt.
_NOTABLE_UNKNOWN_H = 6
#: Summed over days. Each is missing, not zero, where no interval behind it was known.
TOTALS = [
    "expected_kwh",
    "actual_kwh",
    "loss_kwh",
    *CAUSE_TOTALS,
    "heating_kwh",
    "icing_hours",
    "anemometer_hours",
    "known_hours",
    *ERROR_TOTALS,
    *ATTRIBUTED,
    *_COLD,
]
VERSIONS = ["reference_version", "model_version"]


def local_days(stamps: np.ndarray, zone: str) -> np.ndarray:
    """The day in a zone of each stamp in UTC."""
    utc = np.asarray(stamps, dtype="datetime64[us]")
    # pandas takes longer to begin than a few days' stamps take to add an offset to.
    if len(utc) and utc.max() - utc.min() < _BETWEEN_CLOCK_CHANGES:
        ends = (end.item().replace(tzinfo=UTC) for end in (utc.min(), utc.max()))
        first, last = (end.astimezone(ZoneInfo(zone)).utcoffset() for end in ends)
        if first == last:
            return (utc + np.timedelta64(first)).astype("datetime64[D]")
    times = pd.DatetimeIndex(utc, tz="UTC")
    return times.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")


def totals_by_day(intervals: Intervals, zone: str) -> Columns:
    """One turbine's totals for each day that has data. An interval counts where it starts."""
    day = local_days(intervals["timestamp"], zone)
    order = np.argsort(day, kind="stable")
    days, first = np.unique(day[order], return_index=True)
    last = np.append(first[1:], len(day))[: len(first)]

    def total(per_row: np.ndarray) -> np.ndarray:
        ordered = per_row[order]
        unknown = np.isnan(ordered)
        sums = np.add.reduceat(np.where(unknown, 0, ordered), first)
        return np.where(np.logical_and.reduceat(unknown, first), np.nan, sums)

    length, loss = hours(intervals), values(intervals, "loss_kwh")
    expected, actual = (values(intervals, c) * length for c in ("expected_kw", "power_kw"))
    shortfall = np.where(np.isnan(loss), np.nan, expected - actual)

    codes, causes = coded(intervals["cause"])

    def caused(cause: str) -> np.ndarray:
        return codes == causes.index(cause) if cause in causes else np.zeros(len(codes), bool)

    iced = np.asarray(intervals["ice"]) != Ice.NONE
    temperature = values(intervals, "temperature_c")
    maybe_cold = intervals["maybe_cold"] if "maybe_cold" in intervals else might_be_cold(intervals)
    unjudged = np.isnan(loss) & maybe_cold
    totals = {
        "expected_kwh": total(expected),
        "actual_kwh": total(actual),
        "loss_kwh": total(loss),
        "reduced_kwh": total(loss * caused("reduced")),
        "stopped_kwh": total(loss * caused("stopped")),
        "heating_loss_kwh": total(shortfall * caused("heating")),
        "curtailment_kwh": total(shortfall * caused("curtailment")),
        "downtime_kwh": total(shortfall * caused("downtime")),
        # A method with its own loss arithmetic leaves a remainder in its events.
        "scatter_kwh": total(
            (shortfall - loss) * (caused("scatter") | caused("reduced") | caused("stopped"))
        ),
        "unknown_kwh": total((np.nan_to_num(expected) - np.nan_to_num(actual)) * np.isnan(loss)),
        "icing_hours": total(np.where(np.isnan(loss) & ~iced, np.nan, length * iced)),
        "anemometer_hours": total(length * np.asarray(intervals["anemometer_ice"])),
        "known_hours": total(length * ~np.isnan(loss)),
        "heating_kwh": total(values(intervals, "heating_kwh")),
        "loss_variance_kwh2": total(values(intervals, "error_kwh")) ** 2,
        "loss_bias_kwh": total(values(intervals, "bias_kwh")),
        "loss_missed_kwh": total(values(intervals, "missed_kwh")),
        "loss_hidden_kwh": total(values(intervals, "hidden_kwh")),
        "loss_doubt_kwh": total(values(intervals, "doubt_kwh")),
        **{name: total(values(intervals, name)) for name in ATTRIBUTED},
        "cold_hours": total(length * ((temperature <= COLD_C) | unjudged)),
        "cold_unknown_hours": total(length * unjudged),
    }
    versions = {name: np.asarray(intervals[name])[order[last - 1]] for name in VERSIONS}
    return Columns({"day": days.astype("datetime64[us]"), **totals, **versions})


def roll_up(daily: pd.DataFrame, period: Period, site: SiteSettings) -> pd.DataFrame:
    """Daily totals of any turbines by period, with shares and coverage.

    Every period between a turbine's first and last data gets a row, with or without data.
    """
    start = period_start(daily["day"].to_numpy(dtype="datetime64[D]"), period, site)
    step = 12 if period == "season" else 1
    turbine_ids, begins, place = _calendar(daily["turbine_id"], start, step)
    lineage = [name for name in (*VERSIONS, "run_id") if name in daily]
    later = [name for name in ("loss_doubt_kwh", *ATTRIBUTED, *_COLD) if name not in daily]
    daily = daily.assign(**dict.fromkeys(later, np.nan))
    grouped = daily.groupby(place)
    parts = [grouped[TOTALS].sum(min_count=1), grouped[lineage].max()]
    if "loss_money" in daily:
        parts.append(pd.DataFrame(summed_money(daily, [pd.Series(place, daily.index)])))
    if "currency" in daily:
        parts.append(grouped[["currency"]].last())
    table = pd.concat([turbine_ids, *parts], axis="columns")
    length_h = service_hours(table["turbine_id"], begins, begins + step, site).clip(min=1)
    table["coverage_pct"] = (100 * table["known_hours"].fillna(0) / length_h).clip(upper=100)
    table[period] = begins.astype("datetime64[us]")
    table = with_shares(table, site)
    if period == "season":
        table["ice_class"] = ice_classes(table["cost_of_ice_pct"], table["coverage_pct"])
    return table


def with_shares(totals: pd.DataFrame, site: SiteSettings) -> pd.DataFrame:
    """Totals with the figures that derive from them: interval, shares, money and whole cost."""
    low, high = loss_interval(totals)
    price = site.losses.price_per_mwh
    blind = cold_mostly_unknown(totals)
    found = {name: column.array for name, column in totals.items()}
    loss = values(totals, "loss_kwh")
    loss = np.where(blind & (loss == 0), np.nan, loss)
    money = found.pop("loss_money", loss / 1000 * (np.nan if price is None else price))
    heating_money = found.pop("heating_money", heating_at_flat_price(totals, price))
    expected, actual = (values(totals, name) for name in ("expected_kwh", "actual_kwh"))
    figures = {
        "loss_kwh": loss,
        "loss_low_kwh": np.where(np.isnan(loss), np.nan, low),
        "loss_high_kwh": np.where(blind, np.nan, high),
        "loss_pct": 100 * loss / np.where(expected > 0, expected, np.nan),
        "loss_of_actual_pct": 100 * loss / np.where(actual > 0, actual, np.nan),
        "loss_money": np.where(np.isnan(loss), np.nan, np.asarray(money, float)),
    }
    kept = {name: own for name, own in found.items() if name not in (*ERROR_TOTALS, *_COLD)}
    costs = cost_figures(Columns(kept | figures), np.asarray(heating_money, float))
    return pd.DataFrame(kept | figures | costs, totals.index)


def service_hours(
    turbine_ids: pd.Series, begins: np.ndarray, ends: np.ndarray, site: SiteSettings
) -> np.ndarray:
    """The part of each period that lies between its turbine's stated first and last day."""
    places, names = pd.factorize(turbine_ids)
    turbines = [site.turbine(name) for name in names]
    first = np.array([own.commissioned or "1900-01-01" for own in turbines], "datetime64[D]")
    last = np.array([own.retired or "2199-01-01" for own in turbines], "datetime64[D]")
    begins = np.maximum(begins.astype("datetime64[D]"), first[places])
    ends = np.maximum(np.minimum(ends.astype("datetime64[D]"), last[places] + 1), begins)
    return np.asarray(
        (midnight_utc(ends, site) - midnight_utc(begins, site)).total_seconds() / 3600
    )


def cold_mostly_unknown(totals: pd.DataFrame) -> np.ndarray:
    """There, no loss found means an unknown loss, and a loss found has no upper end."""
    cold_h, unknown_h = totals.reindex(columns=_COLD).to_numpy(dtype=float).T
    return (unknown_h >= _NOTABLE_UNKNOWN_H) & (unknown_h > cold_h / 2)


def period_start(days: np.ndarray, period: Period, site: SiteSettings) -> np.ndarray:
    if period == "day":
        return days
    months = days.astype("datetime64[M]")
    if period == "month":
        return months
    return months - (months.astype(int) - (site.losses.season_start_month - 1)) % 12


def _calendar(
    turbine_ids: pd.Series, start: np.ndarray, step: int
) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """Each turbine's periods from its first to its last, and each given row's place among them."""
    codes, names = pd.factorize(turbine_ids, sort=True)
    number = start.astype(np.int64)
    spans = pd.Series(number).groupby(codes).agg(["min", "max"])
    first = spans["min"].to_numpy()
    counts = (spans["max"].to_numpy() - first) // step + 1
    offset = np.cumsum(counts) - counts
    owner = np.repeat(np.arange(len(names)), counts)
    begins = first[owner] + step * (np.arange(len(owner)) - offset[owner])
    place = offset[codes] + (number - first[codes]) // step
    return pd.Series(names[owner], name="turbine_id"), begins.astype(start.dtype), place


def midnight_utc(local: np.ndarray, site: SiteSettings) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(local.astype("datetime64[s]")).tz_localize(
        site.timezone, ambiguous=np.ones(len(local), dtype=bool), nonexistent="shift_forward"
    )
