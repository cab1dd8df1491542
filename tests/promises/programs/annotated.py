"""Annotations as JSON, and whether today's still gives what a released one promised.

An annotation is a list of alternatives, or None if it promises nothing. Each alternative has the
`names` of its class and that class's bases, and the annotations of its `parts`. A class is known
by its name alone, since it may move.
"""

import inspect
import sys
import types
import typing


def annotation_of(owner, key):
    """That of a class's field, or of a function's "return"."""
    annotations = inspect.get_annotations(owner)
    if key not in annotations:
        return None
    return as_json(annotations[key], vars(sys.modules[owner.__module__]))


def field_annotation(kind, name):
    declaring = (base for base in kind.__mro__ if name in inspect.get_annotations(base))
    return annotation_of(next(declaring, kind), name)


def as_json(hint, scope):
    if isinstance(hint, typing.ForwardRef):
        hint = hint.__forward_arg__
    if isinstance(hint, str):
        return as_json(eval(hint, {}, _Scope(scope)), scope)
    if isinstance(hint, typing.TypeVar) and hint.__constraints__:
        # The caller gets the kind that it passed, so the result can be taken for any of them.
        kinds = [one for own in hint.__constraints__ for one in as_json(own, scope) or ()]
        return [{"names": [name for one in kinds for name in one["names"]], "parts": []}]
    origin = typing.get_origin(hint)
    parts = typing.get_args(hint)
    if origin in (typing.Annotated, typing.ClassVar):
        return as_json(parts[0], scope)
    if origin is typing.Literal:
        return [{"names": [repr(part), type(part).__name__], "parts": []} for part in parts]
    if origin in (typing.Union, types.UnionType):
        alternatives = [as_json(part, scope) for part in parts]
        return None if None in alternatives else [one for some in alternatives for one in some]
    kind = types.NoneType if hint is None else origin or hint
    if kind is typing.Any or not inspect.isclass(kind):
        return None
    names = [base.__name__ for base in kind.__mro__ if not base.__name__.startswith("_")]
    if names == ["object"]:
        return None
    if hasattr(kind, "_fields"):
        return [{"names": names, "parts": [field_annotation(kind, name) for name in kind._fields]}]
    return [{"names": names, "parts": [as_json(part, scope) for part in parts]}]


class _Scope(dict):
    """A name that is imported only for type checkers stands for a class of that name."""

    def __missing__(self, name):
        return getattr(sys.modules["builtins"], name, None) or _Named(name, (), {})


class _Named(type):
    def __getattr__(cls, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return _Named(name, (), {})

    def __getitem__(cls, parts):
        return types.GenericAlias(cls, parts)


def keeps(released, today):
    """Whether all that today's annotation allows is something that callers were told to expect."""
    if released is None:
        return True
    if today is None:
        return False
    return all(any(_is_a(new, old) for old in released) for new in today)


def _is_a(new, old):
    if old["names"][0] not in new["names"]:
        return False
    if not old["parts"]:
        return True
    same_length = len(old["parts"]) == len(new["parts"])
    return same_length and all(map(keeps, old["parts"], new["parts"]))


def in_words(annotation):
    if annotation is None:
        return "Any"
    return " | ".join(
        one["names"][0] + (f"[{', '.join(map(in_words, one['parts']))}]" if one["parts"] else "")
        for one in annotation
    )
