"""The DuckDB warehouse: tables, migrations, the write lock and publishing."""
