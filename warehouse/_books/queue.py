"""People's decisions wait in small files until the warehouse is free. None is lost in a crash."""

import json
import os
import time
from pathlib import Path
from typing import Any

from rimewatch.site import Site

Request = dict[str, Any]


def submit(site: Site, kind: str, by: str, **details: Any) -> Path:
    """On the disk by the time that this returns."""
    folder = site.folder / "queue"
    folder.mkdir(exist_ok=True)
    request_id = f"{time.time_ns():020d}-{os.urandom(4).hex()}"
    draft = folder / f"{request_id}.part"
    with draft.open("w", encoding="utf-8") as file:
        json.dump({"request_id": request_id, "kind": kind, "by": by, **details}, file, default=str)
        file.flush()
        os.fsync(file.fileno())
    return draft.replace(draft.with_suffix(".json"))


def waiting(site: Site) -> list[tuple[Path, Request]]:
    """Oldest first."""
    found = []
    for path in sorted((site.folder / "queue").glob("*.json")):
        try:
            found.append((path, json.loads(path.read_text(encoding="utf-8"))))
        except FileNotFoundError:
            continue
    return found
