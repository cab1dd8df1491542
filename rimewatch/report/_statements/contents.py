"""All that a statement says, as JSON can hold it. Every format is made from this."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.losses._intervals.log import review_states
from rimewatch.losses._totals.availability import availability, by_category
from rimewatch.losses._totals.parts import BRIDGE, BRIDGE_STEPS, EVENT, POSSIBLE_EVENT
from rimewatch.losses._totals.periods import local_days
from rimewatch.report._statements.period import (
    PeriodTotals,
    period_cautions,
    period_totals,
    placebo_pct,
    turbine_cautions,
)
from rimewatch.report._statements.terms import Terms, of_period

Contents = dict[str, Any]
_OF_EVENT = """turbine_id event_id start_utc end_utc kind confidence probability wind_source
    used_wind_ms mean_wind_ms mean_temperature_c evidence""".split()
_OF_REVIEW = """review_id turbine_id start_utc end_utc cause reviewed_by reviewed_utc note
    undoes_id shortfall_kwh review_state""".split()
_OF_CLOSING = "month closing_id closed_by closed_utc note replaces_id backfill_kwh".split()
_DAYS = ("month", "first_day", "last_day")
_BRIDGED_KWH = 1.0


@dataclass
class PeriodBooks:
    """A period's rows, as closed where its months are. Times are in UTC, with no zone."""

    first: date
    last: date
    terms: dict[pd.Timestamp, Terms]
    """By month."""
    closings: pd.DataFrame
    days: pd.DataFrame
    parts: pd.DataFrame
    events: pd.DataFrame
    """Counted and doubtful ones, once for each month that they touch."""
    reviews: pd.DataFrame
    """The whole log."""
    restatements: pd.DataFrame
    """Summed by run and turbine."""

    @property
    def period_terms(self) -> Terms:
        return of_period(list(self.terms.values()))

    def totals(self) -> PeriodTotals:
        return period_totals(self.days, self.period_terms, self.first, self.last)

    def cautions(self, totals: PeriodTotals) -> list[str]:
        terms = self.period_terms
        by_turbine = turbine_cautions(self.days, _events(self, EVENT, whole=True), terms)
        return period_cautions(totals, by_turbine, terms)


def contents_of(books: PeriodBooks) -> Contents:
    """Without what may change in a closed month, which ``as_issued`` adds."""
    terms = books.period_terms
    totals = books.totals()
    contract = terms.settings.availability
    categories = by_category(books.parts, totals.service_hours)
    turbines = totals.turbines.set_index("turbine_id")
    turbines = turbines.join(availability(categories, turbines["actual_kwh"], contract))
    turbines["placebo_pct"] = placebo_pct(totals, terms)
    farm_kwh = pd.Series([totals.farm["actual_kwh"]], pd.Index([0], name="farm"))
    farm = pd.concat(
        [totals.farm, availability(categories.assign(farm=0), farm_kwh, contract).iloc[0]]
    )
    closed = set(books.closings["month"])
    return {
        "site": terms.settings.name,
        "timezone": terms.settings.timezone,
        "from": str(books.first),
        "to": str(books.last),
        "figures": records(farm.to_frame().T)[0] | {"currency": totals.currency},
        "turbines": records(turbines.join(_versions(books.days)).reset_index()),
        "events": records(_events(books, EVENT)),
        "possible_events": records(_events(books, POSSIBLE_EVENT)),
        "reviews": records(_reviews(books)[_OF_REVIEW]),
        "restatements": records(books.restatements),
        "t19_bridge": _bridge(books.parts, totals.farm),
        "availability": records(_of_farm(categories)),
        "availability_rules": contract.model_dump(),
        "cautions": books.cautions(totals),
        "closings": closings_of(books.closings),
        "open_months": [f"{month:%Y-%m}" for month in books.terms if month not in closed],
        "terms": [
            {
                "month": f"{month:%Y-%m}",
                "method": own.method,
                "price_per_mwh": own.settings.losses.price_per_mwh,
                "currency": own.settings.losses.currency,
                "rimewatch_version": own.rimewatch_version,
            }
            for month, own in books.terms.items()
        ],
    }


def closings_of(closings: pd.DataFrame) -> list[dict[str, Any]]:
    return records(closings[_OF_CLOSING])


