"""`first_import STATEMENT NAME SUCCESSOR`: a program's first import, by an old name, must work."""

import sys
from pkgutil import resolve_name

if __name__ == "__main__":
    statement, name, successor_name = sys.argv[1:]
    scope = {}
    exec(statement, scope)
    old = eval(name, scope)
    successor = resolve_name(successor_name)
    if old is not successor:
        assert successor_name.startswith(f"{old.__name__}."), f"{old} is not {successor}"
        for offered, thing in vars(successor).items():
            assert offered.startswith("_") or getattr(old, offered) is thing, offered
