"""A warehouse that is damaged, lost or put back, and what people decided in it."""

import os
import shutil
import subprocess
import zipfile

import pytest
from books.winter import (
    FEBRUARY,
    JANUARY,
    clean_rows,
    close,
    event_at,
    lasting,
    review,
    statement,
    undo,
)
from made_up import COMMAND, DAY, assert_same_figures, drop, figures, rimewatch, table

from flows._runs.by_hand import books_at_rest
from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from warehouse._books.audit import audit_of_period
from warehouse._db.reading import check_warehouse, peek_warehouse

pytestmark = pytest.mark.slow
LINEAGE = ("run_id", "reference_version", "model_version")
BLOCK = 2**18
HEADERS = 3 * 4096


def spoil(site):
    """One byte of a block that holds measurements."""
    with peek_warehouse(site) as warehouse:
        query = (
            "SELECT max(block_id) FROM pragma_storage_info('scada') WHERE column_name = 'power_kw'"
        )
        ((block,),) = warehouse.sql(query).fetchall()
    with site.warehouse_path.open("r+b") as file:
        file.seek(HEADERS + block * BLOCK + 100)
        byte = file.read(1)[0]
        file.seek(-1, os.SEEK_CUR)
        file.write(bytes([byte ^ 255]))


def cut_short(site):
    os.truncate(site.warehouse_path, site.warehouse_path.stat().st_size * 2 // 5)


def decide(site, steps):
    """One of everything that the kept files cannot tell."""
    review(site, "fault", event_id=event_at(site, "A", "2024-01-27")["event_id"])
    undo(site, review(site, "maintenance", event_id=event_at(site, "B", "2024-02-06")["event_id"]))
    close(site, JANUARY)
    close(site, FEBRUARY)
    close(site, FEBRUARY, reopen=True, note="Too early")
    drop(site, "late.csv", clean_rows("B")[48 * DAY : 50 * DAY])
    steps.withdraw(str(site.folder), "B.csv", by="Desk 1")
    alarm_id = table(site, "FROM alarms WHERE turbine_id = 'A'")["alarm_id"][0]
    rimewatch("acknowledge", site.folder, alarm_id, "--by", "Shift 2")
    version = table(site, "FROM versions WHERE turbine_id = 'A' AND model = 'path'")["version"]
    rimewatch("models", "pin", site.folder, version.max())
    for path in site.inbox("scada").iterdir():
        path.unlink()


def decided(site):
    queries = [
        "FROM reviews",
        "FROM closing_history",
        "SELECT alarm_id, acknowledged_by FROM alarms WHERE acknowledged_by IS NOT NULL",
        "SELECT file_name, file_status, reason FROM files ORDER BY 1",
        "SELECT version FROM versions WHERE pinned",
    ]
    with books_at_rest(site) as warehouse:
        audit = audit_of_period(warehouse, JANUARY, JANUARY.replace(day=31))
    curves = {name: points.to_json() for name, points in audit.curves.items()}
    found = [table(site, query).to_csv() for query in queries]
    return [*found, lasting(statement(site, JANUARY)), curves]


@pytest.mark.long
@pytest.mark.parametrize("means", ["the journal", "an older backup", "an older copy"])
def test_nothing_that_was_decided_is_lost(books, steps, tmp_path, means):
    backup = tmp_path / "backup.zip"
    rimewatch("backup", books.folder, "--out", backup)
    copy = shutil.copy(books.warehouse_path, tmp_path)
    decide(books, steps)
    before = decided(books)
    totals = {"daily": figures(books, LINEAGE)["icing_loss_daily"].query("turbine_id == 'A'")}
    restated = len(table(books, "FROM restatements"))
    published = books.reports_path.read_bytes()

    spoil(books)
    if means == "the journal":
        books.warehouse_path.rename(tmp_path / "aside.duckdb")
    if means == "an older copy":
        shutil.copy(copy, books.warehouse_path)
    assert "rimewatch restore" in rimewatch("run", books.folder, status=1).stderr
    assert books.reports_path.read_bytes() == published
    rimewatch("status", books.folder, "--check", status=1)

    source = [backup] if means == "an older backup" else []
    rimewatch("restore", *source, books.folder)
    assert decided(books) == before
    after = figures(books, LINEAGE)["icing_loss_daily"].query("turbine_id == 'A'")
    assert_same_figures(totals, {"daily": after})
    assert len(table(books, "FROM restatements WHERE changed_by != 'a restore'")) == restated
    assert "rimewatch restore" not in rimewatch("status", books.folder).stdout
    assert "is sound" in rimewatch("restore", backup, books.folder, status=2).stderr


@pytest.mark.parametrize("damage", [spoil, cut_short])
def test_damage_is_found_by_the_check_and_is_not_backed_up(books, tmp_path, damage):
    check_warehouse(books)
    damage(books)
    with pytest.raises(RimewatchError, match="rimewatch restore"):
        check_warehouse(books)
    said = rimewatch("backup", books.folder, "--out", tmp_path / "saved.zip", status=1).stderr
    assert "damaged" in said and not list(tmp_path.glob("*zip*"))
    period = ["--from", JANUARY, "--to", "2024-01-31", "--json"]
    assert "loss_kwh" in rimewatch("statement", books.folder, *period).stdout


def test_a_backup_names_a_damaged_kept_file_and_a_damaged_backup_is_refused(books, tmp_path):
    kept = next(books.folder.glob("kept/*/*.zst"))
    kept.write_bytes(kept.read_bytes()[:-99])
    backup = tmp_path / "saved.zip"
    said = rimewatch("backup", books.folder, "--out", backup, status=1).stderr
    assert kept.name in "".join(said.split())
    assert "warehouse.duckdb" in zipfile.ZipFile(backup).namelist()
    content = bytearray(backup.read_bytes())
    content[len(content) // 2] ^= 255
    backup.write_bytes(content)
    rimewatch("restore", backup, tmp_path / "new", status=2)
    assert not (tmp_path / "new").exists()


def test_a_backup_is_restored_into_a_new_folder(books, steps, tmp_path):
    close(books, JANUARY)
    rimewatch("backup", books.folder, "--out", tmp_path / "saved.zip")
    rimewatch("restore", tmp_path / "saved.zip", tmp_path / "new")
    restored = Site.open(tmp_path / "new")
    assert lasting(statement(restored, JANUARY)) == lasting(statement(books, JANUARY))
    assert table(restored, "FROM restatements").empty


def test_a_journal_that_is_lost_or_cut_short_is_written_anew(books):
    log = books.folder / "journal" / "log.txt"
    close(books, JANUARY)
    whole = sorted(log.read_bytes().splitlines())
    log.write_bytes(log.read_bytes() + b"half a li")
    with books_at_rest(books):
        assert sorted(log.read_bytes().splitlines()) == whole
    shutil.rmtree(log.parent)
    with books_at_rest(books):
        assert sorted(log.read_bytes().splitlines()) == whole
    assert (log.parent / "closing-1" / "frozen_daily.parquet").exists()


def test_backup_and_status_work_in_a_read_only_folder(books, tmp_path):
    """Root may write anywhere, unless the command gives up that right."""
    unprivileged = ["setpriv", "--inh-caps=-all", "--bounding-set=-all"] * (os.getuid() == 0)
    paths = [books.folder, *books.folder.rglob("*")]
    for path in paths:
        path.chmod(0o555 if path.is_dir() else 0o444)
    statuses = [
        subprocess.run([*unprivileged, COMMAND, *arguments, books.folder], check=False).returncode
        for arguments in (
            ["status"],
            ["backup", "--out", tmp_path / "saved.zip"],
            ["backup", "--out", books.folder / "saved.zip"],
        )
    ]
    for path in paths:
        path.chmod(0o755)
    assert statuses == [0, 0, 1]
    assert "warehouse.duckdb" in zipfile.ZipFile(tmp_path / "saved.zip").namelist()
