"""Close a month, which stores all that its statement shows, and reopen it."""

import json
from datetime import date, datetime

import pandas as pd

from rimewatch.report._statements.contents import closings_of
from warehouse._books.intervals import costly_intervals, last_day, span_of_days
from warehouse._books.shown import Shown, months_of
from warehouse._db.journal import FROZEN
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse, now
from warehouse._db.tables import Closing, FrozenDaily, FrozenEvent, FrozenInterval
from warehouse._reports import publish
from warehouse._reports.period_data import period_contents


def is_due(warehouse: Warehouse, request_id: str, month: date) -> bool:
    """False if the request has been applied, or another has closed the month."""
    seen = (
        "SELECT 1 FROM closings WHERE request_id = $id OR (month = $month AND reopened_utc IS NULL)"
    )
    return not warehouse.value(seen, id=request_id, month=month)


def live_cost_kwh(warehouse: Warehouse, month: date) -> float:
    return warehouse.value(
        "SELECT coalesce(sum(loss_kwh + coalesce(heating_loss_kwh, 0) + coalesce(heating_kwh, 0)), "
        "0) FROM daily WHERE method = $method AND date_trunc('month', day) = $month",
        method=warehouse.site.settings.detection.method,
        month=month,
    )


def close_month(
    run: Run,
    request_id: str,
    month: date,
    by: str,
    note: str | None,
    backfill_kwh: float | None = None,
) -> None:
    """The statement is read from the reports, as it would be for anyone who asked for it now."""
    warehouse = run.warehouse
    if not publish.is_current(warehouse):
        publish.publish(warehouse)
    method, *others = publish.scored_methods(warehouse)
    shown = Shown(warehouse, method)
    closing = Closing(
        request_id=request_id,
        closing_id=warehouse.next_id(Closing, "closing_id"),
        replaces_id=warehouse.value(
            "SELECT max(closing_id) FROM closings WHERE month = $month", month=month
        ),
        month=month,
        method=method,
        closed_utc=now(),
        closed_by=by,
        note=note,
        backfill_kwh=backfill_kwh,
        terms=shown.live_terms.to_json(),
    )
    signed = pd.DataFrame([closing.model_dump() | {"month": pd.Timestamp(month)}])
    contents = period_contents(run.site, month, last_day(month))
    closing.statement = json.dumps(contents | {"closings": closings_of(signed), "open_months": []})
    for days in (shown.live_days, *map(shown.live_days_of, others)):
        warehouse.append(FrozenDaily, days[months_of(days["day"]) == pd.Timestamp(month)])
    events = shown.live_month_events
    warehouse.append(FrozenEvent, events[events["month"] == pd.Timestamp(month)], method=method)
    warehouse.execute(
        "INSERT INTO frozen_parts BY NAME SELECT * EXCLUDE (method, run_id) FROM day_parts "
        "WHERE method = $method AND date_trunc('month', day) = $month",
        method=method,
        month=month,
    )
    intervals = costly_intervals(
        warehouse, method, *span_of_days(warehouse, month, last_day(month))
    )
    warehouse.append(FrozenInterval, intervals, month=month)
    warehouse.session.add(closing)


def reopen_month(run: Run, month: date, by: str, asked: datetime, note: str | None = None) -> None:
    """Its statement stays. A request that is applied a second time leaves a later closing alone."""
    warehouse = run.warehouse
    if warehouse.value(
        "UPDATE closings SET reopened_utc = $now, reopened_by = $by, reopen_note = $note "
        "WHERE month = $month AND reopened_utc IS NULL AND closed_utc <= $asked",
        now=now(),
        by=by,
        note=note,
        month=month,
        asked=asked,
    ):
        for table, its_month in FROZEN.items():
            warehouse.execute(f"DELETE FROM {table} WHERE {its_month} = $month", month=month)
