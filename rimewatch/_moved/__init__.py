"""Keep released import paths working, from the one table of moved names."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from rimewatch._moved.table import MOVED


def moved_names(module: str) -> Callable[[str], Any]:
    """A module-level ``__getattr__`` that finds the names which have left this module."""
    known_as = [module, *(old for old, new in MOVED.items() if new == module)]

    def find(name: str) -> Any:
        for old in known_as:
            if target := MOVED.get(f"{old}:{name}"):
                home, _, new_name = target.partition(":")
                return getattr(import_module(home), new_name)
        if _became_a_package(module) and not name.startswith("__"):
            successor = vars(import_module(MOVED[module]))
            if name in successor:
                return successor[name]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def _became_a_package(module: str) -> bool:
    """Such a package is imported as usual, and still offers what the module held."""
    return MOVED.get(module, "").startswith(f"{module}.")


class MovedModules:
    """An import hook that answers an old module's name with the very module that succeeded it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED and not _became_a_package(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        successor = import_module(MOVED[placeholder.__name__])
        vars(successor).setdefault("__getattr__", moved_names(successor.__name__))
        sys.modules[placeholder.__name__] = successor


def install() -> None:
    """The hook goes first: a moved package's files would else load again by their old names."""
    sys.meta_path.insert(0, MovedModules())
