"""The pages and the commands ask the warehouse, and hold no query of their own."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
#: Advice to the user that quotes a query does not begin with it.
STATEMENT = re.compile(r"\s*(SELECT|FROM|WITH|PIVOT|SHOW|INSERT|UPDATE|DELETE|CREATE|ATTACH)\s")
RUNS_SQL = {"sql", "execute", "executemany", "query", "freshest"}


def queries_in(source):
    """The lines with the text of a statement, or with a call that runs one."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and STATEMENT.match(str(node.value)):
            found.add(node.lineno)
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in RUNS_SQL:
            found.add(node.lineno)
    return sorted(found)


def test_a_query_is_told_from_advice():
    source = 'q = f"FROM {table}"\nreports.execute(q)\nsay("Try SHOW TABLES")'
    assert queries_in(source) == [1, 2]


@pytest.mark.parametrize("package", ["rimewatch_cli", "rimewatch_web"])
def test_no_sql_stands_outside_the_warehouse(package):
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    found = {path.name: lines for path in paths if (lines := queries_in(path.read_text("utf-8")))}
    assert found == {}
    assert list((ROOT / package).rglob("*.sql")) == []
