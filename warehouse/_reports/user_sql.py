"""Let a user's SQL read, and nothing else."""

import re

import duckdb

from rimewatch.errors import InputError

#: No file is open for writing, so DuckDB refuses all of these that would change one.
_HARMLESS = """SELECT CREATE DETACH TRANSACTION MULTI SET VARIABLE_SET INSERT UPDATE DELETE DROP
    ALTER""".split()
_WRITES_A_FILE = re.compile(r"enable_(logging|profiling)|\bsecret\s*[\w(]", re.IGNORECASE)
_EXPLAIN = re.compile(r"\s*explain\s+(analy[sz]e\s+)?", re.IGNORECASE)
_READ_ONLY = re.compile(r"\(\s*read_only\s*\)\s*;?\s*$", re.IGNORECASE)


def reading_only(
    connection: duckdb.DuckDBPyConnection, text: str
) -> duckdb.DuckDBPyConnection | None:
    """The result of the last statement; None if there is none. ATTACH is made read-only."""
    connection.execute("SET allowed_configs = ['TimeZone', 'search_path', 'schema']")
    connection.execute("SET lock_configuration = true")
    result = None
    for statement in connection.extract_statements(text):
        kind = statement.type.name
        query = statement.query
        if kind == "ATTACH" and not _READ_ONLY.search(query):
            query = f"{query.strip().rstrip(';')} (READ_ONLY)"
        if not _only_reads(connection, kind, query):
            raise InputError(
                "`rimewatch query` is read-only. To write a file, use --csv or `rimewatch export`."
            )
        result = connection.execute(query if kind == "ATTACH" else statement)
    return result


def _only_reads(connection: duckdb.DuckDBPyConnection, kind: str, query: str) -> bool:
    if _WRITES_A_FILE.search(query) and (kind != "SELECT" or "enable_" in query.lower()):
        return False
    if kind == "EXPLAIN" and (explain := _EXPLAIN.match(query)):
        explained = connection.extract_statements(query[explain.end() :])
        return all(one.type.name == "SELECT" for one in explained)
    if kind == "ATTACH":
        # A comment could hide the option.
        return not re.search(r"--|/\*", re.sub(r"'[^']*'", "", query))
    return kind in _HARMLESS
