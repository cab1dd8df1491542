"""Small TOML or JSON files that say what a recording is."""

import json
import tomllib
from pathlib import Path
from typing import Any

from rimewatch.errors import InputError

_SIDECARS = (".toml", ".json")
#: A sidecar of this name describes all the recordings beside and below it.
SHARED_STEM = "recordings"
SYNONYMS = {
    "turbine_id": "turbine",
    "start": "time",
    "start_utc": "time",
    "sample_rate": "rate_hz",
    "sample_rate_hz": "rate_hz",
}


def is_sidecar(name: str) -> bool:
    return name.lower().endswith(_SIDECARS)


def describes(sidecar: Path, path: Path) -> bool:
    if sidecar.stem == SHARED_STEM:
        return sidecar.parent in path.parents
    return sidecar.parent == path.parent and sidecar.stem in (path.stem, path.name)


def sidecars_on_disk(file: Path, root: Path) -> dict[str, Any]:
    folders = [
        folder for folder in reversed(file.parents) if folder == root or root in folder.parents
    ]
    stems = [*(folder / SHARED_STEM for folder in folders), file.with_suffix(""), file]
    stated: dict[str, Any] = {}
    for sidecar in (Path(f"{stem}{suffix}") for stem in stems for suffix in _SIDECARS):
        stated |= parse_sidecar(str(sidecar), sidecar.read_bytes()) if sidecar.is_file() else {}
    return stated


def parse_sidecar(source: str, content: bytes) -> dict[str, Any]:
    try:
        text = content.decode("utf-8-sig")
        stated = tomllib.loads(text) if source.lower().endswith(".toml") else json.loads(text)
        return {SYNONYMS.get(key.lower(), key.lower()): value for key, value in stated.items()}
    except (ValueError, AttributeError) as error:
        raise InputError(f"{source}: the sidecar cannot be read ({error}). Correct it.") from None
