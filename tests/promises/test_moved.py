"""Every old name in the table of moved names leads to the very thing that succeeded it."""

from importlib import import_module
from pkgutil import resolve_name

import pytest

from rimewatch._moved.table import MOVED

#: One process runs them all, so that the libraries are imported once.
pytestmark = pytest.mark.xdist_group("promises")

MODULES = [name for name in MOVED if ":" not in name]
NAMES = [name for name in MOVED if ":" in name]


@pytest.mark.parametrize("old_name", MODULES)
def test_an_old_module_is_its_successor(old_name):
    old = import_module(old_name)
    successor = import_module(MOVED[old_name])
    became_a_package = old.__name__ == old_name and hasattr(old, "__path__")
    if not became_a_package:
        assert old is successor
    public = [name for name in vars(successor) if not name.startswith("_")]
    assert public or hasattr(successor, "__path__")  # a package may hold only modules
    assert [name for name in public if getattr(old, name) is not vars(successor)[name]] == []


@pytest.mark.parametrize("old_name", NAMES)
def test_an_old_name_is_its_successor(old_name):
    assert resolve_name(old_name) is resolve_name(MOVED[old_name])


@pytest.mark.parametrize("module", sorted({name.partition(":")[0] for name in MOVED}))
def test_a_name_that_never_was_stays_an_error(module):
    with pytest.raises(AttributeError, match="never_was"):
        import_module(module).never_was  # noqa: B018


def test_a_module_that_never_was_stays_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("rimewatch.never_was")


def first_import(old_name):
    """A statement, and what it binds. Of a module, both spellings: they take different paths."""
    module, _, name = old_name.partition(":")
    if name:
        return f"from {module} import {name}", name
    package, _, name = module.rpartition(".")
    return f"from {package} import {name}; import {module}; assert {module} is {name}", name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "bound", "old_name"),
    [
        ("from warehouse import store", "store", "warehouse.store"),
        ("import tasks.score", "tasks.score", "tasks.score"),
        ("import flows.server as server", "server", "flows.server"),
        ("from rimewatch_cli.evaluate import icing", "icing", "rimewatch_cli.evaluate.icing"),
        ("from warehouse.store import sql", "sql", "warehouse.store:sql"),
    ],
)
def test_each_way_to_import_works_as_a_programs_first(today, statement, bound, old_name, tmp_path):
    today.run("first_import", statement, bound, MOVED[old_name], cwd=tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("old_name", MOVED)
def test_each_old_name_works_as_a_programs_first_import(today, old_name, tmp_path):
    today.run("first_import", *first_import(old_name), MOVED[old_name], cwd=tmp_path)
