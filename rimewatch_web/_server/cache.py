"""What was read from files, kept until they change."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


class Cached(Generic[_Value]):
    def __init__(self, paths: Sequence[Path], read: Callable[[], _Value]) -> None:
        self._paths = paths
        self._read = read
        self._lock = threading.Lock()
        self._kept: tuple[object, float, _Value] | None = None

    def get(self, oldest_s: float = math.inf) -> _Value:
        with self._lock:
            # Taken first, so that a change during the reading is read again.
            marks = [_mark(path) for path in self._paths]
            now = time.monotonic()
            if not self._kept or self._kept[0] != marks or now - self._kept[1] > oldest_s:
                self._kept = (marks, now, self._read())
            return self._kept[2]


def _mark(path: Path) -> tuple[int, ...] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
