"""The measurements round an event, for its chart.

Only the warehouse has them, and a run holds that. So those at the head of the review queue are
also kept as small files.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rimewatch.reference.neighbours import candidates
from rimewatch.report._html.doubt import review_queue
from rimewatch.site import Site
from warehouse._db.migrations import SCHEMA_VERSION
from warehouse._db.reading import peek_if_free
from warehouse._db.statements import sql

if TYPE_CHECKING:
    from warehouse._db.store import Warehouse

_KEPT = 40
_LEAST_MARGIN = pd.Timedelta(hours=12)
Query = Callable[[str, dict[str, Any]], pd.DataFrame]


def _trace_path(site: Site, event: Any) -> Path:
    key = f"{event.event_id} {event.end_utc:%F %T} {event.run_id} {SCHEMA_VERSION}"
    return site.folder / ".traces" / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.parquet"


def find_trace(
    site: Site, turbine_id: str, start: pd.Timestamp, end: pd.Timestamp, event: Any = None
) -> pd.DataFrame | None:
    """None while the warehouse cannot be read and no copy of the event's rows was kept."""
    if event is not None:
        with suppress(OSError, ValueError):
            return pd.read_parquet(_trace_path(site, event))
    return peek_if_free(
        site,
        lambda warehouse: read_trace(
            lambda text, values: warehouse.execute(text, values).df(),
            site,
            turbine_id,
            *_with_margin(start, end),
        ),
    )


def _with_margin(start: pd.Timestamp, end: pd.Timestamp) -> tuple[datetime, datetime]:
    margin = max(_LEAST_MARGIN, (end - start) / 3)
    return (
        (start - margin).tz_localize(None).to_pydatetime(),
        (end + margin).tz_localize(None).to_pydatetime(),
    )


def read_trace(
    query: Query, site: Site, turbine_id: str, start: datetime, end: datetime
) -> pd.DataFrame:
    """The turbine's rows and its neighbours', with plain UTC times."""
    names = query("SELECT turbine_id FROM turbines", {})["turbine_id"]
    values = {
        "id": turbine_id,
        "names": [turbine_id, *candidates(site.settings, names).get(turbine_id, [])],
        "method": site.settings.detection.method,
        "start": start,
        "end": end,
    }
    return query(sql("trace"), values)


def keep_traces(warehouse: "Warehouse", events: pd.DataFrame) -> None:
    site = warehouse.site
    wanted = {
        _trace_path(site, event): event for event in review_queue(events)[:_KEPT].itertuples()
    }
    for stale in set((site.folder / ".traces").glob("*")) - wanted.keys():
        stale.unlink(missing_ok=True)
    for path, event in wanted.items():
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            span = (event.turbine_id, *_with_margin(event.start_utc, event.end_utc))
            trace = read_trace(
                lambda text, values: warehouse.arrow(text, **values).to_pandas(), site, *span
            )
            trace.to_parquet(path.with_suffix(".part"))
            path.with_suffix(".part").replace(path)
