"""The few tables of reports.duckdb that are shown beside a flow run."""

from collections.abc import Iterator

import pandas as pd

from rimewatch.losses._totals.cost import has_heating
from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._reports.published import has_costs, loss_by_season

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
_WITH_HEATING = {
    "icing-loss": (
        "Cost of ice of the latest season",
        "SELECT turbine_id, season::VARCHAR AS season, COLUMNS('cost_of_ice_.*(kwh|pct)'), "
        "loss_kwh, heating_loss_kwh, heating_kwh, coverage_pct FROM icing_loss_season "
        "QUALIFY season = max(season) OVER () ORDER BY cost_of_ice_kwh DESC",
    )
}


def overview_tables(site: Site) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each table's key, description and first rows."""
    with open_reports(site) as reports:
        is_heated = has_costs(reports) and has_heating(loss_by_season(reports))
        for key, (description, query) in (
            _TABLES | _WITH_HEATING if is_heated else _TABLES
        ).items():
            yield key, description, reports.sql(query).limit(_MOST_ROWS).df()
