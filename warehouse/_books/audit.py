"""Gather what an audit workbook shows, as closed where its months are."""

from datetime import date

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.losses._totals.periods import local_days
from rimewatch.reference._bins.model import power_curves
from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.workbook import Audit
from warehouse._books.intervals import costly_intervals, span_of_days
from warehouse._books.shown import months_of
from warehouse._db.reading import open_reports
from warehouse._db.store import Warehouse
from warehouse._models.versions import read_references
from warehouse._reports.period_data import read_statement
from warehouse._reports.publish import scored_methods

_STATED = "loss_kwh heating_loss_kwh heating_kwh cost_of_ice_kwh possible_kwh cost_of_ice_money"
_NO_SCADA = ["weather", "events", "labels", "exclusions", "prices"]


def audit_of_period(
    warehouse: Warehouse, first: date, last: date, turbine_id: str | None = None
) -> Audit:
    """reports.duckdb must be up to date."""
    turbine_id = turbine_id and warehouse.site.settings._current_name(turbine_id)
    contents = read_statement(warehouse.site, first, last, turbine_id)
    subject = f"{turbine_id or 'All turbines'}, {first} to {last}, in {contents['timezone']}"
    stated = {name: contents["figures"][name] for name in _STATED.split()}
    start, end = span_of_days(warehouse, first, last)
    rows = _intervals(warehouse, start, end, turbine_id)
    return _gathered(warehouse, subject, contents, stated, rows, is_whole_period=True)


def audit_of_event(warehouse: Warehouse, event_id: str) -> Audit:
    """As ``icing_events`` shows it. One that a closed month lacks so far is shown as it is now."""
    with open_reports(warehouse.site) as reports:
        found = reports.execute(
            "FROM (SELECT *, false AS is_pending FROM (FROM icing_events UNION ALL FROM "
            "doubtful_events) UNION ALL BY NAME SELECT *, true AS is_pending FROM live_events) "
            "WHERE event_id = ? ORDER BY is_pending",
            [event_id],
        ).df()
    if found.empty:
        raise InputError(
            f"There is no event {event_id!r}. `icing_events` and `doubtful_events` have their ids."
        )
    event = found.iloc[0]
    if event["kind"] == "anemometer":
        raise InputError(
            f"Event {event_id} is an iced anemometer, which has no loss. Audit the rotor's event."
        )
    start, end = (event[name].tz_localize("UTC") for name in ("start_utc", "end_utc"))
    first, last = local_days(event[["start_utc", "end_utc"]], warehouse.site.settings.timezone)
    contents = read_statement(warehouse.site, first.item(), last.item(), event["turbine_id"])
    stated = {name: event[name] for name in ("loss_kwh", "cost_of_ice_kwh")}
    if event["confidence"] == "possible":
        stated = {"loss_kwh": 0.0, "possible_kwh": event["loss_kwh"]}
    stated = {name: None if pd.isna(kwh) else float(kwh) for name, kwh in stated.items()}
    rows = _intervals(warehouse, start, end, event["turbine_id"], as_closed=not event["is_pending"])
    subject = f"Event {event_id} of {event['turbine_id']}, {start:%F %H:%M} to {end:%F %H:%M} UTC"
    return _gathered(warehouse, subject, contents, stated, rows, is_whole_period=False)


def _intervals(
    warehouse: Warehouse,
    start: pd.Timestamp,
    end: pd.Timestamp,
    turbine_id: str | None,
    as_closed: bool = True,
) -> pd.DataFrame:
    live = costly_intervals(warehouse, scored_methods(warehouse)[0], start, end, turbine_id)
    if not as_closed:
        return live
    closed = warehouse.frame("SELECT month FROM closings WHERE reopened_utc IS NULL")["month"]
    months = months_of(pd.Series(local_days(live["timestamp"], warehouse.site.settings.timezone)))
    frozen = warehouse.frame(
        "SELECT * EXCLUDE (month) FROM frozen_intervals WHERE timestamp >= $start "
        "AND timestamp < $end AND coalesce(turbine_id = $id::VARCHAR, true)",
        start=start,
        end=end,
        id=turbine_id,
    )
    both = pd.concat([live[~months.isin(closed)], frozen])
    return both.sort_values(["turbine_id", "timestamp"], ignore_index=True)


def _gathered(
    warehouse: Warehouse,
    subject: str,
    contents: Contents,
    stated: dict[str, float | None],
    rows: pd.DataFrame,
    is_whole_period: bool,
) -> Audit:
    names = pd.Series(None, rows.index, dtype="str")
    curves = {}
    worked = rows[rows["used_wind_ms"].notna() & rows["allowed_share"].notna()]
    references = read_references(warehouse, worked["reference_version"].unique())
    for version, own in worked.groupby("reference_version"):
        for number, (read, points) in enumerate(power_curves(references[version], own), start=1):
            curves[f"{version}.{number}"] = points
            names[own.index[read]] = f"{version}.{number}"
    files = warehouse.frame(
        "SELECT file_id, file_name, sha256, file_status FROM files WHERE list_contains($ids, "
        "file_id) OR (file_status = 'loaded' AND list_contains($inboxes, inbox) AND coalesce("
        "first_utc <= $end, true) AND (inbox NOT IN ('weather', 'prices') OR coalesce(last_utc + "
        "INTERVAL 1 DAY >= $start, true))) ORDER BY file_id",
        ids=rows["file_id"].dropna().astype(int).unique().tolist(),
        inboxes=_NO_SCADA,
        start=pd.Timestamp(contents["from"], tz="UTC") - pd.Timedelta(days=1),
        end=pd.Timestamp(contents["to"], tz="UTC") + pd.Timedelta(days=2),
    )
    versions = warehouse.frame(
        "SELECT version, turbine_id, model, first_utc::VARCHAR AS learnt_from_utc, "
        "last_utc::VARCHAR AS learnt_until_utc, created_utc::VARCHAR AS created_utc, libraries "
        "FROM versions WHERE list_contains($numbers, version) ORDER BY version",
        numbers=sorted({*rows["reference_version"].tolist(), *rows["model_version"].tolist()}),
    )
    file_names = rows["file_id"].map(files.set_index("file_id")["file_name"])
    rows = rows.assign(curve=names, file_name=file_names)
    return Audit(subject, contents, stated, rows, curves, files, versions, is_whole_period)
