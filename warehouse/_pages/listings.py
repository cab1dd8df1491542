"""What the API asks of reports.duckdb."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from rimewatch.site import Site
from rimewatch.writers.json_values import json_cell
from warehouse._db.reading import open_reports

#: Each one's table, the start and the end of a row, and what breaks a tie in their order.
_LISTS = {
    "events": ("icing_events", "start_utc", "end_utc", "event_id"),
    "alarms": ("alarms", "raised_utc", "cleared_utc", "alarm_id"),
    "outlook": (
        "(FROM icing_outlook WHERE latest)",
        "timestamp",
        "timestamp + INTERVAL 1 HOUR",
        "issued_utc",
    ),
}


@dataclass(frozen=True)
class Choice:
    since: datetime | None = None
    before: datetime | None = None
    turbine_id: str | None = None
    only_open: bool = False


def listed(
    site: Site, name: str, choice: Choice, limit: int, offset: int
) -> tuple[list[dict[str, Any]], int]:
    """One page of rows, and the number of all that are chosen."""
    table, start, end, key = _LISTS[name]
    conditions = {
        f"coalesce({end} > ?, true)": choice.since,
        f"{start} < ?": choice.before,
        "turbine_id = ?": choice.turbine_id,
        "(cleared_utc IS NULL) = ?": choice.only_open or None,
    }
    given = {text: value for text, value in conditions.items() if value is not None}
    chosen = f"FROM {table} WHERE {' AND '.join(given) or 'true'}"
    values = list(given.values())
    with open_reports(site) as reports:
        ((total,),) = reports.execute(f"SELECT count(*) {chosen}", values).fetchall()
        page = f"{chosen} ORDER BY {start}, turbine_id, {key} LIMIT ? OFFSET ?"
        found = reports.execute(page, [*values, limit, offset])
        columns = [description[0] for description in found.description]
        rows = [dict(zip(columns, map(json_cell, row), strict=True)) for row in found.fetchall()]
    return rows, total


def days_with_data(site: Site) -> tuple[date | None, date | None]:
    with open_reports(site) as reports:
        return reports.sql("SELECT min(day), max(day) FROM icing_loss_daily").fetchall()[0]


def turbine_ids(site: Site) -> list[str]:
    with open_reports(site) as reports:
        return [name for (name,) in reports.sql("SELECT turbine_id FROM turbines").fetchall()]
