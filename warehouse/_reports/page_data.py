"""What the review pages ask of reports.duckdb."""

from datetime import date, datetime

import pandas as pd

from rimewatch.losses._totals.cost import or_the_loss
from warehouse._db.statements import sql
from warehouse._reports.published import Reports


def seasons(reports: Reports) -> list[tuple[date, date, date]]:
    """Each one's start, and its first and last day with data. The latest comes first."""
    return reports.sql(
        "SELECT season, min(day), max(day) FROM (SELECT DISTINCT day FROM daily_terms) "
        "ASOF JOIN (SELECT DISTINCT season FROM icing_loss_season) ON day >= season "
        "GROUP BY season ORDER BY season DESC"
    ).fetchall()


def open_alarms(reports: Reports) -> pd.DataFrame:
    return reports.sql("FROM alarms WHERE cleared_utc IS NULL ORDER BY raised_utc DESC").df()


def newest_stamp(reports: Reports) -> datetime | None:
    return reports.sql("SELECT max(last_utc) FROM turbines").fetchall()[0][0]


def outlook(reports: Reports, since: datetime | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The latest issue's hours, and the skill of those before it."""
    query = "FROM icing_outlook WHERE latest AND timestamp >= date_trunc('hour', ?::TIMESTAMP)"
    return reports.execute(query, [since]).df(), reports.sql("FROM outlook_skill").df()


def events(reports: Reports) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The counted and the doubtful ones."""
    counted = reports.sql("FROM icing_events").df()
    doubtful = reports.sql("FROM doubtful_events").df()
    return or_the_loss(counted), or_the_loss(doubtful)


def reviewed_causes(reports: Reports) -> dict[str, str]:
    """By event, what its latest review says."""
    latest = reports.sql("SELECT event_id, arg_max(cause, review_id) FROM reviews GROUP BY 1")
    return dict(latest.fetchall())


def reviews(reports: Reports) -> pd.DataFrame:
    return reports.sql(sql("listed_reviews")).df()


def months(reports: Reports) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each month's loss and closing, and the pending adjustments."""
    pending = reports.sql("FROM pending_adjustments").df()
    return reports.sql(sql("months")).df(), or_the_loss(pending)
