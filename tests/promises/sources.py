"""The product's source files, parsed."""

import ast
from functools import cache

from promises.programs.launch import packages_of
from promises.releases import CHECKOUT


@cache
def sources():
    """By each file's path within the checkout."""
    return {
        path.relative_to(CHECKOUT): ast.parse(path.read_text(encoding="utf-8"))
        for package in packages_of(CHECKOUT)
        for path in sorted((CHECKOUT / package).rglob("*.py"))
    }


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def is_private(name):
    return name.startswith("_") and not name.endswith("__")
