"""A pulled file takes over the rows of the earlier files that it holds whole."""

from datetime import date

from rimewatch.site import Site
from warehouse._db.reading import peek_warehouse
from warehouse._db.runs import Run
from warehouse._inbox import files
from warehouse._inbox.files import InboxFile
from warehouse._inbox.kept import kept_path
from warehouse._inbox.withdrawing import table_of


def holdings(site: Site) -> tuple[date | None, frozenset[str]]:
    """The first day of SCADA data, and the files whose latest edition is loaded."""
    if not site.warehouse_path.exists():
        return None, frozenset()
    with peek_warehouse(site) as warehouse:
        ((first,),) = warehouse.execute("SELECT min(first_utc)::DATE FROM turbines").fetchall()
        loaded = warehouse.execute(
            "SELECT file_name FROM files GROUP BY file_name "
            "HAVING arg_max(file_status, (run_id, file_id)) = 'loaded'"
        )
        return first, frozenset(name for (name,) in loaded.fetchall())


def names_under(run: Run, folder: str) -> dict[int, str]:
    found = run.warehouse.execute(
        "SELECT file_id, file_name FROM files WHERE starts_with(file_name, $folder) "
        "AND file_status != 'withdrawn'",
        folder=folder,
    )
    return dict(found.fetchall())


def hand_over(run: Run, earlier: list[int], file: InboxFile) -> None:
    """If the source has lost rows, the earlier files stay, as those of any export do."""
    warehouse = run.warehouse
    table = table_of(file.inbox)
    stored = warehouse.value(
        f"SELECT count(*) FROM {table} WHERE list_contains($ids, file_id)",
        ids=[*earlier, file.file_id],
    )
    if stored > file.rows:
        return
    warehouse.execute(
        f"UPDATE {table} SET file_id = $id WHERE list_contains($earlier, file_id)",
        id=file.file_id,
        earlier=earlier,
    )
    warehouse.execute(
        "UPDATE files SET file_status = $status, reason = $reason "
        "WHERE list_contains($earlier, file_id)",
        status=files.REPLACED,
        reason=f"pulled again, and now in file {file.file_id}",
        earlier=earlier,
    )
    for findings in ("quarantine", "data_quality"):
        warehouse.execute(
            f"DELETE FROM {findings} WHERE list_contains($earlier, file_id)", earlier=earlier
        )


def remove_replaced_copies(run: Run, folder: str) -> None:
    """After the commit. Another inbox may have a file of the same content."""
    replaced = run.warehouse.execute(
        "SELECT sha256 FROM files GROUP BY sha256 "
        "HAVING bool_and(file_status = 'replaced' AND starts_with(file_name, $folder))",
        folder=folder,
    )
    for (sha256,) in replaced.fetchall():
        kept_path(run.site, sha256).unlink(missing_ok=True)


def forget_replaced(run: Run, folder: str) -> None:
    """Those that an earlier run replaced, and that the journal therefore knows as replaced."""
    remove_replaced_copies(run, folder)
    found = run.warehouse.execute(
        "SELECT file_id FROM files WHERE starts_with(file_name, $folder) "
        "AND starts_with(reason, 'pulled again') AND file_status = 'replaced'",
        folder=folder,
    )
    ids = [file_id for (file_id,) in found.fetchall()]
    files.forget(run.warehouse, ids)
    run.warehouse.execute(
        "DELETE FROM validations WHERE list_contains($ids::BIGINT[], file_id)", ids=ids
    )
