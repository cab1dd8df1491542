"""People's decisions wait in small files until the warehouse is free. None is lost in a crash."""

import json
import os
import time
from datetime import date, datetime
from pathlib import Path
from typing import Any

from rimewatch._names.text import as_text
from rimewatch.site import Site

Request = dict[str, Any]
CAUSES = ("icing", "fault", "maintenance", "curtailment", "excluded", "auto")
#: The texts that each kind of request must have, beyond those of all.
_NEEDED = {
    "review": ("turbine_id", "cause", "start_utc", "end_utc"),
    "close": ("month",),
    "reopen": ("month",),
    "acknowledge": ("alarm_id",),
}
_OF_ALL = ("request_id", "by", "time")
_OTHER_TYPES = {"undoes_id": int, "keeps_causes": bool}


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
    """Oldest first, without the files that hold no request."""
    return [(path, found) for path, found in _read_all(site.folder) if isinstance(found, dict)]


def count_waiting(folder: Path) -> int:
    """Also of a site whose settings cannot be read."""
    return sum(isinstance(found, dict) for _, found in _read_all(folder))


def unreadable(site: Site) -> list[tuple[Path, str]]:
    """Those files, each with what is wrong with it."""
    return [(path, found) for path, found in _read_all(site.folder) if isinstance(found, str)]


def set_aside(site: Site) -> list[str]:
    """Move them out of the queue, and return a line on each."""
    said = []
    for path, why in unreadable(site):
        _aside(site).mkdir(exist_ok=True)
        path.replace(_aside(site) / path.name)
        said.append(f"queue/{as_text(path.name)} was moved to queue/set-aside: {why}.")
    return said


def set_aside_names(site: Site) -> list[str]:
    return sorted(as_text(path.name) for path in _aside(site).glob("*"))


def _aside(site: Site) -> Path:
    return site.folder / "queue" / "set-aside"


def _read_all(folder: Path) -> list[tuple[Path, Request | str]]:
    found: list[tuple[Path, Request | str]] = []
    for path in sorted((folder / "queue").glob("*.json")):
        try:
            found.append((path, _checked(json.loads(path.read_text(encoding="utf-8")))))
        except FileNotFoundError:
            continue
        except (OSError, ValueError) as error:
            found.append((path, as_text(f"it holds no decision ({error})")))
    return found


def _checked(request: Any) -> Request:
    """Raises ``ValueError``."""
    if not isinstance(request, dict) or str(request.get("kind")) not in _NEEDED:
        raise ValueError("its kind is unknown")
    for name in (*_OF_ALL, *_NEEDED[request["kind"]]):
        if not request.get(name):
            raise ValueError(f"it has no {name}")
    for name, value in request.items():
        if value is not None and not isinstance(value, _OTHER_TYPES.get(name, str)):
            raise ValueError(f"its {name} has the wrong type")
        if value and (name == "time" or name.endswith("_utc")):
            datetime.fromisoformat(str(value))
        if value and name == "month":
            date.fromisoformat(str(value))
    if request.get("cause", "undo") not in (*CAUSES, "undo"):
        raise ValueError("its cause is unknown")
    # An earlier release queued names with bytes that are no text.
    texts = {name: as_text(value) for name, value in request.items() if isinstance(value, str)}
    return {"note": None, "event_id": None} | request | texts