def as_issued(contents: Contents, pending: pd.DataFrame) -> Contents:
    issued_utc = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
    return contents | {"pending": records(pending), "issued_utc": issued_utc}


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rounded beyond what the order of a sum can change."""
    plain = frame.astype({name: "Int64" for name in frame if _is_number(name)})
    for name in frame.select_dtypes(["datetime", "datetimetz"]):
        plain[name] = frame[name].dt.strftime("%Y-%m-%d" if name in _DAYS else "%Y-%m-%dT%H:%M:%SZ")
    found: list[dict[str, Any]] = json.loads(plain.to_json(orient="records", double_precision=6))
    return found


def _is_number(name: str) -> bool:
    return name in ("review_id", "undoes_id", "closing_id", "replaces_id", "days")


def _events(books: PeriodBooks, split: str, whole: bool = False) -> pd.DataFrame:
    """With the loss and the cost of their part within the period."""
    parts = books.parts[books.parts["split"] == split]
    within = parts.groupby("part")[["lost_kwh", "cost_of_ice_kwh"]].sum(min_count=1)
    events = books.events[(books.events["confidence"] == "possible") == (split == POSSIBLE_EVENT)]
    events = events[(events["kind"] != "anemometer") & events["event_id"].isin(within.index)]
    events = events.sort_values("month", kind="stable").drop_duplicates("event_id", keep="last")
    events = events.sort_values(["start_utc", "turbine_id"])
    if whole:
        return events
    zone = books.period_terms.settings.timezone
    last_stamp = events["end_utc"].to_numpy() - np.timedelta64(1, "s")
    return events[_OF_EVENT].assign(
        loss_kwh=events["event_id"].map(within["lost_kwh"]),
        cost_of_ice_kwh=events["event_id"].map(within["cost_of_ice_kwh"]),
        reaches_outside=(local_days(events["start_utc"], zone) < np.datetime64(books.first))
        | (local_days(last_stamp, zone) > np.datetime64(books.last)),
    )


def touching(reviews: pd.DataFrame, first: Any, last: Any, zone: str) -> np.ndarray:
    """Which reviews decide any time from the first to the last day."""
    start = reviews[["start_utc", "was_start_utc"]].min(axis="columns")
    end = reviews[["end_utc", "was_end_utc"]].max(axis="columns") - pd.Timedelta(seconds=1)
    return (local_days(start, zone) <= np.datetime64(last)) & (
        local_days(end, zone) >= np.datetime64(first)
    )


def _reviews(books: PeriodBooks) -> pd.DataFrame:
    """A closed month lists those that had been made by its closing, as they stood then."""
    log = books.reviews[books.reviews["review_id"] <= books.period_terms.last_review_id]
    listed = np.zeros(len(log), dtype=bool)
    for month, terms in books.terms.items():
        first = max(month, pd.Timestamp(books.first))
        last = min(month + pd.offsets.MonthEnd(), pd.Timestamp(books.last))
        inside = touching(log, first, last, terms.settings.timezone)
        listed |= inside & (log["review_id"] <= terms.last_review_id).to_numpy()
    return log.assign(review_state=review_states(log))[listed]


def _bridge(parts: pd.DataFrame, farm: pd.Series) -> list[dict[str, Any]]:
    """What each step adds to Task 19's figure. Together they give the loss."""
    if farm[["t19_loss_kwh", "loss_kwh"]].isna().any():
        return []
    by_step = parts[parts["split"] == BRIDGE].groupby("part")["lost_kwh"].sum()
    steps = [
        (name, words, by_step[name]) for name, words in BRIDGE_STEPS.items() if name in by_step
    ]
    left_kwh = farm["loss_kwh"] - farm["t19_loss_kwh"] - by_step.sum()
    if abs(left_kwh) > _BRIDGED_KWH:
        steps.append(("not kept", "Days whose intervals were not kept for both methods", left_kwh))
    return records(pd.DataFrame(steps, columns=["step", "words", "loss_kwh"]))


def _of_farm(categories: pd.DataFrame) -> pd.DataFrame:
    figures = categories.drop(columns="turbine_id")
    return figures.groupby("category", sort=False).sum(min_count=1).reset_index()


def _versions(days: pd.DataFrame) -> pd.DataFrame:
    def listed(numbers: pd.Series) -> str:
        return ", ".join(str(int(number)) for number in sorted(numbers.dropna().unique()))

    by_turbine = days.groupby("turbine_id")
    return pd.DataFrame(
        {
            f"{name}s": by_turbine[name].agg(listed)
            for name in ("reference_version", "model_version")
        }
    )
