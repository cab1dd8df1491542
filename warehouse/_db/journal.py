"""All that the kept files cannot tell, kept outside the database as well.

``journal/log.txt`` has a line for each row below, and a further one whenever that row changes.
What a closing froze, and each version that a closing or a pin names, lie beside it as Parquet.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from warehouse._db.damage import remedy
from warehouse._db.statements import sql

if TYPE_CHECKING:
    from warehouse._db.store import Warehouse

#: Each table of a closing's rows, and the month of a row.
FROZEN = {
    "frozen_daily": "date_trunc('month', day)",
    "frozen_parts": "date_trunc('month', day)",
    "frozen_events": "month",
    "frozen_intervals": "month",
}
#: Each table of a version's rows, and which those are.
OF_VERSION = {
    "versions": "version = $number",
    "reference_bins": "reference_version = $number",
    "curve_changes": "reference_version = $number",
    "reference_years": "contains((SELECT state FROM versions WHERE version = $number), sha256)",
}
Entry = tuple[str, dict[str, Any]]


def folder_of(site: Site) -> Path:
    return site.folder / "journal"


def log_path(site: Site) -> Path:
    return folder_of(site) / "log.txt"


def length(site: Site) -> int:
    return log_path(site).stat().st_size if log_path(site).exists() else 0


def require_first_run(site: Site) -> None:
    """Before a warehouse is made. An empty one would replace what the site has published."""
    if length(site) or site.reports_path.exists():
        raise RimewatchError(
            f"{site.warehouse_path} has gone, and nothing was changed. Put it back, or restore it: "
            f"{remedy(site.folder)}"
        )


def entries(site: Site) -> Iterator[Entry]:
    """Each line's table and row. A last line that a crash cut short was never confirmed."""
    lines = log_path(site).read_bytes().split(b"\n")[:-1] if length(site) else []
    for number, line in enumerate(lines, start=1):
        digest, _, text = line.partition(b" ")
        if digest.decode(errors="replace") != hashlib.md5(text, usedforsecurity=False).hexdigest():
            raise RimewatchError(
                f"{log_path(site)} is damaged at line {number}. If the warehouse is sound, move "
                "the folder journal away, and the next run writes it anew. If not, take that "
                "line from a backup, or delete it and enter its decision again."
            )
        entry = json.loads(text)
        yield entry["table"], entry["row"]


def write(warehouse: "Warehouse") -> None:
    """Add what has been committed since the last time. Refuses a warehouse that is behind."""
    site = warehouse.site
    written = warehouse.state.journal_bytes or 0
    if warehouse.state.lacks_parts:
        # The closings of an earlier format are not whole until they are next published.
        _require_not_behind(site, written, [])
        return
    if length(site) < written:
        warehouse.execute("DELETE FROM journalled")
        log_path(site).unlink(missing_ok=True)
        written = 0
    found = warehouse.execute(
        f"SELECT digest, text FROM (\n{sql('journal_lines')}\n) "
        "ANTI JOIN journalled USING (digest) ORDER BY place, text"
    ).fetchall()
    lines = [f"{digest} {text}\n".encode() for digest, text in found]
    _require_not_behind(site, written, lines)
    if lines or length(site) > written:
        folder_of(site).mkdir(exist_ok=True)
        for _, text in found:
            _attach(warehouse, **json.loads(text))
        with log_path(site).open("ab") as log:
            log.truncate(written)
            log.writelines(lines)
            log.flush()
            os.fsync(log.fileno())
    if lines or warehouse.state.journal_bytes != length(site):
        note_as_written(warehouse)
    warehouse.session.commit()


def note_as_written(warehouse: "Warehouse") -> None:
    """The journal, as it now is, holds all that the warehouse does. Commits nothing."""
    lines = f"(\n{sql('journal_lines')}\n)"
    warehouse.execute(f"DELETE FROM journalled WHERE digest NOT IN (SELECT digest FROM {lines})")
    warehouse.execute(
        f"INSERT INTO journalled SELECT digest FROM {lines} ANTI JOIN journalled USING (digest)"
    )
    warehouse.state.journal_bytes = length(warehouse.site)


def _require_not_behind(site: Site, written: int, unwritten: list[bytes]) -> None:
    """Lines that a run wrote just before it died are still among the unwritten ones."""
    if length(site) == written:
        return
    with log_path(site).open("rb") as log:
        log.seek(written)
        later = {line for line in log if line.endswith(b"\n")}
    if later - set(unwritten):
        raise RimewatchError(
            f"{site.warehouse_path} is older than the site's journal, as when a copy was put in "
            f"its place. Nothing was changed. `rimewatch restore {site.folder}` adds what it lacks."
        )


def closing_folder(site: Site, closing_id: int) -> Path:
    return folder_of(site) / f"closing-{int(closing_id)}"


def version_folder(site: Site, number: int) -> Path:
    return folder_of(site) / f"version-{int(number)}"


def _attach(warehouse: "Warehouse", table: str, row: dict[str, Any]) -> None:
    site = warehouse.site
    numbers = [row["version"]] if table == "activations" else []
    if table == "closings" and row["reopened_utc"] is None:
        of_month = {name: f"{month} = $month::DATE" for name, month in FROZEN.items()}
        _save(warehouse, closing_folder(site, row["closing_id"]), of_month, month=row["month"])
        used = warehouse.execute(
            "SELECT DISTINCT unnest([reference_version, model_version]) FROM (FROM frozen_daily "
            "UNION ALL BY NAME FROM frozen_intervals) "
            "WHERE coalesce(month, date_trunc('month', day)) = $month::DATE",
            month=row["month"],
        )
        numbers = [number for (number,) in used.fetchall() if number]
    for number in numbers:
        if not version_folder(site, number).exists():
            _save(warehouse, version_folder(site, number), OF_VERSION, number=number)


def _save(warehouse: "Warehouse", folder: Path, chosen: dict[str, str], **values: Any) -> None:
    """Whole or not at all."""
    import pyarrow.parquet as pq

    draft = folder.with_suffix(".part")
    draft.mkdir(exist_ok=True)
    for table, condition in chosen.items():
        with (draft / f"{table}.parquet").open("wb") as file:
            rows = warehouse.arrow(f"FROM {table} WHERE {condition}", **values)
            pq.write_table(rows, file, compression="zstd", write_page_checksum=True)
            file.flush()
            os.fsync(file.fileno())
    shutil.rmtree(folder, ignore_errors=True)
    draft.replace(folder)


def read_attached(path: Path) -> Any:
    """One of the Parquet files, as an Arrow table."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            return pq.read_table(file, page_checksum_verification=True)
    except (OSError, pa.ArrowException) as error:
        raise RimewatchError(f"{path} is damaged ({error}). Take it from a backup.") from None
