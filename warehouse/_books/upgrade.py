"""Give the days and closings of an earlier format their parts and terms. No figure changes.

This follows the migration, which knows neither the site's zone nor its settings.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.losses._intervals.categories import from_causes_alone
from rimewatch.losses._totals.cost import heating_cost_kwh
from rimewatch.losses._totals.parts import EVENT, POSSIBLE_EVENT, bridge_parts, category_parts
from rimewatch.losses._totals.periods import local_days
from rimewatch.series import values
from warehouse._books.intervals import costly_intervals, last_day, span_of_days
from warehouse._books.shown import Shown, months_of
from warehouse._db.state import last_scored_methods
from warehouse._db.store import Warehouse
from warehouse._db.tables import DayPart, FrozenDaily, FrozenEvent, FrozenInterval, FrozenPart
from warehouse._models.settings_log import scored_settings
from warehouse._reports.cautions import recorded_days
from warehouse._results.restatements import differences

_KEY = ["turbine_id", "day"]
_PART = ["turbine_id", "day", "split", "part", "lost_kwh", "cost_of_ice_kwh"]


def complete_books(warehouse: Warehouse) -> None:
    """Once. Commits nothing."""
    if not warehouse.state.lacks_parts:
        return
    methods = last_scored_methods(warehouse)
    for method in methods:
        _add_parts(warehouse, method, is_bridged="t19" in methods and method != "t19")
    found = warehouse.execute("SELECT month, method FROM closings WHERE reopened_utc IS NULL")
    closings = sorted(found.fetchall())
    currency = scored_settings(warehouse).get("losses.currency", "EUR")
    for month, _ in closings:
        _complete_days(warehouse, pd.Timestamp(month), currency)
    for month, method in closings:
        _complete_closing(warehouse, pd.Timestamp(month), method, currency)
    warehouse.state.lacks_parts = False


def _add_parts(warehouse: Warehouse, method: str, is_bridged: bool) -> None:
    """To the days that have not been scored since the upgrade."""
    zone = warehouse.site.settings.timezone
    days = warehouse.frame(
        "FROM daily ANTI JOIN day_parts USING (turbine_id, method, day) WHERE method = $method",
        method=method,
    )
    events = Shown(warehouse, method).live_events
    for turbine_id, own in days.groupby("turbine_id"):
        rows = warehouse.columns(
            "SELECT own.*, t19.loss_kwh AS t19_loss_kwh FROM intervals AS own LEFT JOIN "
            "(FROM intervals WHERE turbine_id = $id AND method = 't19') AS t19 USING (timestamp) "
            "WHERE own.turbine_id = $id AND own.method = $method ORDER BY timestamp",
            id=turbine_id,
            method=method,
        )
        rows = rows.assign(category=from_causes_alone(rows["cause"], values(rows, "power_kw") <= 0))
        parts = [category_parts(rows, zone)]
        parts += [bridge_parts(rows, rows["t19_loss_kwh"], zone)] if is_bridged else []
        by_event = _event_parts(events[events["turbine_id"] == turbine_id], own, zone)
        for found in (Columns.stacked(parts).frame().assign(turbine_id=turbine_id), by_event):
            warehouse.append(DayPart, found[found["day"].isin(own["day"])], method=method)


def _event_parts(events: pd.DataFrame, days: pd.DataFrame, zone: str) -> pd.DataFrame:
    days = days.set_index(_KEY)
    is_doubtful = events["confidence"] == "possible"
    is_rotor = events["kind"] != "anemometer"
    kinds = [
        (EVENT, events[is_rotor & ~is_doubtful], days["loss_kwh"]),
        (EVENT, events[~is_rotor], 0 * days["loss_kwh"]),
        (POSSIBLE_EVENT, events[is_doubtful], days["possible_kwh"]),
    ]
    rows = [
        row
        for split, own, kwh in kinds
        for row in _shared_out(own, kwh.fillna(0).to_dict(), split, zone)
    ]
    return pd.DataFrame(rows, columns=_PART).astype({"day": "datetime64[s]"})


def _shared_out(
    events: pd.DataFrame, left_kwh: dict[Any, float], split: str, zone: str
) -> Iterator[tuple[Any, ...]]:
    """An event has what the earlier ones leave of each day, unless a later one begins on it."""
    events = events.sort_values(["turbine_id", "start_utc"])
    firsts = local_days(events["start_utc"], zone)
    lasts = local_days(events["end_utc"] - pd.Timedelta(seconds=1), zone)
    names = events["turbine_id"].to_numpy()
    shares_last = np.append((firsts[1:] == lasts[:-1]) & (names[1:] == names[:-1]), False)
    for at, event in enumerate(events.itertuples()):
        days = pd.date_range(firsts[at], lasts[at])
        parts = np.array([left_kwh.get((event.turbine_id, day), 0.0) for day in days])
        if shares_last[at]:
            parts[-1] = np.nan_to_num(event.loss_kwh) - parts[:-1].sum()
        heating_kwh = np.nan_to_num(event.cost_of_ice_kwh - event.loss_kwh) / len(days)
        for day, kwh in zip(days, parts, strict=True):
            left_kwh[event.turbine_id, day] = left_kwh.get((event.turbine_id, day), 0.0) - kwh
            yield event.turbine_id, day, split, event.event_id, kwh, kwh + heating_kwh


def _complete_closing(
    warehouse: Warehouse, month: pd.Timestamp, method: str, currency: str
) -> None:
    """A day that has changed since gets its events' parts, and no intervals."""
    shown = Shown(warehouse, method)
    settings = warehouse.site.settings
    _add_crossing_events(warehouse, shown, month)
    days = shown.daily(method)
    frozen = days[months_of(days["day"]) == month]
    live = shown.live_days[months_of(shown.live_days["day"]) == month]
    figures = ["loss_kwh", "expected_kwh", "actual_kwh"]
    moved = differences(frozen.set_index(_KEY)[figures], live.set_index(_KEY)[figures], figures)
    same = frozen.set_index(_KEY).index.difference(moved.set_index(_KEY).index)

    events = shown.month_events[shown.month_events["month"] == month]
    parts = _event_parts(events, days, settings.timezone)
    warehouse.append(FrozenPart, parts[months_of(parts["day"]) == month])
    parts = warehouse.frame(
        "SELECT * EXCLUDE (method, run_id) FROM day_parts WHERE method = $method "
        "AND date_trunc('month', day) = $month AND NOT ends_with(split, 'event')",
        method=method,
        month=month.date(),
    )
    warehouse.append(FrozenPart, parts[parts.set_index(_KEY).index.isin(same)])
    span = span_of_days(warehouse, month.date(), last_day(month.date()))
    intervals = costly_intervals(warehouse, method, *span)
    intervals = intervals[_days_of(intervals, settings.timezone).isin(same)]
    intervals = _at_closed_prices(intervals, frozen, live, settings.timezone)
    warehouse.append(FrozenInterval, intervals, month=month.date())

    losses = settings.losses.model_copy(update={"currency": currency, "price_per_mwh": None})
    terms = replace(
        shown.live_terms,
        settings=shown.live_terms.settings.model_copy(update={"losses": losses}),
        rimewatch_version=None,
        last_review_id=warehouse.value(
            "SELECT coalesce(max(review_id), 0) FROM reviews JOIN closings ON reviewed_utc <= "
            "closed_utc WHERE month = $month AND reopened_utc IS NULL",
            month=month.date(),
        ),
    )
    warehouse.execute(
        "UPDATE closings SET terms = $terms WHERE month = $month AND reopened_utc IS NULL",
        terms=terms.to_json(),
        month=month.date(),
    )


