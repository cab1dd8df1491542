"""What the commands ask of reports.duckdb. Importing this loads no pandas."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import duckdb

from rimewatch.site import Site
from warehouse._db.reading import open_reports
from warehouse._db.statements import sql

if TYPE_CHECKING:
    import pandas as pd

#: Raised when the report tables gain columns, so that a site's next run publishes them.
LAYOUT = 5
Reports = duckdb.DuckDBPyConnection
Rows = list[tuple[Any, ...]]


def _rows(site: Site, query: str, **values: Any) -> Rows:
    with open_reports(site) as reports:
        return reports.execute(query, values).fetchall()


def about(reports: Reports) -> dict[str, str]:
    return dict(reports.sql("FROM about").fetchall())


def is_of_this_release(site: Site) -> bool:
    with open_reports(site) as reports:
        return about(reports).get("layout") == str(LAYOUT)


def has_costs(reports: Reports) -> bool:
    """Reports that an earlier release made have the loss, and not the whole cost of ice."""
    return "cost_of_ice_kwh" in reports.table("icing_loss_monthly").columns


def is_closed(reports: Reports, month: date) -> bool:
    return bool(reports.execute("FROM closed_months WHERE month = ?", [month]).fetchone())


def table_sizes(reports: Reports) -> dict[str, int]:
    """Every table's rows, the loss tables first."""
    found = reports.sql(
        "SELECT table_name, estimated_size FROM duckdb_tables() "
        "ORDER BY NOT starts_with(table_name, 'icing_loss'), 1"
    )
    return dict(found.fetchall())


def farm_cautions(reports: Reports) -> list[str]:
    from rimewatch.losses._totals.caution import for_farm

    if "cautions" not in table_sizes(reports):
        return ["An earlier release made these reports. `rimewatch report` renews them."]
    return for_farm(reports.sql("FROM cautions").df())


def loss_by_season(reports: Reports) -> "pd.DataFrame":
    from rimewatch.losses._totals.cost import or_the_loss

    return or_the_loss(reports.sql("FROM icing_loss_season ORDER BY turbine_id, season").df())


def loss_by_method(site: Site) -> "pd.DataFrame":
    """In kWh, with a row for each turbine and a column for each method."""
    query = "PIVOT method_loss_monthly ON method USING sum(loss_kwh) GROUP BY turbine_id"
    with open_reports(site) as reports:
        return reports.sql(query).df().set_index("turbine_id").sort_index()


def total_loss_kwh(site: Site) -> tuple[float, float]:
    """The headline, which includes the heating, and what reopening the closed months would add."""
    return _rows(
        site,
        "SELECT (SELECT coalesce(sum(cost_of_ice_kwh), 0) FROM icing_loss_monthly), "
        "coalesce(sum(new_cost_of_ice_kwh), 0) - coalesce(sum(old_cost_of_ice_kwh), 0) "
        "FROM pending_adjustments",
    )[0]


def pending_kwh(site: Site, month: date) -> float | None:
    """What reopening would add to the month's cost. None if it is not closed."""
    found = _rows(
        site,
        "SELECT coalesce(sum(new_cost_of_ice_kwh), 0) - coalesce(sum(old_cost_of_ice_kwh), 0) FROM "
        "closed_months LEFT JOIN pending_adjustments USING (month) WHERE month = $month "
        "GROUP BY month",
        month=month,
    )
    return found[0][0] if found else None


def review_of(site: Site, since: datetime, by: str) -> int:
    """The id of somebody's first review from that time on."""
    query = "SELECT min(review_id) FROM reviews WHERE reviewed_utc >= $since AND reviewed_by = $by"
    return _rows(site, query, since=since, by=by)[0][0]


def restated_since(site: Site, since: datetime) -> Rows:
    """Each turbine, its number of restated days, and their old and new loss."""
    query = (
        "SELECT turbine_id, count(*), sum(old_loss_kwh), sum(new_loss_kwh) FROM restatements "
        "WHERE created_utc >= $since GROUP BY 1 ORDER BY 1"
    )
    return _rows(site, query, since=since)


def turbines(site: Site) -> Rows:
    """Each one's name, first and last time, reference, model, and why its loss is unknown."""
    return _rows(site, "FROM turbines")


def alarms(site: Site, every: bool) -> Rows:
    """Each one's turbine, start, end, severity, id, who has seen it, and reason."""
    query = (
        "SELECT turbine_id, raised_utc, coalesce(cleared_utc::VARCHAR, 'open'), severity, "
        "alarm_id, coalesce(acknowledged_by, ''), reason FROM alarms "
        "WHERE cleared_utc IS NULL OR $every ORDER BY raised_utc"
    )
    return _rows(site, query, every=every)


def early_warnings(site: Site) -> str | None:
    """Whether TIGER raises alarms here, and why."""
    with open_reports(site) as reports:
        return about(reports).get("early_warnings")


def alarm_counts(site: Site) -> Rows:
    return _rows(site, "SELECT source, kind, count(*) FROM alarms GROUP BY ALL ORDER BY ALL")


def versions(site: Site, turbine_id: str | None, latest: int | None) -> list[dict[str, Any]]:
    """Those in use, and the ``latest`` of each turbine and model. None stands for all."""
    with open_reports(site) as reports:
        found = reports.execute(sql("listed_versions"), {"id": turbine_id, "latest": latest})
        names = [description[0] for description in found.description]
        return [dict(zip(names, row, strict=True)) for row in found.fetchall()]
