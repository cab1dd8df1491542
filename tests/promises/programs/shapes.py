"""What kind of thing a call returned, as sentences that must stay true."""

import inspect
from collections.abc import Mapping
from enum import Enum
from pkgutil import resolve_name

import numpy as np
import pandas as pd
from pydantic import BaseModel

#: A model's learnt state is stored and loaded by that model alone.
_OPAQUE = {"state_"}
_KINDS = {
    "b": "booleans",
    "i": "whole numbers",
    "u": "whole numbers",
    "f": "numbers",
    "M": "times",
    "m": "durations",
}


def shape_facts(value, path):
    """Its class, and those of all that it holds. Of a frame, each column and its kind of values."""
    yield f"{path} exists"
    is_private = type(value).__name__.startswith("_") and not isinstance(value, tuple)
    if value is None or is_private:
        return
    if isinstance(value, np.generic):
        value = value.item()
    yield from _class_facts(value, path)
    if isinstance(value, pd.DataFrame):
        yield from _frame_facts(value, path)
    elif isinstance(value, pd.Series | np.ndarray):
        yield f"{path} holds {_kind(value)} in {value.ndim} dimensions"
    elif isinstance(value, Mapping):
        for key, part in value.items():
            yield from shape_facts(part, f"{path}[{key if isinstance(key, str) else '*'}]")
    elif isinstance(value, tuple):
        yield f"{path} has {len(value)} places"
        for place, part in enumerate(value):
            yield from shape_facts(part, f"{path}[{place}]")
    elif isinstance(value, list | set):
        for part in value:
            yield from shape_facts(part, f"{path}[]")
    elif _is_ours(value):
        for name, part in inspect.getmembers(value, lambda part: not callable(part)):
            if not name.startswith("_") and name not in _OPAQUE:
                yield from shape_facts(part, f"{path}.{name}")


def _class_facts(value, path):
    """With the bases, so that a subclass may take its place. Those of libraries are their own."""
    for kind in type(value).__mro__ if _is_ours(value) else [type(value)]:
        if not kind.__name__.startswith("_"):
            yield f"{path} is a {kind.__name__}"


def _is_ours(value):
    """Settings are left out: the facts of site.toml hold them."""
    package = type(value).__module__.partition(".")[0]
    is_plain = not isinstance(value, BaseModel | Enum)
    return is_plain and package in ("rimewatch", "tasks", "warehouse", "expectations")


def _frame_facts(frame, path):
    yield f"{path} is indexed by {_kind(frame.index)}"
    for name, column in frame.items():
        yield f"{path} has {name}"
        if column.notna().any():
            yield f"{path}.{name} holds {_kind(column)}"


def _kind(values):
    zone = " with a zone" if getattr(values.dtype, "tz", None) else ""
    return _KINDS.get(values.dtype.kind, "text or objects") + zone


class Calls:
    """Makes calls, and keeps the facts of what they return."""

    def __init__(self):
        self.facts = set()

    def __call__(self, name, *arguments, **options):
        """Call a function by its released name, which is `module:function`."""
        return self.note(f"{name}()", resolve_name(name)(*arguments, **options))

    def note(self, path, value):
        self.facts.update(shape_facts(value, path))
        return value
