"""What the reports show: the live figures, and for a closed month those of its closing."""

from functools import cached_property

import numpy as np
import pandas as pd

from rimewatch.losses._totals.cost import cost_kwh, cost_money
from rimewatch.losses._totals.parts import EVENT, POSSIBLE_EVENT
from rimewatch.losses._totals.periods import local_days, midnight_utc
from rimewatch.report._statements.contents import touching
from rimewatch.report._statements.terms import Terms
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._reports.cautions import recorded_days, warm_figures
from warehouse._results.money import heating_money, priced_daily
from warehouse._results.restatements import differences

_FIGURES = ["loss_kwh", "expected_kwh", "actual_kwh", "icing_hours", "loss_money"]
_PARTS = ["confirmed_kwh", "possible_kwh", "curtailment_kwh", "downtime_kwh"]
_WHOLE_EVENT_ONLY = """expected_kwh actual_kwh stopped_hours confirmed_kwh heating_loss_kwh
    curtailment_kwh downtime_kwh""".split()
_SAME_KWH = 1e-3


def months_of(days: pd.Series) -> pd.Series:
    return pd.Series(
        days.to_numpy().astype("datetime64[M]").astype("datetime64[s]"), days.index, name="month"
    )


class Shown:
    def __init__(self, warehouse: Warehouse, method: str) -> None:
        self._warehouse = warehouse
        self._settings = warehouse.site.settings
        self.method = method
        self.closings = warehouse.frame(
            "SELECT month, terms FROM closings WHERE reopened_utc IS NULL ORDER BY month"
        )
        self._closed = self.closings["month"]

    @cached_property
    def live_days(self) -> pd.DataFrame:
        days = self.live_days_of(self.method)
        return days.assign(stops_recorded=recorded_days(self._warehouse, days))

    def live_days_of(self, method: str) -> pd.DataFrame:
        losses = self._settings.losses
        is_chosen = method == self.method
        days = priced_daily(self._warehouse, method, losses.price_per_mwh, is_chosen)
        money = heating_money(self._warehouse, days, method, losses.price_per_mwh, is_chosen)
        return days.assign(heating_money=money, currency=losses.currency)

    @cached_property
    def live_terms(self) -> Terms:
        figures = warm_figures(self._warehouse, self.method)
        last_review_id = self._warehouse.value("SELECT coalesce(max(review_id), 0) FROM reviews")
        return Terms.of(self._settings, self.method, self.live_days, figures, last_review_id)

    @cached_property
    def closed_terms(self) -> dict[pd.Timestamp, Terms]:
        """With the names that the turbines have now."""
        return {
            month: Terms.from_json(text).renamed(self._settings._current_name)
            for month, text in self.closings.itertuples(index=False)
        }

    @cached_property
    def live_events(self) -> pd.DataFrame:
        """Counted and doubtful ones."""
        return self._warehouse.frame(
            "FROM (FROM events UNION ALL BY NAME FROM doubtful) WHERE method = $method "
            "ORDER BY turbine_id, start_utc, kind",
            method=self.method,
        ).drop(columns="method")

    @cached_property
    def live_month_events(self) -> pd.DataFrame:
        """Each of those once for every month that it touches."""
        events = self.live_events
        zone = self._settings.timezone
        first = local_days(events["start_utc"], zone).astype("datetime64[M]")
        last_stamp = events["end_utc"] - pd.Timedelta(seconds=1)
        counts = (local_days(last_stamp, zone).astype("datetime64[M]") - first).astype(int) + 1
        places = np.repeat(np.arange(len(events)), counts)
        later = np.arange(len(places)) - np.repeat(np.cumsum(counts) - counts, counts)
        return events.iloc[places].assign(month=(first[places] + later).astype("datetime64[s]"))

    @cached_property
    def month_events(self) -> pd.DataFrame:
        live = self.live_month_events
        frozen = self._warehouse.frame("SELECT * EXCLUDE (method) FROM frozen_events")
        both = pd.concat([live[~live["month"].isin(self._closed)], frozen])
        return both.sort_values(["month", "turbine_id", "start_utc", "kind"], ignore_index=True)

    @cached_property
    def _frozen_days(self) -> pd.DataFrame:
        return self._frozen(self.method)

    def _frozen(self, method: str) -> pd.DataFrame:
        return self._warehouse.frame(
            sql("frozen_days"), method=method, is_chosen=method == self.method
        )

    def daily(self, method: str) -> pd.DataFrame:
        if method == self.method:
            return self._joined(self.live_days, self._frozen_days)
        return self._joined(self.live_days_of(method), self._frozen(method))

    def _joined(self, live: pd.DataFrame, frozen: pd.DataFrame) -> pd.DataFrame:
        if len(self._closed):
            still_open = live[~months_of(live["day"]).isin(self._closed)]
            both = pd.concat([still_open, frozen[live.columns].astype(live.dtypes.to_dict())])
            live = both.sort_values(["turbine_id", "day"], ignore_index=True)
        return live.drop(columns="method")

    def events(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The counted and the doubtful ones, so that they add up to the days that are shown."""
        events = self._rejoined() if len(self._closed) else self.live_events
        is_doubtful = events["confidence"] == "possible"
        return events[~is_doubtful], events[is_doubtful]

    def _rejoined(self) -> pd.DataFrame:
        """An event that changed on one side of a closed month's edge is the sum of its parts."""
        events = self.month_events
        splits = np.where(events["confidence"] == "possible", POSSIBLE_EVENT, EVENT)
        events = events.assign(split=splits).drop_duplicates(["split", "event_id"], keep="last")
        parts = self._warehouse.frame(
            "SELECT split, part AS event_id, min(day) AS first_day, max(day) + 1 AS end_day, "
            "sum(lost_kwh) AS loss_kwh, sum(cost_of_ice_kwh) AS cost_of_ice_kwh "
            f"FROM (\n{sql('shown_parts')}\n) WHERE ends_with(split, 'event') GROUP BY ALL",
            method=self.method,
        )
        parts = events[["split", "event_id"]].merge(parts, how="left").set_axis(events.index)
        is_cut = (parts["loss_kwh"] - events["loss_kwh"]).abs() > _SAME_KWH
        cut = events[is_cut].assign(**dict.fromkeys(_WHOLE_EVENT_ONLY, np.nan))
        for name in ("loss_kwh", "cost_of_ice_kwh"):
            cut[name] = parts[name][is_cut]
        since, until = (
            midnight_utc(parts[name][is_cut].to_numpy(), self._settings).tz_convert("UTC")
            for name in ("first_day", "end_day")
        )
        cut["start_utc"] = cut["start_utc"].clip(lower=pd.Series(since.as_unit("us"), cut.index))
        cut["end_utc"] = cut["end_utc"].clip(upper=pd.Series(until.as_unit("us"), cut.index))
        cut["duration_hours"] = (cut["end_utc"] - cut["start_utc"]).dt.total_seconds() / 3600
        events = pd.concat([events[~is_cut], cut]).drop(columns=["month", "split"])
        return events.sort_values(["turbine_id", "start_utc", "kind"], ignore_index=True)

    @cached_property
    def pending(self) -> pd.DataFrame:
        """By turbine and closed month: the figures as closed, and as they would be now."""
        live = self.live_days[months_of(self.live_days["day"]).isin(self._closed)]
        maintained = self._warehouse.frame(sql("maintenance_by_month"), method=self.method)
        maintained = maintained.set_index(["turbine_id", months_of(maintained["month"])])
        old = _by_month(self._frozen_days, maintained["as_closed"])
        new = _by_month(live, maintained["as_now"])
        currency = self._settings.losses.currency
        closed_in = {
            month: own.settings.losses.currency for month, own in self.closed_terms.items()
        }
        # The same amount in another currency is a difference too.
        is_same = old.index.get_level_values("month").map(closed_in) == currency
        old["in_currency"] = is_same | (old["cost_of_ice_money"].fillna(0) == 0)
        new["in_currency"] = True
        found = differences(old, new, list(new.columns))
        return found.drop(columns=["old_in_currency", "new_in_currency"]).assign(
            old_currency=found["month"].map(closed_in).astype("str"),
            new_currency=currency,
            changed_by=self._later_reviews(found),
        )

    def _later_reviews(self, pending: pd.DataFrame) -> pd.Series:
        """For a change that moves no figure of a day, and so has no restatement."""
        reviews = self._warehouse.frame("FROM reviews ORDER BY review_id")
        said = []
        for turbine_id, month in zip(pending["turbine_id"], pending["month"], strict=True):
            terms = self.closed_terms[month]
            own = reviews[
                (reviews["turbine_id"] == turbine_id)
                & (reviews["review_id"] > terms.last_review_id)
            ]
            own = own[touching(own, month, month + pd.offsets.MonthEnd(), self._settings.timezone)]
            names = [f"review {one.review_id} by {one.reviewed_by}" for one in own.itertuples()]
            if terms.settings.losses.currency != self._settings.losses.currency:
                names.append("setting losses.currency")
            said.append("; ".join(names) or None)
        return pd.Series(said, pending.index, dtype="str")


def _by_month(daily: pd.DataFrame, maintenance_kwh: pd.Series) -> pd.DataFrame:
    summed = [*_FIGURES, *_PARTS, "heating_loss_kwh", "heating_kwh", "heating_money"]
    months = daily[summed].groupby([daily["turbine_id"], months_of(daily["day"])]).sum(min_count=1)
    return months[_FIGURES].assign(
        cost_of_ice_kwh=cost_kwh(months),
        cost_of_ice_money=cost_money(months, months["heating_money"].to_numpy(float)),
        **months[_PARTS],
        maintenance_kwh=maintenance_kwh.reindex(months.index).fillna(0),
    )
