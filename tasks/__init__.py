"""Prefect tasks: read the warehouse, call the library, write the result."""
