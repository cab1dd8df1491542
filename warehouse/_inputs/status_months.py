"""The time that each turbine's status covers. Past months are remembered: they take a full scan."""

import pandas as pd

from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, as_utc, stored_time
from warehouse._db.tables import Change
from warehouse._inputs.measurements import LATEST
from warehouse._results import changes

_EARLIEST = pd.Timestamp("1800", tz="UTC")
#: Changes that leave the SCADA rows as they are.
_HARMLESS = [changes.NEIGHBOUR_DATA, changes.FORECAST, changes.REVIEW]


def remember_past_months(warehouse: Warehouse) -> None:
    """Without committing."""
    spans = changes.spans(warehouse)
    if not spans:
        return
    # Most turbines' next rows come after the median one's last, whatever a stray stamp says.
    lasts = sorted(span.last for span in spans.values())
    until = (lasts[len(lasts) // 2] - pd.Timedelta(days=2)).normalize().replace(day=1)
    if _remembered_until(warehouse) != until:
        warehouse.execute("DELETE FROM status_months")
        warehouse.execute(
            f"INSERT INTO status_months BY NAME\n{sql('status_months')}", start=_EARLIEST, end=until
        )
        warehouse.state.status_until_utc = stored_time(until)
        warehouse.state.status_change_id = warehouse.next_id(Change, "change_id") - 1


def status_stretches(warehouse: Warehouse) -> pd.DataFrame:
    """By month, of the turbines whose status ever tells two states apart."""
    return warehouse.frame(
        "SELECT turbine_id, start_utc, end_utc FROM (FROM status_months WHERE start_utc < $start "
        f"UNION ALL BY NAME (\n{sql('status_months')}\n)) "
        "WINDOW own AS (PARTITION BY turbine_id) "
        "QUALIFY min(lowest_status) OVER own < max(highest_status) OVER own",
        start=_remembered_until(warehouse),
        end=LATEST,
    )


def _remembered_until(warehouse: Warehouse) -> pd.Timestamp:
    """The earliest time if the rows of the remembered months may have changed since."""
    state = warehouse.state
    if state.status_until_utc is None:
        return _EARLIEST
    has_changed = warehouse.value(
        "SELECT 1 FROM changes WHERE change_id > $seen AND start_utc < $until "
        "AND NOT list_contains($harmless, reason) LIMIT 1",
        seen=state.status_change_id,
        until=state.status_until_utc,
        harmless=_HARMLESS,
    )
    return _EARLIEST if has_changed else as_utc(state.status_until_utc)
