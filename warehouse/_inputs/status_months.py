"""The time that each turbine's status covers. Past months are remembered: they take a full scan."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, frame_of
from warehouse._db.tables import Change
from warehouse._inputs.measurements import LATEST
from warehouse._results import changes

_KEY = "status months"
_EARLIEST = pd.Timestamp("1800", tz="UTC")
_STRETCH = pa.schema(
    {"turbine_id": pa.string(), "start_utc": pa.timestamp("us"), "end_utc": pa.timestamp("us")}
)
#: Changes that leave the SCADA rows as they are.
_HARMLESS = [changes.NEIGHBOUR_DATA, changes.FORECAST, changes.REVIEW]


@dataclass
class _Past:
    """The months before ``until``, as they were after one change."""

    until: str
    change_id: int
    turbines: list[str]
    months: list[Any]


def remember_past_months(warehouse: Warehouse) -> None:
    """Without committing."""
    spans = changes.spans(warehouse)
    if not spans:
        return
    # Most turbines' next rows come after the median one's last, whatever a stray stamp says.
    lasts = sorted(span.last for span in spans.values())
    until = (lasts[len(lasts) // 2] - pd.Timedelta(days=2)).normalize().replace(day=1)
    past = _remembered(warehouse)
    if past is None or past.until != until.isoformat():
        change_id = warehouse.next_id(Change, "change_id") - 1
        past = _Past(until.isoformat(), change_id, list(spans), _read(warehouse, _EARLIEST, until))
        warehouse.remember(_KEY, json.dumps(asdict(past)))


def status_stretches(warehouse: Warehouse) -> pd.DataFrame:
    """By month, of the turbines whose status ever tells two states apart."""
    past = _remembered(warehouse)
    found = _read(warehouse, pd.Timestamp(past.until) if past else _EARLIEST, LATEST)
    found += past.months if past else []
    seen: dict[str, set[str]] = {}
    for turbine_id, _, _, *statuses in found:
        seen.setdefault(turbine_id, set()).update(statuses)
    telling = [month for month in found if len(seen[month[0]]) > 1]
    arrays = [[month[place] for month in telling] for place in range(len(_STRETCH))]
    return frame_of(pa.table(arrays, schema=_STRETCH))


def _read(warehouse: Warehouse, start: pd.Timestamp, end: pd.Timestamp) -> list[Any]:
    return warehouse.execute(sql("status_months"), start=start, end=end).fetchall()


def _remembered(warehouse: Warehouse) -> _Past | None:
    """None if the rows of those months may have changed since."""
    stored = warehouse.recall(_KEY)
    if not stored:
        return None
    past = _Past(**json.loads(stored))
    has_changed = warehouse.value(
        "SELECT 1 FROM changes WHERE change_id > $seen AND start_utc < $until "
        "AND NOT list_contains($harmless, reason) LIMIT 1",
        seen=past.change_id,
        until=pd.Timestamp(past.until),
        harmless=_HARMLESS,
    )
    return None if has_changed or past.turbines != list(changes.spans(warehouse)) else past
