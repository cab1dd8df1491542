"""What the review pages ask of reports.duckdb."""

from datetime import date, datetime

import pandas as pd

from rimewatch.report._statements import period
from rimewatch.settings import SiteSettings
from warehouse._db.statements import sql
from warehouse._reports.published import Reports


def seasons(reports: Reports, site: SiteSettings) -> tuple[pd.DataFrame, tuple[date, date] | None]:
    """Those with data, the latest first; and the days of the latest winter."""
    days = reports.sql("SELECT turbine_id, day, cold_hours, loss_kwh FROM daily_terms").df()
    return period.seasons(days, site), period.latest_winter(days, site) if len(days) else None


def open_alarms(reports: Reports) -> pd.DataFrame:
    """The gravest first."""
    return reports.sql(
        "FROM alarms WHERE cleared_utc IS NULL "
        "ORDER BY severity != 'critical', severity != 'warning', raised_utc DESC, turbine_id"
    ).df()


def newest_stamp(reports: Reports) -> datetime | None:
    return reports.sql("SELECT max(last_utc) FROM turbines").fetchall()[0][0]


def outlook(reports: Reports, since: datetime | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The latest issue's hours, and the skill of those before it."""
    query = "FROM icing_outlook WHERE latest AND timestamp >= date_trunc('hour', ?::TIMESTAMP)"
    return reports.execute(query, [since]).df(), reports.sql("FROM outlook_skill").df()


def live_events(reports: Reports) -> pd.DataFrame:
    return reports.sql("FROM live_events").df()


def event(reports: Reports, event_id: str) -> pd.DataFrame:
    """As it stands now; or, if it is gone, as a closed month shows it. No row if neither does."""
    return reports.execute(
        "FROM (FROM live_events UNION ALL BY NAME FROM month_events) WHERE event_id = ? "
        "ORDER BY month NULLS FIRST LIMIT 1",
        [event_id],
    ).df()


def reviews(reports: Reports) -> pd.DataFrame:
    return reports.sql("FROM reviews ORDER BY review_id DESC").df()


def months(reports: Reports) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Each month's loss, the pending adjustments, and all closings."""
    queries = (
        sql("months"),
        "FROM pending_adjustments",
        "FROM closing_history ORDER BY closing_id",
    )
    by_month, pending, closings = (reports.sql(query).df() for query in queries)
    return by_month, pending, closings
