"""Connection and lock, schema, migrations, runs and backups."""
