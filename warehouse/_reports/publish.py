"""Build reports.duckdb under another name and rename it into place.

Whoever has the old file open keeps reading it, and never blocks a run.
"""

import os
import re
import time
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from rimewatch import __version__
from rimewatch.errors import RimewatchError
from rimewatch.settings import fingerprint
from rimewatch.tiger._models.record import Record
from warehouse._books.shown import Shown
from warehouse._books.upgrade import complete_books
from warehouse._db.declare import literal
from warehouse._db.migrations import SCHEMA_VERSION, remove_database
from warehouse._db.state import last_scored_methods
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, now
from warehouse._inputs.status_months import remember_past_months
from warehouse._pages.traces import keep_traces
from warehouse._reports.books import COMMENTS, book_tables
from warehouse._reports.cautions import read_cautions
from warehouse._reports.climate import keep_index
from warehouse._reports.draft import Draft
from warehouse._reports.published import LAYOUT

_READER_PATIENCE_S = 20
_COMMENTS = {
    "about": "The site, and the settings behind the figures.",
    "cautions": "Why a turbine's loss, over all its history, may be wrong beyond its interval.",
    "latest_readings": "Each turbine's means over the last hour of its data, up to end_utc.",
    **COMMENTS,
}


def scored_methods(warehouse: Warehouse) -> list[str]:
    """The methods as of the last scoring, the chosen one first; site.toml may be ahead of it."""
    return last_scored_methods(warehouse) or list(warehouse.site.settings.detection.methods)


def edition(warehouse: Warehouse) -> str:
    return fingerprint(warehouse.site.settings, __version__, SCHEMA_VERSION, LAYOUT)


def is_current(warehouse: Warehouse) -> bool:
    """Whether reports.duckdb shows all that the warehouse holds."""
    return "missing" != _seal(warehouse) == warehouse.state.reports_seal


def _seal(warehouse: Warehouse) -> str:
    """Changes with the settings, and if a client writes to the file or leaves a log beside it."""
    path = warehouse.site.reports_path
    if not path.exists() or path.with_name(f"{path.name}.wal").exists():
        return "missing"
    return f"{edition(warehouse)} {path.stat().st_size} {path.stat().st_mtime_ns}"


def publish(warehouse: Warehouse) -> None:
    """Replace reports.duckdb, whole or not at all."""
    target = warehouse.site.reports_path
    path = target.with_name(".reports-new.duckdb")
    remove_database(path)
    remember_past_months(warehouse)
    complete_books(warehouse)
    # One transaction may write to one database only.
    warehouse.session.commit()
    try:
        draft = Draft(warehouse, path, edition(warehouse))
        warehouse.execute(f"ATTACH {literal(str(path))} AS draft (STORAGE_VERSION 'v1.0.0')")
        _write_tables(warehouse, draft)
        warehouse.session.commit()
        warehouse.execute("CHECKPOINT draft")
        warehouse.execute("DETACH draft")
        draft.note_contents()
        _rename_durably(path, target)
    finally:
        remove_database(path)
    warehouse.state.reports_seal = _seal(warehouse)
    warehouse.session.commit()
    warehouse.changed = True


def _write_tables(warehouse: Warehouse, draft: Draft) -> None:
    settings, methods = warehouse.site.settings, scored_methods(warehouse)
    shown = Shown(warehouse, methods[0])
    live = shown.live_events
    cautions = read_cautions(
        warehouse, methods[0], shown.live_days, live[live["confidence"] != "possible"]
    )
    offered: dict[str, Any] = {
        "method": methods[0],
        "methods": methods,
        "marked": cautions.marked,
        "published_days": settings.tiger.published_days,
        "outlook_days": settings.outlook.published_days,
    }
    for view in sorted((files("warehouse._reports") / "sql" / "reports").iterdir(), key=str):
        name = view.name.removesuffix(".sql")
        query = sql(f"reports/{name}")
        values = {key: offered[key] for key in re.findall(r"\$(\w+)", query)}
        comment = query.partition("\n")[0].removeprefix("-- ")
        draft.write(name, comment, query, values)
    comment = "Each day's time and energy by event, by category, and from Task 19's figure to ours."
    draft.write("day_parts", comment, sql("shown_parts"), {"method": methods[0]})
    frames = {
        "about": _about(warehouse, methods[0]),
        "cautions": cautions.table,
        "latest_readings": _latest_readings(warehouse, methods[0]),
        **book_tables(warehouse, shown, methods),
    }
    for name, frame in frames.items():
        with warehouse.offering(frame):
            draft.write(name, _COMMENTS[name], "FROM offered", {})
    if len(shown.closings) or not draft.has_empty("pending_adjustments"):
        with warehouse.offering(shown.pending):
            comment = "What would change in a closed month if it were reopened, by turbine."
            draft.write("pending_adjustments", comment, sql("pending_adjustments"), {})
    keep_traces(warehouse, live)
    keep_index(warehouse)


def _latest_readings(warehouse: Warehouse, method: str) -> pd.DataFrame:
    found = warehouse.execute("SELECT DISTINCT last_utc::DATE FROM turbines").fetchall()
    days = [day for (day,) in found] or [now().date()]
    readings = [warehouse.frame(sql("latest_readings"), method=method, day=day) for day in days]
    return pd.concat(readings).sort_values("turbine_id")


def _about(warehouse: Warehouse, method: str) -> pd.DataFrame:
    settings = warehouse.site.settings
    state = warehouse.state
    about = {
        "site": settings.name,
        "timezone": settings.timezone,
        "method": method,
        "currency": settings.losses.currency,
        "price_per_mwh": str(settings.losses.price_per_mwh or ""),
        "rimewatch_version": __version__,
        "schema_version": str(SCHEMA_VERSION),
        "layout": str(LAYOUT),
        "made_utc": f"{now():%Y-%m-%dT%H:%M:%SZ}",
    }
    if state.warnings_key:
        about["early_warnings"] = Record(state.warnings_judged, state.warnings_true).words
    return pd.DataFrame(about.items(), columns=["key", "value"])


def _rename_durably(draft: Path, target: Path) -> None:
    with draft.open("r+b") as written:
        os.fsync(written.fileno())
    # A reader that wrote to the old file may have left its log, which must not meet the new one.
    deadline = time.monotonic() + _READER_PATIENCE_S
    while True:
        try:
            target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
            draft.replace(target)
            return
        except PermissionError:
            # Windows does not replace a file that is open.
            if time.monotonic() > deadline:
                raise RimewatchError(
                    f"{target} cannot be replaced, because a program has it open or the folder is "
                    "read-only. Nothing is lost: close it there, and the next run publishes."
                ) from None
            time.sleep(0.5)
