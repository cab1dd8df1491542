"""Build reports.duckdb under another name and rename it into place.

Whoever has the old file open keeps reading it, and never blocks a run.
"""

import os
import re
import time
from importlib.resources import files
from pathlib import Path
from typing import Any

from rimewatch import __version__
from rimewatch.errors import RimewatchError
from rimewatch.fields import field_named
from rimewatch.losses._totals.periods import ATTRIBUTED, Period, roll_up
from rimewatch.settings import fingerprint
from warehouse._books.closing import Shown
from warehouse._db.declare import literal, quoted, sql_type
from warehouse._db.migrations import SCHEMA_VERSION
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, now, remove_database
from warehouse._inputs.status_months import remember_past_months
from warehouse._reports.cautions import read_cautions
from warehouse._reports.traces import keep_traces

_READER_PATIENCE_S = 20
LOSS_TABLES: dict[str, Period] = {
    "icing_loss_daily": "day",
    "icing_loss_monthly": "month",
    "icing_loss_season": "season",
}
_LEADING = [
    "expected_kwh",
    "actual_kwh",
    "loss_kwh",
    "loss_low_kwh",
    "loss_high_kwh",
    "loss_pct",
    "icing_hours",
    "coverage_pct",
]


def scored_methods(warehouse: Warehouse) -> list[str]:
    """The methods as of the last scoring, the chosen one first; site.toml may be ahead of it."""
    stored = warehouse.recall("methods")
    return stored.split() if stored else list(warehouse.site.settings.detection.methods)


def edition(warehouse: Warehouse) -> str:
    return fingerprint(warehouse.site.settings, __version__, SCHEMA_VERSION)


def is_current(warehouse: Warehouse) -> bool:
    """Whether reports.duckdb shows all that the warehouse holds."""
    return "missing" != _seal(warehouse) == warehouse.recall("published")


def _seal(warehouse: Warehouse) -> str:
    """Changes with the settings, and if a client writes to the file or leaves a log beside it."""
    path = warehouse.site.reports_path
    if not path.exists() or path.with_name(f"{path.name}.wal").exists():
        return "missing"
    return f"{edition(warehouse)} {path.stat().st_size} {path.stat().st_mtime_ns}"


def publish(warehouse: Warehouse) -> None:
    """Replace reports.duckdb, whole or not at all."""
    target = warehouse.site.reports_path
    draft = target.with_name(".reports-new.duckdb")
    remove_database(draft)
    remember_past_months(warehouse)
    # One transaction may write to one database only.
    warehouse.session.commit()
    try:
        warehouse.execute(f"ATTACH {literal(str(draft))} AS draft (STORAGE_VERSION 'v1.0.0')")
        _write_tables(warehouse)
        warehouse.session.commit()
        warehouse.execute("CHECKPOINT draft")
        warehouse.execute("DETACH draft")
        _rename_durably(draft, target)
    finally:
        remove_database(draft)
    warehouse.remember("published", _seal(warehouse))
    warehouse.session.commit()
    warehouse.changed = True


def _write_tables(warehouse: Warehouse) -> None:
    settings, methods = warehouse.site.settings, scored_methods(warehouse)
    cautions = read_cautions(warehouse, methods[0])
    with warehouse.offering(cautions.table):
        comment = "Why a turbine's loss may be wrong beyond its interval."
        _create(warehouse, "cautions", comment, "FROM offered", {})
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
        _create(warehouse, name, query.partition("\n")[0].removeprefix("-- "), query, values)

    shown = Shown(warehouse, methods[0])
    _write_shown(warehouse, shown, methods)
    for method in methods:
        daily = shown.daily(method)
        for name, period in LOSS_TABLES.items() if method == methods[0] else ():
            totals = roll_up(daily, period, settings)
            comment = f"Energy and icing loss of the chosen method per turbine and {period}."
            with warehouse.offering(totals[_ordered(totals.columns, period)]):
                _create(warehouse, name, comment, "FROM offered", {})
        monthly = roll_up(daily, "month", settings)
        with warehouse.offering(monthly[_ordered(monthly.columns, "month")]):
            query = "SELECT $method AS method, * FROM offered"
            if method == methods[0]:
                comment = "Monthly totals of every method. Filter on method before adding up."
                _create(warehouse, "method_loss_monthly", comment, query, {"method": method})
            else:
                warehouse.execute(f"INSERT INTO draft.method_loss_monthly {query}", method=method)

    about = {
        "site": settings.name,
        "timezone": settings.timezone,
        "method": methods[0],
        "currency": settings.losses.currency,
        "price_per_mwh": str(settings.losses.price_per_mwh or ""),
        "rimewatch_version": __version__,
        "schema_version": str(SCHEMA_VERSION),
        "made_utc": f"{now():%Y-%m-%dT%H:%M:%SZ}",
    }
    _create(
        warehouse,
        "about",
        "The site, and the settings behind the figures.",
        "SELECT unnest($keys) AS key, unnest($values) AS value",
        {"keys": list(about), "values": list(about.values())},
    )


def _write_shown(warehouse: Warehouse, shown: Shown, methods: list[str]) -> None:
    events, doubtful = shown.events()
    terms = shown.daily(methods[0])
    t19 = shown.daily("t19") if "t19" in methods else terms[:0]
    t19 = t19[["turbine_id", "day", "loss_kwh"]].rename(columns={"loss_kwh": "t19_loss_kwh"})
    tables = {
        "icing_events": (events, "One row per icing event of the site's chosen method."),
        "doubtful_events": (
            doubtful,
            "One row per shortfall that may be ice, and is not counted. Its loss_kwh is what "
            "it would cost.",
        ),
        "daily_terms": (
            terms.merge(t19, how="left"),
            "Each day's totals with the terms of their error, from which any period gets its "
            "interval.",
        ),
    }
    for name, (frame, comment) in tables.items():
        with warehouse.offering(frame):
            _create(warehouse, name, comment, "FROM offered", {})
    with warehouse.offering(shown.pending):
        comment = "What would change in a closed month if it were reopened, by turbine."
        _create(warehouse, "pending_adjustments", comment, sql("pending_adjustments"), {})
    keep_traces(warehouse, events, doubtful)


def _ordered(columns: Any, period: Period) -> list[str]:
    """Later releases' columns come last, so that the released ones keep their places."""
    others = [name for name in columns if name not in ATTRIBUTED]
    return list(dict.fromkeys(["turbine_id", period, *_LEADING, *others, *ATTRIBUTED]))


def _create(
    warehouse: Warehouse, name: str, comment: str, query: str, values: dict[str, Any]
) -> None:
    """A table whose column types and comments come from the catalogue."""
    found = warehouse.execute(f"SELECT * FROM (\n{query}\n) LIMIT 0", **values)
    columns = [description[0] for description in found.description]
    typed = ", ".join(f"{quoted(column)} {sql_type(column)}" for column in columns)
    statements = [
        f"CREATE TABLE draft.{name} ({typed})",
        f"COMMENT ON TABLE draft.{name} IS {literal(comment)}",
        *(
            f"COMMENT ON COLUMN draft.{name}.{quoted(c)} IS {literal(field_named(c).comment)}"
            for c in columns
        ),
    ]
    warehouse.execute("; ".join(statements))
    warehouse.execute(f"INSERT INTO draft.{name}\n{query}", **values)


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
