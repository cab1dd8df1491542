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
