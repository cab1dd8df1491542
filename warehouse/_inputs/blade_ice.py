"""The times at which vibration showed added mass, as evidence for the SCADA events round them."""

import pandas as pd

from rimewatch.pipeline._steps.prepare import BLADE_ICE_HOURS
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse
from warehouse._db.tables import BladeIce
from warehouse._results import changes

_HOLD = pd.Timedelta(hours=BLADE_ICE_HOURS)


def noted_blade_ice(warehouse: Warehouse) -> dict[str, list[int]]:
    """By turbine, in seconds since 1970."""
    found = warehouse.execute(
        "SELECT turbine_id, list(epoch(end_utc)::BIGINT ORDER BY end_utc) FROM blade_ice GROUP BY 1"
    )
    return dict(found.fetchall())


def note_blade_ice(run: Run) -> None:
    """Have the hours scored again whose verdict has become ice, or is that no longer.

    Format 1 called any change in the cold ice, so its verdicts are no evidence.
    """
    warehouse = run.warehouse
    if not warehouse.value("SELECT 1 FROM vibration_health LIMIT 1") and not noted_blade_ice(
        warehouse
    ):
        return
    first_run = warehouse.state.blade_ice_run_id or run.run_id
    found = warehouse.execute(
        "SELECT turbine_id, list(DISTINCT epoch(end_utc)::BIGINT) FROM vibration_health "
        "JOIN recordings USING (recording_id) WHERE verdict = 'ice' AND run_id >= $first "
        "GROUP BY turbine_id",
        first=first_run,
    )
    now = {turbine_id: sorted(times) for turbine_id, times in found.fetchall()}
    before = noted_blade_ice(warehouse)
    if now == before:
        return
    run.changed_by = "vibration recordings"
    for turbine_id in sorted({*now, *before}):
        if moved := set(now.get(turbine_id, [])) ^ set(before.get(turbine_id, [])):
            first, last = pd.to_datetime([min(moved), max(moved)], unit="s", utc=True)
            changes.record_everywhere(run, changes.BLADE_ICE, first, last + _HOLD, [turbine_id])
    run.changed_by = None
    warehouse.state.blade_ice_run_id = first_run
    warehouse.execute("DELETE FROM blade_ice")
    for turbine_id, times in now.items():
        ends = pd.DataFrame({"end_utc": pd.to_datetime(times, unit="s")})
        warehouse.append(BladeIce, ends, turbine_id=turbine_id)
    warehouse.commit()
