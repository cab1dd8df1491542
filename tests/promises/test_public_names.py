"""A public name is a promise from the next release on, so none is added by accident.

To write the list anew: `PYTHONPATH=tests python -m promises.test_public_names`.
"""

import ast

from promises.releases import HERE
from promises.sources import is_private, module_name, sources

from rimewatch._moved.table import MOVED

LIST = HERE / "public_names.txt"
ADVICE = """The public names differ from tests/promises/public_names.txt.
A new internal belongs in a folder that starts with an underscore, or starts with one itself.
A released name that left its module needs a line in rimewatch/_moved/table.py.
If the change is meant, run: PYTHONPATH=tests python -m promises.test_public_names"""


def assigned(statement):
    if isinstance(statement, ast.Assign):
        targets = statement.targets
    elif isinstance(statement, ast.AnnAssign):
        targets = [statement.target]
    else:
        return []
    return [node.id for own in targets for node in ast.walk(own) if isinstance(node, ast.Name)]


def defined(body):
    """Functions, classes with their members, constants, and what `__all__` passes on."""
    for statement in body:
        if assigned(statement) == ["__all__"]:
            yield from ast.literal_eval(statement.value)
        yield from assigned(statement)
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield statement.name
        if isinstance(statement, ast.ClassDef):
            yield from (f"{statement.name}.{member}" for member in defined(statement.body))


def public_names():
    """A moved module counts as one name. What it offered is asked of the releases themselves."""
    names = set(MOVED)
    for path, tree in sources().items():
        if any(map(is_private, path.with_suffix("").parts)):
            continue
        module = module_name(path)
        names.add(module)
        for name in defined(tree.body):
            if not any(part.startswith("_") for part in name.split(".")):
                names.add(f"{module}:{name}")
    return names


def test_no_public_name_is_added_or_lost_unawares():
    listed = set(LIST.read_text(encoding="utf-8").split())
    found = public_names()
    changes = [f"added: {name}" for name in sorted(found - listed)]
    changes += [f"lost: {name}" for name in sorted(listed - found)]
    assert not changes, "\n".join([ADVICE, *changes])


if __name__ == "__main__":
    LIST.write_text("".join(f"{name}\n" for name in sorted(public_names())), encoding="utf-8")
