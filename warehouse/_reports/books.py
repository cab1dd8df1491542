"""The report tables that are worked out from the days, live or closed."""

import pandas as pd

from rimewatch.losses._intervals.log import review_states
from rimewatch.losses._totals.availability import availability, by_category
from rimewatch.losses._totals.cost import COST_FIGURES
from rimewatch.losses._totals.periods import ATTRIBUTED, Period, roll_up, service_hours
from rimewatch.report._statements.period import coverage, seasons
from rimewatch.settings import SiteSettings
from warehouse._books.shown import Shown
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse

LOSS_TABLES: dict[str, Period] = {
    "icing_loss_daily": "day",
    "icing_loss_monthly": "month",
    "icing_loss_season": "season",
}
COMMENTS = {
    "icing_events": "One row per icing event of the site's chosen method.",
    "doubtful_events": "One row per shortfall that may be ice, and is not counted. Its loss_kwh is "
    "what it would cost.",
    "live_events": "Counted and doubtful events as they stand now, also in closed months.",
    "month_events": "Those events, or a closed month's, once for each month that they touch.",
    "month_terms": "What each closed month was closed under. The row with no month has today's.",
    "reviews": "The log of reviews. Where two overlap, the later one holds unless it is undone.",
    "daily_terms": "Each day's totals with the terms of their error, from which any period gets "
    "its interval.",
    "method_loss_monthly": "Monthly totals of every method. Filter on method before adding up.",
    "availability_monthly": "Hours and lost energy per turbine, month and IEC 61400-26 category.",
    "availability": "Availability per turbine and month, as [availability] in site.toml counts it.",
    **{
        name: f"Energy and icing loss of the chosen method per turbine and {period}."
        for name, period in LOSS_TABLES.items()
    },
}
_LEADING = """expected_kwh actual_kwh loss_kwh loss_low_kwh loss_high_kwh loss_pct icing_hours
    coverage_pct""".split()
_LATER_TERMS = ["heating_money", "currency", "stops_recorded"]
_MONTH = ["turbine_id", "month"]


def book_tables(warehouse: Warehouse, shown: Shown, methods: list[str]) -> dict[str, pd.DataFrame]:
    events, doubtful = shown.events()
    reviews = warehouse.frame("SELECT * EXCLUDE (request_id) FROM reviews ORDER BY review_id")
    today = pd.DataFrame({"terms": [shown.live_terms.to_json()]})
    losses = _loss_tables(shown, methods, warehouse.site.settings)
    return {
        "icing_events": events,
        "doubtful_events": doubtful,
        "live_events": shown.live_events,
        "month_events": shown.month_events,
        "month_terms": pd.concat([shown.closings, today]),
        "reviews": reviews.assign(review_state=review_states(reviews)),
        **losses,
        **_availability_tables(warehouse, shown, losses["icing_loss_monthly"]),
    }


def days_with_t19(daily: dict[str, pd.DataFrame], chosen: str) -> pd.DataFrame:
    t19 = daily.get("t19", daily[chosen][:0])[["turbine_id", "day", "loss_kwh"]]
    days = daily[chosen].merge(t19.rename(columns={"loss_kwh": "t19_loss_kwh"}), how="left")
    return days[[*days.columns.drop(_LATER_TERMS), *_LATER_TERMS]]


def _loss_tables(shown: Shown, methods: list[str], site: SiteSettings) -> dict[str, pd.DataFrame]:
    daily = {method: shown.daily(method) for method in methods}
    days = days_with_t19(daily, shown.method)
    tables = {
        name: _totals(daily[shown.method], period, site) for name, period in LOSS_TABLES.items()
    }
    monthly = {shown.method: tables["icing_loss_monthly"]}
    monthly |= {method: _totals(daily[method], "month", site) for method in methods[1:]}
    to_date = {
        (name, start): coverage_pct
        for start, first, last in seasons(days, site)[["first", "last"]].itertuples()
        for name, coverage_pct in coverage(days, shown.live_terms, first, last).items()
    }
    by_season = tables["icing_loss_season"]
    keys = zip(by_season["turbine_id"], by_season["season"], strict=True)
    by_season["coverage_to_date_pct"] = pd.Series(map(to_date.get, keys), by_season.index, float)
    return tables | {
        "method_loss_monthly": pd.concat(monthly, names=["method"]).reset_index("method"),
        "daily_terms": days,
    }


def _totals(daily: pd.DataFrame, period: Period, site: SiteSettings) -> pd.DataFrame:
    """Later releases' columns come last, so that the released ones keep their places."""
    totals = roll_up(daily, period, site)
    later = [*ATTRIBUTED, *COST_FIGURES, "currency"]
    others = [name for name in totals.columns if name not in later]
    return totals[list(dict.fromkeys(["turbine_id", period, *_LEADING, *others, *later]))]


def _availability_tables(
    warehouse: Warehouse, shown: Shown, monthly: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A closed month keeps the rules and the turbines' dates of its closing."""
    parts = warehouse.frame(
        "SELECT turbine_id, date_trunc('month', day)::TIMESTAMP AS month, split, part, "
        "sum(hours ORDER BY day) AS hours, sum(lost_kwh ORDER BY day) AS lost_kwh "
        f"FROM (\n{sql('shown_parts')}\n) WHERE ends_with(split, 'category') GROUP BY ALL",
        method=shown.method,
    )
    parts["month"] = parts["month"].dt.tz_localize(None)
    is_open = ~monthly["month"].isin(list(shown.closed_terms))
    groups = [(monthly[is_open], shown.live_terms)]
    groups += [
        (monthly[monthly["month"] == month], own) for month, own in shown.closed_terms.items()
    ]
    categories = []
    shares = []
    for rows, terms in groups:
        begins = rows["month"].to_numpy().astype("datetime64[M]")
        length_h = service_hours(rows["turbine_id"], begins, begins + 1, terms.settings)
        index = pd.MultiIndex.from_frame(rows[_MONTH])
        own = by_category(parts[parts["month"].isin(rows["month"])], pd.Series(length_h, index))
        contract = terms.settings.availability
        found = availability(own, rows["actual_kwh"].set_axis(index), contract)
        categories.append(own)
        shares.append(found.assign(ice_counts_as=contract.ice).reset_index())
    return {
        name: pd.concat(frames).sort_values(_MONTH, kind="stable")
        for name, frames in {"availability_monthly": categories, "availability": shares}.items()
    }
