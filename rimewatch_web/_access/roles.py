"""The roles file: who is what at which site."""

import logging
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from rimewatch.errors import InputError
from rimewatch_web._access.people import Role
from rimewatch_web._access.settings import ROLES_FILE

_ROLES = {role.name.lower(): role for role in Role}
_ENTRY = re.compile(r"email:[^@\s*]+@[^@\s*]+|(subject|group):\S(.*\S)?")
_log = logging.getLogger(__name__)

#: The highest role of each entry, such as "group:operators".
Grants = Mapping[str, Role]


@dataclass(frozen=True)
class Roles:
    all_sites: Grants
    sites: Mapping[str, Grants]

    def everywhere(self, entries: Collection[str]) -> Role | None:
        return _highest(self.all_sites, entries)

    def by_site(self, entries: Collection[str]) -> dict[str, Role]:
        found = {slug: _highest(grants, entries) for slug, grants in self.sites.items()}
        return {slug: role for slug, role in found.items() if role}


class RolesFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._warning = ""
        read_roles(path)

    def read(self, served: Collection[str]) -> Roles:
        """Anew each time, so that an edit holds at once. A fault is logged once."""
        try:
            roles = read_roles(self._path)
        except InputError as error:
            self._warn(f"{error} Until then it grants nothing.")
            raise
        unknown = ", ".join(sorted(roles.sites.keys() - set(served)))
        self._warn(
            unknown
            and f"{self._path.name} names sites that are not served: {unknown}. "
            f"The addresses are {', '.join(served)}."
        )
        return roles

    def _warn(self, warning: str) -> None:
        if warning and warning != self._warning:
            _log.warning(warning)
        self._warning = warning


def plain_email(address: str) -> str:
    """Only A to Z are lowered: str.lower also turns other signs, such as kelvin's, into them."""
    return re.sub("[A-Z]+", lambda capitals: capitals[0].lower(), address)


def read_roles(path: Path) -> Roles:
    """An error gives the place and not the entry, since anyone who has signed in may read it."""
    try:
        return _parse(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"The roles file {path.name} cannot be read ({error.strerror}). Check {ROLES_FILE}."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"The roles file {path.name} is not UTF-8. Save it as that.") from None
    except ValueError as error:
        raise InputError(f"The roles file {path.name} is wrong: {error}. Correct it.") from None


@lru_cache(maxsize=1)
def _parse(text: str) -> Roles:
    document = tomllib.loads(text)
    sites = document.get("sites", {})
    if document.keys() - {"all_sites", "sites"} or not isinstance(sites, dict):
        raise ValueError("its only tables are [all_sites] and [sites.ADDRESS]")
    return Roles(
        _grants(document.get("all_sites", {}), "[all_sites]"),
        {slug: _grants(table, f"[sites.{slug}]") for slug, table in sites.items()},
    )


def _grants(table: Any, place: str) -> Grants:
    if not isinstance(table, dict) or table.keys() - _ROLES.keys():
        raise ValueError(f"{place} must be a table whose only keys are {', '.join(_ROLES)}")
    # The roles ascend, so the highest is the one that stays.
    return {
        entry: role
        for name, role in _ROLES.items()
        for entry in _entries(table.get(name, []), f"{name} in {place}")
    }


def _entries(listed: Any, place: str) -> Iterable[str]:
    if not isinstance(listed, list):
        raise ValueError(f"{place} must be a list in square brackets")
    for number, entry in enumerate(listed, 1):
        if not isinstance(entry, str) or not _ENTRY.fullmatch(entry):
            raise ValueError(
                f'entry {number} of {place} must be "email:ADDRESS", "subject:ID" or "group:NAME"'
            )
        yield plain_email(entry) if entry.startswith("email:") else entry


def _highest(grants: Grants, entries: Collection[str]) -> Role | None:
    return max((grants[entry] for entry in entries if entry in grants), default=None)
