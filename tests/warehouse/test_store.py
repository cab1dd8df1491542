import threading

import duckdb
import pandas as pd
import pytest
from made_up import new_site, table

from rimewatch.errors import RimewatchError
from warehouse._db import migrations
from warehouse._db.runs import running
from warehouse._db.store import open_warehouse
from warehouse._db.tables import Entry
from warehouse._reports.publish import publish


@pytest.fixture
def site(tmp_path):
    site = new_site(tmp_path / "it's a #1 farm 100% ø")
    with open_warehouse(site) as warehouse:
        warehouse.remember("kept", "yes")
        warehouse.commit()
    return site


def test_migrations_run_in_order_and_keep_the_data(site):
    now = migrations.SCHEMA_VERSION
    steps = {
        now + 1: lambda db: db.execute("ALTER TABLE scada ADD COLUMN a INT"),
        now + 2: lambda db: db.execute("ALTER TABLE scada RENAME a TO b"),
    }
    migrations.upgrade(site.warehouse_path, now + 2, steps)
    with duckdb.connect(site.warehouse_path) as db:
        assert "b" in db.table("scada").columns
        meta = dict(db.sql("FROM meta").fetchall())
    assert (meta["schema_version"], meta["kept"]) == (str(now + 2), "yes")


def test_a_failed_migration_changes_nothing(site):
    now = migrations.SCHEMA_VERSION
    steps = {now + 1: lambda db: db.execute("DROP TABLE scada"), now + 2: lambda db: db.sql("oops")}
    with pytest.raises(duckdb.Error):
        migrations.upgrade(site.warehouse_path, now + 2, steps)
    with open_warehouse(site) as warehouse:
        assert warehouse.value("SELECT count(*) FROM scada") == 0


def test_a_site_newer_than_the_code_is_refused_untouched(site):
    with duckdb.connect(site.warehouse_path) as db:
        db.execute("UPDATE meta SET value = '999' WHERE key = 'schema_version'")
    before = site.warehouse_path.read_bytes()
    with pytest.raises(RimewatchError, match="newer Rimewatch"), open_warehouse(site):
        pass
    assert site.warehouse_path.read_bytes() == before


def test_a_failing_step_is_undone_and_recorded(site):
    with pytest.raises(ZeroDivisionError), running(site, "score") as run:
        run.warehouse.execute("INSERT INTO turbines (turbine_id) VALUES ('A')")
        run.warehouse.remember("kept", str(1 / 0))
    with open_warehouse(site) as warehouse:
        assert warehouse.value("SELECT count(*) FROM turbines") == 0
        assert warehouse.value("SELECT outcome FROM runs") == "failed"


def test_writers_take_turns(site):
    def count_up():
        with open_warehouse(site) as warehouse:
            warehouse.remember("count", str(int(warehouse.recall("count") or 0) + 1))
            warehouse.commit()

    writers = [threading.Thread(target=count_up) for _ in range(4)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    with open_warehouse(site) as warehouse:
        assert warehouse.recall("count") == "4"


def test_every_published_table_and_column_has_a_comment(site):
    with open_warehouse(site) as warehouse:
        publish(warehouse)
    for listing in ("duckdb_tables()", "duckdb_columns()"):
        comments = table(site, f"SELECT comment FROM {listing} WHERE NOT internal")["comment"]
        assert len(comments) > 10
        assert (comments.str.len() > 3).all()


def test_a_row_replaces_the_one_with_its_key_even_if_part_of_that_is_missing(site):
    start = pd.Timestamp("2024-01-01", tz="UTC")
    entries = pd.DataFrame(
        {"inbox": "events", "turbine_id": "T1", "start_utc": start, "code": [None, "7"]}
    ).assign(message="stop")
    with open_warehouse(site) as warehouse:
        warehouse.replace(Entry, entries, file_id=1)
        warehouse.replace(Entry, entries[:1], file_id=2)
        stored = warehouse.execute("SELECT code, file_id FROM entries ORDER BY file_id").fetchall()
    assert stored == [("7", 1), (None, 2)]