def _complete_days(warehouse: Warehouse, month: pd.Timestamp, currency: str) -> None:
    """The heating gets the mean price of the month's loss."""
    days = warehouse.frame(
        "DELETE FROM frozen_daily WHERE date_trunc('month', day) = $month RETURNING *",
        month=month.date(),
    )
    priced_kwh = days["loss_kwh"].where(days["loss_money"].notna())
    money, kwh = (
        own.groupby(days["method"]).transform("sum") for own in (days["loss_money"], priced_kwh)
    )
    heating_kwh = heating_cost_kwh(days)
    completed = days.assign(
        heating_money=(heating_kwh * money / kwh.where(kwh != 0)).mask(heating_kwh == 0, 0),
        currency=currency,
        stops_recorded=recorded_days(warehouse, days),
    )
    warehouse.append(FrozenDaily, completed)


def _add_crossing_events(warehouse: Warehouse, shown: Shown, month: pd.Timestamp) -> None:
    """Format 2 froze an event only with the month in which it began."""
    live = shown.live_month_events
    began = local_days(live["start_utc"], warehouse.site.settings.timezone)
    crossing = live[(live["month"] == month) & (began < month.to_datetime64())]
    warehouse.append(FrozenEvent, crossing, method=shown.method)


def _days_of(intervals: pd.DataFrame, zone: str) -> pd.MultiIndex:
    day = local_days(intervals["timestamp"], zone)
    return pd.MultiIndex.from_arrays([intervals["turbine_id"], day])


def _at_closed_prices(
    intervals: pd.DataFrame, frozen: pd.DataFrame, live: pd.DataFrame, zone: str
) -> pd.DataFrame:
    """Where a day's money has changed since, all that is known is its mean price."""
    days = frozen.set_index(_KEY)
    now = live.set_index(_KEY)["loss_money"].reindex(days.index)
    changed = days[~np.isclose(days["loss_money"], now, equal_nan=True)]
    mean_price = 1000 * changed["loss_money"] / changed["loss_kwh"].where(changed["loss_kwh"] != 0)
    keys = _days_of(intervals, zone)
    closed_price = mean_price.reindex(keys).to_numpy()
    return intervals.assign(
        price_per_mwh=np.where(keys.isin(changed.index), closed_price, intervals["price_per_mwh"])
    )
