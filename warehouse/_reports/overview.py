"""The few tables of reports.duckdb that are shown beside a flow run."""

from collections.abc import Iterator

import pandas as pd

from rimewatch.site import Site
from warehouse._db.reading import open_reports

_MOST_ROWS = 200
_TABLES = {
    "data-quality": (
        "The latest files",
        "SELECT file_name, file_status, rows, quarantined, reason FROM files ORDER BY file_id DESC",
    ),
    "alarms": (
        "Open alarms, then the latest",
        "SELECT alarm_id, turbine_id, severity, raised_utc::VARCHAR AS raised_utc, "
        "cleared_utc::VARCHAR AS cleared_utc, reason FROM alarms "
        "ORDER BY cleared_utc IS NOT NULL, raised_utc DESC",
    ),
    "icing-loss": (
        "Icing loss of the latest season",
        "SELECT turbine_id, season::VARCHAR AS season, loss_kwh, loss_low_kwh, loss_high_kwh, "
        "loss_pct, coverage_pct FROM icing_loss_season QUALIFY season = max(season) OVER () "
        "ORDER BY loss_kwh DESC",
    ),
}


def overview_tables(site: Site) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each table's key, description and first rows."""
    with open_reports(site) as reports:
        for key, (description, query) in _TABLES.items():
            yield key, description, reports.sql(query).limit(_MOST_ROWS).df()
