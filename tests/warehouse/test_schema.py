from pathlib import Path

import duckdb
import pytest
from made_up import new_site

from warehouse._db.store import open_warehouse


def columns(site):
    with open_warehouse(site) as warehouse:
        query = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
        return set(warehouse.execute(query).fetchall())


@pytest.mark.parametrize(
    "schema", sorted(Path(__file__).parent.glob("schema_v*.sql")), ids=lambda path: path.stem
)
def test_a_released_schema_migrates_to_todays(tmp_path, schema):
    old, new = new_site(tmp_path / "old"), new_site(tmp_path / "new")
    with duckdb.connect(old.warehouse_path) as warehouse:
        warehouse.execute(schema.read_text())
    assert columns(old) == columns(new)


def test_an_earlier_outlook_is_kept_with_its_net_production_unknown(tmp_path):
    site = new_site(tmp_path)
    with duckdb.connect(site.warehouse_path) as warehouse:
        warehouse.execute((Path(__file__).parent / "schema_v3.sql").read_text())
        warehouse.execute("INSERT INTO outlooks (turbine_id, loss_kwh) VALUES ('A', 5)")
    with open_warehouse(site) as warehouse:
        assert warehouse.execute("SELECT loss_kwh, net_kwh FROM outlooks").fetchall() == [(5, None)]
