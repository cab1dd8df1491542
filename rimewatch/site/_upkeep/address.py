"""The name by which a site is known in addresses. It is kept, so that links outlast a restart."""

import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from pydantic import BaseModel

from rimewatch.site._upkeep.places import path_digest, user_folders

_FILE = ".address"


class _Claim(BaseModel):
    address: str
    folder: str
    """Where the site lay, which tells a copy from its original."""
    since_s: float
    company: dict[str, str] = {}
    """The folders of the sites that it has been served with, by their addresses."""


def addresses(folders: Sequence[Path], remember: bool = True) -> dict[str, Path]:
    """In the order given. A folder that is named twice, or through a link, counts once."""
    places = list(dict.fromkeys(Path(os.path.realpath(folder)) for folder in folders))
    claims = {folder: claim for folder in places if (claim := _remembered(folder))}
    names = _upheld(claims, places)
    # A link to a site that has left must not lead to another farm's figures.
    promised = {name: path for folder in names for name, path in claims[folder].company.items()}
    for number, folder in enumerate(places, 1):
        if folder not in names:
            taken = {name for name, path in promised.items() if path != str(folder)}
            names[folder] = _new_name(folder, number, places, {*taken, *names.values()})
    company = promised | {name: str(folder) for folder, name in names.items()}
    for folder, name in names.items():
        old = claims.get(folder)
        since_s = old.since_s if old and old.address == name else time.time()
        claim = _Claim(address=name, folder=str(folder), since_s=since_s, company=company)
        if remember:
            _remember(folder, claim)
    return {names[folder]: folder for folder in places}


def plain_address(folder: Path) -> str:
    """The address of a site that has no namesake."""
    return re.sub(r"[^a-z0-9]+", "-", folder.name.lower()).strip("-") or "site"


def _upheld(claims: Mapping[Path, _Claim], places: Sequence[Path]) -> dict[Path, str]:
    """Of two that remember one name, the one that knows more of the others keeps it."""
    present = set(map(str, places))

    def rank(folder: Path) -> tuple[int, float, Path]:
        known = present.intersection(claims[folder].company.values()) - {str(folder)}
        return -len(known), claims[folder].since_s, folder

    names: dict[Path, str] = {}
    for folder in sorted(claims, key=rank):
        if claims[folder].address not in names.values():
            names[folder] = claims[folder].address
    return names


def _new_name(folder: Path, number: int, places: Sequence[Path], taken: set[str]) -> str:
    name = plain_address(folder)
    is_read_only = not os.access(folder, os.W_OK)
    has_namesake = any(plain_address(other) == name for other in places if other != folder)
    if name not in taken and not (is_read_only and has_namesake):
        return name
    if is_read_only:
        # The folder cannot keep a number, and the user's own files may not last, as in a container.
        number = int(path_digest(folder), 16) % 10**6
    return next(one for own in count(number) if (one := f"{name}-{own}") not in taken)


def _files(folder: Path) -> list[Path]:
    """In the site, and among the user's own files for when the site is read-only or away."""
    return [folder / _FILE, user_folders()[0] / f"{path_digest(folder)}{_FILE}"]


def _remembered(folder: Path) -> _Claim | None:
    """A site that has moved keeps its address. A copy, or one under another name, is another."""
    claims = [
        claim
        for path in _files(folder)
        if (claim := _read(path, folder))
        and re.fullmatch(rf"{plain_address(folder)}(-\d+)?", claim.address)
        and (claim.folder == str(folder) or not os.access(Path(claim.folder, _FILE), os.F_OK))
    ]
    return max(claims, key=lambda claim: claim.since_s, default=None)


def _read(path: Path, folder: Path) -> _Claim | None:
    with suppress(OSError, ValueError):
        text = path.read_text(encoding="utf-8").strip()
        if text.startswith("{"):
            return _Claim.model_validate(json.loads(text))
        return _Claim(address=text, folder=str(folder), since_s=path.stat().st_mtime)
    return None


def _remember(folder: Path, claim: _Claim) -> None:
    in_site, of_user = _files(folder)
    with suppress(OSError):
        of_user.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _write(of_user, claim)
    with suppress(OSError):
        # An empty folder may be waiting for a disk, or for a restore.
        if (folder / "site.toml").exists():
            _write(in_site, claim)


def _write(path: Path, claim: _Claim) -> None:
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    try:
        draft.write_text(json.dumps(claim.model_dump()), encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
