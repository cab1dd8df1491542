"""Give a restored warehouse what the journal has beyond it."""

import json
import shutil
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from warehouse._db import journal, tables
from warehouse._db.damage import Damaged, read_every_block
from warehouse._db.reading import read_only
from warehouse._db.replacing import EARLIER_REPORTS, move_to_replaced
from warehouse._db.runs import RESTORE, Run
from warehouse._db.store import Warehouse, frame_of
from warehouse._inbox import files
from warehouse._inbox.twins import Identity, identity_of
from warehouse._models import versions
from warehouse._results import changes
from warehouse._results.restatements import changed_days, store_restatements

#: The columns by which a later line replaces an earlier one.
_KEYS = {
    "reviews": ["review_id"],
    "closings": ["request_id"],
    "acknowledgements": ["alarm_id"],
    "baselines": ["turbine_id", "blade"],
    "activations": ["turbine_id", "model"],
}
Rows = list[dict[str, Any]]


def latest_rows(run: Run) -> dict[str, Rows]:
    found: dict[str, dict[Any, dict[str, Any]]] = {name: {} for name in (*_KEYS, "files")}
    for name, row in journal.entries(run.site):
        if "turbine_id" in row:
            row["turbine_id"] = run.settings._current_name(row["turbine_id"])
        key = _identity(row) if name == "files" else tuple(row[column] for column in _KEYS[name])
        found[name][key] = row
    return {name: list(rows.values()) for name, rows in found.items()}


def later_withdrawals(run: Run, rows: Rows) -> dict[int, str]:
    """The files that the warehouse still has loaded, each with who withdrew it and why."""
    stored = _stored_files(run.warehouse)
    return {
        found[0]: row["reason"]
        for row in rows
        if row["file_status"] == files.WITHDRAWN
        and (found := stored.get(_identity(row)))
        and found[1] == files.LOADED
    }


def replay(run: Run, rows: dict[str, Rows]) -> dict[str, int]:
    """Returns how many of each kind were added. Commits nothing."""
    session = run.warehouse.session
    for folder in sorted(journal.folder_of(run.site).glob("version-*[0-9]")):
        if not session.get(tables.Version, int(folder.name.removeprefix("version-"))):
            _load(run, folder, *journal.OF_VERSION)
    for model in (tables.Acknowledgement, tables.Baseline):
        for row in rows[model.__tablename__]:
            session.merge(model.model_validate(row))
    for row in rows["activations"]:
        in_use = versions.active(run.warehouse, row["model"]).get(row["turbine_id"])
        pinned = in_use.version if in_use and in_use.pinned else None
        if pinned != (row["version"] if row["pinned"] else None):
            reason = "pinned" if row["pinned"] else "unpinned"
            versions.activate(run, row["version"], reason, row["pinned"])
    counts = {
        "files": _replay_files(run, rows["files"]),
        "reviews": _replay_reviews(run, rows["reviews"]),
        "closings": _replay_closings(run, rows["closings"]),
    }
    journal.note_as_written(run.warehouse)
    return counts


def _identity(row: dict[str, Any]) -> Identity:
    return identity_of(
        row["inbox"], row["sha256"], row["file_name"], json.loads(row["turbine_ids"])
    )


def _stored_files(warehouse: Warehouse) -> dict[Identity, tuple[int, str]]:
    found = warehouse.frame("FROM files").to_dict("records")
    return {_identity(row): (row["file_id"], row["file_status"]) for row in found}


def _replay_files(run: Run, rows: Rows) -> int:
    """Those that were loaded are marked as lost, which has them read again in their order."""
    stored = _stored_files(run.warehouse)
    lost = 0
    for row in rows:
        file_id, status = stored.get(_identity(row), (None, None))
        is_loaded = row["file_status"] == files.LOADED
        if status and not (is_loaded and status in (files.WITHDRAWN, files.REFUSED)):
            continue
        files.forget(run.warehouse, [file_id or row["file_id"], row["file_id"]])
        status = files.LOST if is_loaded else row["file_status"]
        run.warehouse.append(tables.SourceFile, pd.DataFrame([row | {"file_status": status}]))
        lost += is_loaded
    return lost


def _replay_reviews(run: Run, rows: Rows) -> int:
    session = run.warehouse.session
    new = [row for row in rows if not session.get(tables.Review, row["review_id"])]
    for review in map(tables.Review.model_validate, new):
        session.add(review)
        run.changed_by = f"review {review.review_id} by {review.reviewed_by}"
        changes.record_everywhere(run, changes.REVIEW, turbine_ids=[review.turbine_id])
    return len(new)


