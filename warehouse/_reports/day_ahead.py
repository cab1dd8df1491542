"""A site's forecast for a delivery day: as it stands now, and as the file that is issued once."""

import json
import os
from datetime import date
from pathlib import Path

import pandas as pd
from filelock import FileLock

from rimewatch._outlook.day_ahead import DayAhead, as_table, day_ahead
from rimewatch.site import Site
from rimewatch.site._upkeep.day_ahead import due_issue, path_of
from warehouse._db.reading import open_reports
from warehouse._reports.published import Reports, table_sizes

_LATE = pd.Timedelta(minutes=30)


def latest_farm_outlook(reports: Reports) -> pd.DataFrame:
    """Empty in the reports of an earlier release."""
    if "farm_outlook" not in table_sizes(reports):
        return pd.DataFrame()
    return reports.sql("FROM farm_outlook WHERE latest ORDER BY period, timestamp").df()


def read_day_ahead(
    site: Site, day: date | None = None, minutes: int | None = None, now: pd.Timestamp | None = None
) -> DayAhead:
    farm = pd.DataFrame()
    if site.reports_path.exists():
        with open_reports(site) as reports:
            farm = latest_farm_outlook(reports)
    return day_ahead(farm, site.settings, now or pd.Timestamp.now("UTC"), day, minutes)


def issue_if_due(site: Site, now: pd.Timestamp) -> DayAhead | None:
    """Write tomorrow's JSON, and from that its CSV, which marks the day as done."""
    from rimewatch.writers.spreadsheets import write_csv

    if not due_issue(site, now):
        return None
    with FileLock(site.folder / ".day-ahead.lock"):
        if not (due := due_issue(site, now)):
            return None
        day, due_utc = due
        table = path_of(site, day)
        record = table.with_suffix(".json")
        draft = table.with_name(".draft")
        table.parent.mkdir(exist_ok=True)
        if not record.exists():
            fresh = read_day_ahead(site, day, now=now)
            if now - due_utc > _LATE:
                fresh["notes"].append(f"This file is late: it was due at {due_utc:%F %H:%M} UTC.")
            draft.write_text(json.dumps(fresh, indent=2), encoding="utf-8")
            _publish(draft, record)
        found: DayAhead = json.loads(record.read_text(encoding="utf-8"))
        write_csv(as_table(found), draft)
        _publish(draft, table)
    return found


def _publish(draft: Path, target: Path) -> None:
    with draft.open("r+b") as written:
        os.fsync(written.fileno())
    draft.replace(target)
