"""The latest word on a site's files and runs, mostly without waiting for a run to end."""

from typing import Any

from filelock import Timeout

from rimewatch.site import Site
from warehouse._db.reading import open_reports, peek_warehouse


def refused_files(site: Site) -> list[tuple[Any, ...]]:
    """Refused files that are still in the inbox and have not been replaced by one that loaded."""
    latest = freshest(
        site,
        "SELECT file_name, reason FROM files QUALIFY file_status = 'refused' "
        "AND file_id = max(file_id) OVER (PARTITION BY file_name) ORDER BY file_name",
    )
    return [row for row in latest if (site.folder / "inbox" / row[0]).exists()]


def vanished_files(site: Site) -> list[str]:
    """Loaded files that have left the inbox. Their rows stay."""
    loaded = freshest(
        site, "SELECT DISTINCT file_name FROM files WHERE file_status = 'loaded' ORDER BY 1"
    )
    return [name for (name,) in loaded if not (site.folder / "inbox" / name).exists()]


def last_runs(site: Site) -> list[tuple[Any, ...]]:
    """The last run of each step: step, start, outcome and summary."""
    return freshest(
        site,
        "SELECT step, date_trunc('second', started_utc), outcome, coalesce(summary, '') "
        "FROM runs QUALIFY run_id = max(run_id) OVER (PARTITION BY step) ORDER BY run_id",
    )


def stored_turbines(site: Site) -> list[str]:
    return [name for (name,) in freshest(site, "SELECT turbine_id FROM turbines ORDER BY 1")]


def has_data_and_refusals(site: Site) -> tuple[bool, bool]:
    """Whether the site has any data, and whether it has refused a file. This waits for a run."""
    with peek_warehouse(site) as warehouse:
        return warehouse.sql(
            "SELECT EXISTS (FROM turbines) OR EXISTS (FROM recordings), "
            "EXISTS (FROM files WHERE file_status = 'refused')"
        ).fetchall()[0]


def latest_validations(site: Site, most: int) -> list[tuple[Any, ...]]:
    """Each one's run, file, time and result. This waits for a run."""
    query = "SELECT run_id, file_id, created_utc, state FROM validations ORDER BY 3 DESC LIMIT ?"
    with peek_warehouse(site) as warehouse:
        return warehouse.execute(query, [most]).fetchall()


def freshest(site: Site, query: str) -> list[tuple[Any, ...]]:
    """From the warehouse, or while a run holds that, from what was last published."""
    if not site.warehouse_path.exists():
        return []
    try:
        with peek_warehouse(site, wait=False) as warehouse:
            return warehouse.sql(query.format(outbox="outbox")).fetchall()
    except Timeout:
        if not site.reports_path.exists():
            return []
        with open_reports(site) as reports:
            return reports.sql(query.format(outbox="notifications")).fetchall()
