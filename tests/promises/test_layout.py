"""The source keeps the rules of docs/architecture.md on files, folders and underscores."""

import ast
from collections import Counter

from promises.sources import is_private, module_name, sources

from rimewatch._moved.table import MOVED

MOST_FILES = 16
MODULES = {module_name(path) for path in sources()}


def imports(path):
    """Each import as (module, name, the name that it binds). `name` is None for a whole module."""
    for node in ast.walk(sources()[path]):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None, alias.asname or alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, [*package, node.module]))
            for alias in node.names:
                whole = f"{module}.{alias.name}"
                if whole in MODULES or whole in MOVED:
                    yield whole, None, alias.asname or alias.name
                else:
                    yield module, alias.name, alias.asname or alias.name


def uses(path):
    """What a file takes from other modules, as (module, name): by import, or as `module.name`."""
    bound = {}
    for module, name, alias in imports(path):
        yield module, name
        if name is None:
            bound[alias] = module
    for node in ast.walk(sources()[path]):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in bound:
            yield bound[node.value.id], node.attr


def is_adapter(module):
    return module.endswith("._released")


def assert_none(faults):
    assert not faults, "\n".join(sorted(faults))


def test_the_underscore_is_on_the_folder_and_not_on_the_file():
    paths = [path for path in sources() if is_private(path.stem) and path.stem != "_released"]
    assert_none({f"{path} belongs in a folder with an underscore" for path in paths})


def test_a_name_with_an_underscore_stays_in_its_file():
    assert_none(
        {
            f"{path} uses {module}.{name}"
            for path in sources()
            for module, name in uses(path)
            if module in MODULES and name and is_private(name)
        }
    )


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in sources() if path.name != "__init__.py")
    assert_none({f"{folder} has {n} files" for folder, n in counts.items() if n > MOST_FILES})


def test_the_product_uses_no_adapter_and_no_old_name():
    old_modules = MOVED.keys() - MODULES
    assert_none(
        {
            f"{path} uses {module}" + (f".{name}" if name else "")
            for path in sources()
            if not is_adapter(module_name(path))
            for module, name in uses(path)
            if is_adapter(module) or module in old_modules or f"{module}:{name}" in MOVED
        }
    )
