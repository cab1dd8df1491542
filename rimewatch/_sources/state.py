"""What a source has delivered so far, and how its present pull is going."""

import json
import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rimewatch.errors import RimewatchError

FOLDER = ".sources"


@dataclass
class State:
    """If it is lost, everything is pulled again, and files that are known are not read twice."""

    key: str
    """Of the settings that decide which rows come."""
    pulled_s: float = 0
    watermark: str | None = None
    """The day up to which all has been pulled, by the source's own clock."""
    columns: list[str] = field(default_factory=list)
    parts: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What tells whether each period or file has changed."""


class Pull:
    """One source's turn."""

    def __init__(self, state_path: Path, key: str, inbox: Path, settle_s: float) -> None:
        self.inbox = inbox
        self.settle_s = settle_s
        self.state = State(key)
        self.notes: list[str] = []
        self.done = 0
        self.total = 0
        self.answered_s = time.monotonic()
        self.is_abandoned = False
        self._state_path = state_path

    def load(self) -> None:
        with suppress(OSError, ValueError, TypeError):
            stored = State(**json.loads(self._state_path.read_text(encoding="utf-8")))
            if stored.key == self.state.key:
                self.state = stored

    def save(self) -> None:
        draft = self._state_path.with_suffix(".new")
        draft.write_text(json.dumps(asdict(self.state)), encoding="utf-8")
        draft.replace(self._state_path)

    def answered(self) -> None:
        """The source is alive. One that was given up may not go on behind the run's back."""
        if self.is_abandoned:
            raise RimewatchError("it answered too late")
        self.answered_s = time.monotonic()

    @property
    def draft(self) -> Path:
        """Hidden, and on the inbox's own disk."""
        self.inbox.mkdir(parents=True, exist_ok=True)
        return self.inbox / ".pulling"

    def land(self, name: str, modified_s: float | None = None) -> None:
        """Move the draft into place. It is whole, so ingestion need not wait for it to settle."""
        self.answered()
        target = self.inbox / name
        target.parent.mkdir(parents=True, exist_ok=True)
        with self.draft.open("r+b") as written:
            os.fsync(written.fileno())
        settled_s = time.time() - self.settle_s
        stamp = min(modified_s or settled_s, settled_s)
        os.utime(self.draft, (stamp, stamp))
        self.draft.replace(target)
