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
from rimewatch.fields import field_named
from rimewatch.losses._totals.cost import COST_FIGURES
from rimewatch.losses._totals.periods import ATTRIBUTED, Period, roll_up
from rimewatch.settings import SiteSettings, fingerprint
from warehouse._books.closing import Shown
from warehouse._db.declare import literal, quoted, sql_type
from warehouse._db.migrations import SCHEMA_VERSION
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, now, remove_database
from warehouse._inputs.status_months import remember_past_months
from warehouse._reports.cautions import read_cautions
from warehouse._reports.traces import keep_traces
from warehouse._results.costs import with_costs

#: Raised when the report tables gain columns, so that a site's next run publishes them.
_LAYOUT = 2
_READER_PATIENCE_S = 20
LOSS_TABLES: dict[str, Period] = {
    "icing_loss_daily": "day",
    "icing_loss_monthly": "month",
    "icing_loss_season": "season",
}
_COMMENTS = {
    "about": "The site, and the settings behind the figures.",
    "cautions": "Why a turbine's loss may be wrong beyond its interval.",
    "icing_events": "One row per icing event of the site's chosen method.",
    "doubtful_events": "One row per shortfall that may be ice, and is not counted. Its loss_kwh is "
    "what it would cost.",
    "daily_terms": "Each day's totals with the terms of their error, from which any period gets "
    "its interval.",
    "method_loss_monthly": "Monthly totals of every method. Filter on method before adding up.",
    **{
        name: f"Energy and icing loss of the chosen method per turbine and {period}."
        for name, period in LOSS_TABLES.items()
    },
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
    return fingerprint(warehouse.site.settings, __version__, SCHEMA_VERSION, _LAYOUT)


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
        _create(warehouse, name, comment, with_costs(query), values)
    shown = Shown(warehouse, methods[0])
    events, doubtful = shown.events()
    daily = {method: shown.daily(method) for method in methods}
    frames = {
        "about": _about(settings, methods[0]),
        "cautions": cautions.table,
        "icing_events": events,
        "doubtful_events": doubtful,
        **_loss_tables(daily, methods[0], settings),
    }
    for name, frame in frames.items():
        with warehouse.offering(frame):
            _create(warehouse, name, _COMMENTS[name], "FROM offered", {})
    with warehouse.offering(shown.pending):
        comment = "What would change in a closed month if it were reopened, by turbine."
        _create(warehouse, "pending_adjustments", comment, sql("pending_adjustments"), {})
    keep_traces(warehouse, events, doubtful)


def _about(settings: SiteSettings, method: str) -> pd.DataFrame:
    about = {
        "site": settings.name,
        "timezone": settings.timezone,
        "method": method,
        "currency": settings.losses.currency,
        "price_per_mwh": str(settings.losses.price_per_mwh or ""),
        "rimewatch_version": __version__,
        "schema_version": str(SCHEMA_VERSION),
        "made_utc": f"{now():%Y-%m-%dT%H:%M:%SZ}",
    }
    return pd.DataFrame(about.items(), columns=["key", "value"])


def _loss_tables(
    daily: dict[str, pd.DataFrame], chosen: str, settings: SiteSettings
) -> dict[str, pd.DataFrame]:
    tables = {
        name: _totals(daily[chosen], period, settings) for name, period in LOSS_TABLES.items()
    }
    monthly = {method: _totals(own, "month", settings) for method, own in daily.items()}
    tables["method_loss_monthly"] = pd.concat(monthly, names=["method"]).reset_index("method")
    t19 = daily.get("t19", daily[chosen][:0])[["turbine_id", "day", "loss_kwh"]]
    t19 = t19.rename(columns={"loss_kwh": "t19_loss_kwh"})
    terms = daily[chosen].merge(t19, how="left")
    return tables | {"daily_terms": terms[[*terms.columns.drop("heating_money"), "heating_money"]]}


def _totals(daily: pd.DataFrame, period: Period, settings: SiteSettings) -> pd.DataFrame:
    """Later releases' columns come last, so that the released ones keep their places."""
    totals = roll_up(daily, period, settings)
    later = [*ATTRIBUTED, *COST_FIGURES]
    others = [name for name in totals.columns if name not in later]
    return totals[list(dict.fromkeys(["turbine_id", period, *_LEADING, *others, *later]))]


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
