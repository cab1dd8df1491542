"""Small TOML or JSON files that say what a recording is."""

import io
import json
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from rimewatch.errors import InputError

_SIDECARS = (".toml", ".json")
#: A sidecar of this name describes all the recordings beside and below it.
SHARED_STEM = "recordings"
#: A table with a row for each file beside and below it.
MANIFEST = "manifest.csv"
SYNONYMS = {
    "turbine_id": "turbine",
    "start": "time",
    "start_utc": "time",
    "sample_rate": "rate_hz",
    "sample_rate_hz": "rate_hz",
}


def is_sidecar(name: str) -> bool:
    return name.lower().endswith(_SIDECARS) or Path(name).name == MANIFEST


def describes(sidecar: Path, path: Path) -> bool:
    if sidecar.stem == SHARED_STEM or sidecar.name == MANIFEST:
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
    for manifest in (folder / MANIFEST for folder in folders):
        if manifest.is_file():
            stated |= manifest_row(
                str(manifest), manifest.read_bytes(), file.relative_to(manifest.parent)
            )
    return stated


def manifest_row(source: str, content: bytes, file: Path) -> dict[str, Any]:
    return _manifest(source, content).get(file.as_posix(), {})


@lru_cache(maxsize=4)
def _manifest(source: str, content: bytes) -> dict[str, dict[str, Any]]:
    try:
        table = pd.read_csv(
            io.BytesIO(content),
            sep=None,
            engine="python",
            dtype=str,
            keep_default_na=False,
            encoding="utf-8-sig",
        )
        table = table.rename(
            columns=lambda name: SYNONYMS.get(name.strip().lower(), name.strip().lower())
        )
        rows = table.set_index(
            table.pop("file").str.strip().str.replace("\\", "/").str.removeprefix("./")
        ).to_dict("index")
    except Exception as error:
        raise InputError(
            f"{source}: the manifest cannot be read ({error}). It needs a column `file` that names "
            "each once."
        ) from None
    flags = {"true": True, "false": False}
    return {
        name: {k: flags.get(v.strip().lower(), v.strip()) for k, v in row.items() if v.strip()}
        for name, row in rows.items()
    }


def parse_sidecar(source: str, content: bytes) -> dict[str, Any]:
    try:
        text = content.decode("utf-8-sig")
        stated = tomllib.loads(text) if source.lower().endswith(".toml") else json.loads(text)
        return {SYNONYMS.get(key.lower(), key.lower()): value for key, value in stated.items()}
    except (ValueError, AttributeError) as error:
        raise InputError(f"{source}: the sidecar cannot be read ({error}). Correct it.") from None
