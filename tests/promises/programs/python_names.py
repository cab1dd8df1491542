"""List the public Python names of a source tree, and describe what such names lead to."""

import ast
import dataclasses
import enum
import inspect
from functools import cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

from annotated import annotation_of, field_annotation
from launch import packages_of
from signatures import parameters_of


def public_names(root):
    """Each module as `module`, and what it offers as `module:name` or `module:Class.member`."""
    packages = packages_of(root)
    names = []
    for path in sorted(path for package in packages for path in (root / package).rglob("*.py")):
        parts = [
            part for part in path.relative_to(root).with_suffix("").parts if part != "__init__"
        ]
        if any(part.startswith("_") for part in parts):
            continue
        module = import_module(".".join(parts))
        names.append(module.__name__)
        for name in _offered(module):
            names.append(f"{module.__name__}:{name}")
            members = _members(getattr(module, name), packages)
            names += [f"{module.__name__}:{name}.{member}" for member in members]
    return names


def _offered(module):
    """What a module defines or exports. Its constants and its own imports are not promised."""
    names = set(getattr(module, "__all__", ()))
    for statement in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign):
            assigned = [target.id for target in statement.targets if isinstance(target, ast.Name)]
            names.update(name for name in assigned if inspect.isclass(getattr(module, name)))
    return sorted(name for name in names if not name.startswith("_"))


def _members(thing, packages):
    """A class's methods, properties, fields and enum members, and those of our base classes."""
    if not inspect.isclass(thing):
        return []
    ours = [base for base in thing.__mro__ if base.__module__.partition(".")[0] in packages]
    names = {
        name
        for base in ours
        for name, member in vars(base).items()
        if inspect.isroutine(member) or isinstance(member, property)
    }
    names.update(_fields(thing))
    if issubclass(thing, enum.Enum):
        names.update(thing.__members__)
    return sorted(name for name in names if not name.startswith("_"))


def _fields(thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return list(getattr(thing, "_fields", ()))


def describe(name):
    """What a name leads to. Raises if it is gone.

    `parameters` is None for what is not called. `gives` is the annotation of a result or a field.
    `places` are a named tuple's fields, which callers may unpack.
    """
    owner_name, _, member = name.rpartition(".")
    if ":" not in owner_name:
        return _description(resolve_name(name) if ":" in name else import_module(name))
    owner = resolve_name(owner_name)
    if member in _fields(owner):
        return {"parameters": None, "gives": field_annotation(owner, member), "places": None}
    description = _description(getattr(owner, member))
    if inspect.isfunction(inspect.getattr_static(owner, member)):
        del description["parameters"][0]
    return description


def _description(thing):
    # Prefect keeps the function of a flow or task in `fn`.
    function = thing if inspect.isclass(thing) else getattr(thing, "fn", thing)
    return {
        "parameters": _parameters(function),
        "gives": _result(function),
        "places": getattr(thing, "_fields", None),
    }


def _parameters(function):
    if not callable(function) or isinstance(function, enum.EnumType):
        return None
    try:
        return parameters_of(function)
    except ValueError:  # a class with a built-in constructor, such as an exception
        return parameters_of(lambda *arguments: None)


def _result(function):
    if isinstance(function, property):
        function = function.fget
    elif isinstance(function, cached_property):
        function = function.func
    if not inspect.isroutine(function):
        return None
    return annotation_of(inspect.unwrap(function), "return")