def _replay_closings(run: Run, rows: Rows) -> int:
    warehouse = run.warehouse
    count = 0
    for row in sorted(rows, key=lambda row: row["closing_id"]):
        closing = tables.Closing.model_validate(row)
        stored = warehouse.session.get(tables.Closing, closing.request_id)
        if stored and stored.reopened_utc == closing.reopened_utc:
            continue
        for table, its_month in journal.FROZEN.items():
            warehouse.execute(
                f"DELETE FROM {table} WHERE {its_month} = $month", month=closing.month
            )
        warehouse.session.merge(closing)
        if closing.reopened_utc is None:
            _load(run, journal.closing_folder(run.site, closing.closing_id), *journal.FROZEN)
        count += 1
    return count


def _load(run: Run, folder: Path, *names: str) -> None:
    for name in names:
        rows = frame_of(journal.read_attached(folder / f"{name}.parquet"))
        if "turbine_id" in rows:
            rows["turbine_id"] = rows["turbine_id"].map(run.settings._current_name)
        with run.warehouse.offering(rows):
            # Versions share their older years.
            new = " ANTI JOIN reference_years USING (sha256)" * (name == "reference_years")
            run.warehouse.execute(f"INSERT INTO {name} BY NAME FROM offered{new}")


def keep_earlier_reports(run: Run, rows: dict[str, Rows]) -> None:
    """For the restatements. Run numbers go on from the last that the site knew."""
    site = run.site
    path = site.folder / EARLIER_REPORTS
    known = [row["run_id"] or 0 for name in ("files", "reviews") for row in rows[name]]
    if site.reports_path.exists() and not path.exists():
        shutil.copyfile(site.reports_path, path)
    try:
        if path.exists():
            with read_only(site, path) as reports:
                read_every_block(reports, path)
                known += reports.sql("SELECT coalesce(max(run_id), 0) FROM runs").fetchall()[0]
    except (Damaged, duckdb.Error):
        move_to_replaced(site, path, site.reports_path.name)
        run.outcome.warnings.append("reports.duckdb was damaged too, so nothing can be restated.")
    run.warehouse.execute(
        "INSERT INTO runs (run_id, step, outcome, started_utc, summary) "
        "SELECT $number, step, 'completed', started_utc, 'earlier runs end here' FROM runs "
        "WHERE run_id = $own",
        number=max([run.run_id, *known]) + 1,
        own=run.run_id,
    )


def restate_since_restore(run: Run) -> None:
    """Once the figures are back: record how they differ from those that had been published."""
    warehouse = run.warehouse
    path = run.site.folder / EARLIER_REPORTS
    is_waiting = path.exists() and (
        run.outcome.failed or warehouse.value("FROM files WHERE file_status = $s", s=files.LOST)
    )
    if is_waiting or not path.exists():
        return
    method = run.settings.detection.method
    with read_only(run.site, path) as reports:
        old = frame_of(reports.sql("FROM daily_terms").to_arrow_table())
        history = frame_of(reports.sql("FROM restatements").to_arrow_table())
    warehouse.execute(
        "DELETE FROM restatements WHERE run_id > (SELECT max(run_id) FROM runs WHERE step = $step)",
        step=RESTORE,
    )
    known = warehouse.frame("SELECT DISTINCT run_id FROM restatements")["run_id"]
    warehouse.append(tables.Restatement, history[~history["run_id"].isin(known)], method=method)
    new = warehouse.frame("FROM daily WHERE method = $method", method=method)
    old["turbine_id"] = old["turbine_id"].map(run.settings._current_name)
    changed = changed_days(old.assign(method=method).reindex(columns=new.columns), new)
    pending = warehouse.frame(
        "SELECT turbine_id, day FROM restatements JOIN closings "
        "ON date_trunc('month', day) = month "
        "WHERE reopened_utc IS NULL AND closed_utc < created_utc"
    )
    key = ["turbine_id", "day"]
    is_news = ~changed.set_index(key).index.isin(pending.set_index(key).index)
    last_day = changed["turbine_id"].map(old.groupby("turbine_id")["day"].max())
    restated = changed[is_news & (changed["day"] <= last_day)]
    store_restatements(run, restated, reason="the site was restored", changed_by="a restore")
    warehouse.commit()
    move_to_replaced(run.site, path, run.site.reports_path.name)
