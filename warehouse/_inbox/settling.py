"""Tell the files that are still being copied into the inbox."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

#: A run waits this long at most for a fresh file to come to rest.
_PATIENCE_S = 10


def unsettled(paths: Sequence[Path], settle_seconds: float) -> set[Path]:
    """Files that a program has open for writing, or that have not rested for long enough."""
    if not paths:
        return set()
    before = {path: _state(path) for path in paths}
    # A time in the future is another machine's clock, and says nothing.
    ages = {path: max(time.time() - state[1], 0) for path, state in before.items()}
    waits = {path: settle_seconds - age for path, age in ages.items()}
    time.sleep(max([0, *(wait for wait in waits.values() if wait <= _PATIENCE_S)]))
    written = _open_for_writing()
    return {
        path
        for path in paths
        if (waits[path] > _PATIENCE_S and ages[path] > 0)
        or _state(path) != before[path]
        or str(path.resolve()) in written
    }


def _state(path: Path) -> tuple[int, float]:
    try:
        stat = path.stat()
    except FileNotFoundError:
        return -1, 0
    return stat.st_size, stat.st_mtime


def _open_for_writing() -> set[str]:
    """Where the system shows it, this also catches a copy that has stalled."""
    found = set()
    for folder in Path("/proc").glob("[0-9]*/fd"):
        with suppress(OSError):
            for link in list(folder.iterdir()):
                with suppress(OSError):
                    if link.lstat().st_mode & 0o200:
                        found.add(os.fspath(link.readlink()))
    return found
