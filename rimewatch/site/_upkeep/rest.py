"""Tell, from files' sizes and times alone, that an update would find nothing to do."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

from rimewatch import __version__
from rimewatch.site.folder import Site

_FILE = ".at-rest"


def inbox_state(site: Site) -> str:
    """Changes with any file in the inbox."""
    found = [
        Path(folder, name)
        for folder, _, names in os.walk(site.folder / "inbox", followlinks=True)
        for name in names
    ]
    return _digest(sorted(found))


def inputs_state(site: Site) -> str:
    """To be taken before a run, so that what arrives during it counts as new."""
    settings = hashlib.sha256(site.settings.model_dump_json().encode()).hexdigest()
    return f"{inbox_state(site)} {settings} {__version__}"


def _results_state(site: Site) -> str:
    databases = [site.warehouse_path, site.reports_path]
    queue = sorted((site.folder / "queue").glob("*"))
    return _digest([*databases, *(Path(f"{path}.wal") for path in databases), *queue])


def _digest(paths: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with suppress(OSError):
            stat = path.stat()
            facts = f"{path} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"
            digest.update(os.fsencode(facts))
    return digest.hexdigest()


def _path(site: Site) -> Path:
    return site.folder / _FILE


def note_rest(site: Site, inputs: str, until_s: float) -> None:
    """With these inputs all is done, and the clock brings no work before ``until_s``."""
    with suppress(OSError):
        _path(site).write_text(f"{inputs} {_results_state(site)}\n{until_s}", encoding="utf-8")


def is_at_rest(site: Site) -> bool:
    try:
        state, until_s = _path(site).read_text(encoding="utf-8").splitlines()
        is_in_time = time.time() < float(until_s)
    except (OSError, ValueError):
        return False
    return is_in_time and state == f"{inputs_state(site)} {_results_state(site)}"
