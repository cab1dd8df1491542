"""The name by which a site is known in addresses. It is kept, so that links outlast a restart."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

_FILE = ".address"


def addresses(folders: Sequence[Path], remember: bool = True) -> dict[str, Path]:
    """In the order given. Of two sites that remember one name, the first by its path keeps it."""
    places = list(dict.fromkeys(folder.resolve() for folder in folders))
    names: dict[Path, str] = {}
    for folder in sorted(places):
        if (name := _remembered(folder)) and name not in names.values():
            names[folder] = name
    for number, folder in enumerate(places, 1):
        if folder not in names:
            names[folder] = _first_free(_plain(folder), number, set(names.values()))
            if remember:
                with suppress(OSError):
                    (folder / _FILE).write_text(names[folder], encoding="utf-8")
    return {names[folder]: folder for folder in places}


def _plain(folder: Path) -> str:
    return re.sub(r"[^a-z0-9]+", "-", folder.name.lower()).strip("-") or "site"


def _first_free(name: str, number: int, taken: set[str]) -> str:
    numbered = (f"{name}-{own}" for own in count(number))
    return next(one for one in numbered if one not in taken) if name in taken else name


def _remembered(folder: Path) -> str | None:
    """A copy under another name is another site."""
    with suppress(OSError, ValueError):
        name = (folder / _FILE).read_text(encoding="utf-8")
        if re.fullmatch(rf"{_plain(folder)}(-\d+)?", name):
            return name
    return None
