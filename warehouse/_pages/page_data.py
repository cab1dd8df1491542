"""What the review pages ask of reports.duckdb."""

import pandas as pd

from warehouse._db.statements import sql
from warehouse._reports.published import Reports


def turbines(reports: Reports) -> pd.DataFrame:
    return reports.sql(
        "FROM turbines LEFT JOIN latest_readings USING (turbine_id) ORDER BY turbine_id"
    ).df()


def open_alarms(reports: Reports) -> pd.DataFrame:
    """The gravest first, each with its latest event and the cost of all that lie under it."""
    return reports.sql(sql("open_alarms")).df()


def outlook(reports: Reports) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The latest issue's hours that the data has not outlived, and the skill of those before it."""
    hours = reports.sql(
        "FROM icing_outlook WHERE latest AND timestamp >= "
        "(SELECT date_trunc('hour', max(last_utc)) FROM turbines) ORDER BY turbine_id, timestamp"
    )
    return hours.df(), reports.sql("FROM outlook_skill").df()


def turbine_details(reports: Reports) -> dict[str, pd.DataFrame]:
    """The power curves, and the latest word on each blade and flap."""
    latest = "QUALIFY start_utc = max(start_utc) OVER (PARTITION BY turbine_id, blade)"
    queries = {
        "bins": "FROM reference_bins WHERE channel = 'power_kw' AND sector_deg ISNULL",
        "blades": f"FROM vibration_health {latest} ORDER BY blade",
        "flaps": f"FROM flap_health {latest} ORDER BY blade",
    }
    return {name: reports.sql(text).df() for name, text in queries.items()}


def live_events(reports: Reports) -> pd.DataFrame:
    return reports.sql("FROM live_events").df()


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
