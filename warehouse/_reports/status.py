"""The latest word on a site's files and runs, mostly without waiting for a run to end."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import Timeout

from rimewatch._names.text import as_text
from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from warehouse._db.journal import require_first_run
from warehouse._db.reading import Busy, open_reports, peek_warehouse

REFUSED = (
    "SELECT file_name, reason FROM files QUALIFY file_status = 'refused' "
    "AND file_id = max(file_id) OVER (PARTITION BY file_name) ORDER BY file_name"
)


def refused_files(site: Site) -> list[tuple[Any, ...]]:
    """Refused files that are still in the inbox and have not been replaced by one that loaded."""
    return still_in_inbox(site, freshest(site, REFUSED))


def still_in_inbox(site: Site, files: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Only a name that is not ASCII may be spelt otherwise on the disk, and needs a listing."""
    listed = set() if all(row[0].isascii() for row in files) else _in_inbox(site)
    root = site.folder / "inbox"
    return [row for row in files if row[0] in listed or os.path.lexists(root / row[0])]


def _in_inbox(site: Site) -> set[str]:
    root = site.folder / "inbox"
    return {
        as_text(Path(folder, name).relative_to(root).as_posix())
        for folder, _, names in os.walk(root, followlinks=True)
        for name in names
    }


def vanished_files(site: Site) -> list[str]:
    """Loaded files that have left the inbox. Their rows stay."""
    loaded = freshest(
        site, "SELECT DISTINCT file_name FROM files WHERE file_status = 'loaded' ORDER BY 1"
    )
    return sorted({name for (name,) in loaded} - _in_inbox(site))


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


def why_unusable(site: Site) -> str | None:
    """What would keep a run from opening the warehouse, as far as a glance shows."""
    try:
        if not site.warehouse_path.exists():
            require_first_run(site)
            return None
        with suppress(Timeout), peek_warehouse(site, wait=False):
            return None
    except Busy:
        return f"Another program has {site.warehouse_path} open, so no run can write. Close it."
    except RimewatchError as error:
        return str(error)
    return None


def freshest(site: Site, query: str) -> list[tuple[Any, ...]]:
    return all_freshest(site, query)[0]


def all_freshest(site: Site, *queries: str) -> list[list[tuple[Any, ...]]]:
    """From the warehouse; or, while that is held, damaged or gone, from what was last published."""
    if site.warehouse_path.exists():
        with suppress(Timeout, RimewatchError), peek_warehouse(site, wait=False) as warehouse:
            return [warehouse.sql(one.format(outbox="outbox")).fetchall() for one in queries]
    if not site.reports_path.exists():
        return [[] for _ in queries]
    with open_reports(site) as reports:
        return [reports.sql(one.format(outbox="notifications")).fetchall() for one in queries]
