"""Closed months: the figures that they were closed with, and what has since come to differ."""

from datetime import date, datetime

import pandas as pd

from rimewatch.losses._totals.cost import cost_kwh, cost_money, heating_cost_kwh
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, now
from warehouse._db.tables import Closing, FrozenDaily, FrozenEvent
from warehouse._results.costs import with_costs
from warehouse._results.money import heating_money, priced_daily
from warehouse._results.restatements import differences

_FIGURES = ["loss_kwh", "expected_kwh", "actual_kwh", "icing_hours", "loss_money"]
_COSTS = ["cost_of_ice_kwh", "cost_of_ice_money"]
#: The frozen tables have no column for the heating's money, nor for its energy in an event. Those
#: are frozen as the loss of further rows, whose method ends in this.
_HEATING = " heating"
_OPEN_CLOSINGS = "FROM closings WHERE reopened_utc IS NULL"


def close_month(run: Run, request_id: str, month: date, by: str, note: str | None) -> None:
    warehouse = run.warehouse
    seen = (
        f"SELECT 1 FROM closings WHERE request_id = $id UNION ALL SELECT 1 {_OPEN_CLOSINGS} "
        "AND month = $month"
    )
    if warehouse.value(seen, id=request_id, month=month):
        return
    method, *others = (warehouse.recall("methods") or run.settings.detection.method).split()
    for name in (method, *others):
        daily = _live_daily(warehouse, name, method)
        _freeze_days(warehouse, daily[_months(daily["day"]) == pd.Timestamp(month)])
    events = _live_events(warehouse, method)
    _freeze_events(warehouse, events[events["month"] == pd.Timestamp(month)])
    warehouse.session.add(
        Closing(
            request_id=request_id,
            month=month,
            method=method,
            closed_utc=now(),
            closed_by=by,
            note=note,
        )
    )


def _freeze_days(warehouse: Warehouse, daily: pd.DataFrame) -> None:
    warehouse.append(FrozenDaily, daily.drop(columns="heating_money"))
    heated = daily[heating_cost_kwh(daily) != 0]
    heating = heated[["turbine_id", "day"]].assign(
        method=heated["method"] + _HEATING, loss_money=heated["heating_money"]
    )
    warehouse.append(FrozenDaily, heating)


def _freeze_events(warehouse: Warehouse, events: pd.DataFrame) -> None:
    warehouse.append(FrozenEvent, events.drop(columns="cost_of_ice_kwh"))
    heating = events[["turbine_id", "start_utc", "kind", "month"]].assign(
        method=events["method"] + _HEATING, loss_kwh=events["cost_of_ice_kwh"] - events["loss_kwh"]
    )
    warehouse.append(FrozenEvent, heating[heating["loss_kwh"].abs() > 0])


def reopen_month(run: Run, month: date, by: str, asked: datetime) -> None:
    """A request that is applied a second time leaves a later closing alone."""
    warehouse = run.warehouse
    if warehouse.value(
        "UPDATE closings SET reopened_utc = $now, reopened_by = $by "
        "WHERE month = $month AND reopened_utc IS NULL AND closed_utc <= $asked",
        now=now(),
        by=by,
        month=month,
        asked=asked,
    ):
        warehouse.execute(
            "DELETE FROM frozen_daily WHERE date_trunc('month', day) = $month", month=month
        )
        warehouse.execute("DELETE FROM frozen_events WHERE month = $month", month=month)


def _months(days: pd.Series) -> pd.Series:
    return pd.Series(
        days.to_numpy().astype("datetime64[M]").astype("datetime64[s]"), days.index, name="month"
    )


def _live_daily(warehouse: Warehouse, method: str, chosen: str) -> pd.DataFrame:
    flat = warehouse.site.settings.losses.price_per_mwh
    is_chosen = method == chosen
    daily = priced_daily(warehouse, method, flat, is_chosen)
    return daily.assign(heating_money=heating_money(warehouse, daily, method, flat, is_chosen))


def _live_events(warehouse: Warehouse, method: str) -> pd.DataFrame:
    both = (
        "FROM costed_events UNION ALL BY NAME SELECT *, loss_kwh AS cost_of_ice_kwh FROM doubtful"
    )
    events = warehouse.frame(with_costs(f"FROM ({both}) WHERE method = $method"), method=method)
    local = events["start_utc"].dt.tz_convert(warehouse.site.settings.timezone).dt.tz_localize(None)
    return events.assign(month=_months(local))


class Shown:
    """What the reports show: the live figures, and for a closed month the frozen ones."""

    def __init__(self, warehouse: Warehouse, method: str) -> None:
        self._warehouse = warehouse
        self._method = method
        self._closed = warehouse.frame(_OPEN_CLOSINGS)["month"]
        live = _live_daily(warehouse, method, method)
        frozen = self._frozen(method)
        self._daily = self._joined(live, frozen)
        reopened = live[_months(live["day"]).isin(self._closed)]
        self.pending = differences(_by_month(frozen), _by_month(reopened), _FIGURES + _COSTS)
        """By turbine and closed month: the figures as closed, and as they would be now."""

    def _frozen(self, method: str) -> pd.DataFrame:
        return self._warehouse.frame(
            sql("frozen_days"), method=method, is_chosen=method == self._method, heating=_HEATING
        )

    def _joined(self, live: pd.DataFrame, frozen: pd.DataFrame) -> pd.DataFrame:
        if len(self._closed):
            still_open = live[~_months(live["day"]).isin(self._closed)]
            live = pd.concat([still_open, frozen]).sort_values(
                ["turbine_id", "day"], ignore_index=True
            )
        return live.drop(columns="method")

    def daily(self, method: str) -> pd.DataFrame:
        if method == self._method:
            return self._daily
        return self._joined(
            _live_daily(self._warehouse, method, self._method), self._frozen(method)
        )

    def events(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The counted and the doubtful ones.

        While nothing is pending the live ones stand, so that one can run on into the next month.
        """
        events = _live_events(self._warehouse, self._method)
        if len(self.pending):
            held = pd.MultiIndex.from_frame(self.pending[["turbine_id", "month"]])
            frozen = self._warehouse.frame(sql("frozen_events"), heating=_HEATING)
            is_held = [
                pd.MultiIndex.from_arrays([own["turbine_id"], _months(own["month"])]).isin(held)
                for own in (events, frozen)
            ]
            events = pd.concat([events[~is_held[0]], frozen[is_held[1]]])
        events = events.drop(columns=["method", "month"]).sort_values(
            ["turbine_id", "start_utc", "kind"], ignore_index=True
        )
        is_doubtful = events["confidence"] == "possible"
        return events[~is_doubtful], events[is_doubtful]


def _by_month(daily: pd.DataFrame) -> pd.DataFrame:
    summed = [*_FIGURES, "heating_loss_kwh", "heating_kwh", "heating_money"]
    months = daily[summed].groupby([daily["turbine_id"], _months(daily["day"])]).sum(min_count=1)
    return months[_FIGURES].assign(
        cost_of_ice_kwh=cost_kwh(months),
        cost_of_ice_money=cost_money(months, months["heating_money"]),
    )
