"""A site's faults, each told to the channels once, and once more when it has gone.

They are kept in a small file of their own, because the fault may lie in site.toml, in the
warehouse, or in the site's folder itself.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from rimewatch.settings.operation import NotificationSettings
from rimewatch.site._upkeep.places import path_digest, user_folders

_FILE = ".health.json"
_PREFIX = "RIMEWATCH_NOTIFY_"


@dataclass
class Health:
    name: str
    notifications: dict[str, Any] | None = None
    """As site.toml last gave them."""
    faults: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The message that raised each, by a key that says what it is about."""
    unsent: list[dict[str, Any]] = field(default_factory=list)
    last_good_utc: str | None = None

    def settings(self) -> NotificationSettings:
        """If site.toml was never read, every address in the environment is a channel."""
        names = [key.removeprefix(_PREFIX).lower() for key in os.environ if key.startswith(_PREFIX)]
        if self.notifications is None:
            return NotificationSettings.model_construct(channels=tuple(names))
        return NotificationSettings.model_validate(self.notifications)

    def raise_fault(self, key: str, kind: str, reason: str, **details: Any) -> None:
        """Nothing is said of a fault that is known, under this key or in these words."""
        if key in self.faults:
            self.faults[key]["reason"] = reason
            return
        if any(known["reason"] == reason for known in self.faults.values()):
            return
        self.faults[key] = {
            "site": self.name,
            "transition": "raised",
            "alarm_id": os.urandom(6).hex(),
            "turbine_id": "",
            "source": "pipeline",
            "kind": kind,
            "severity": "critical" if kind == "failure" else "warning",
            "raised_utc": now_text(),
            "cleared_utc": None,
            "reason": reason,
            **details,
        }
        self._queue(self.faults[key])

    def clear_fault(self, key: str, reason: str) -> None:
        if fault := self.faults.pop(key, None):
            self._queue(
                fault | {"transition": "cleared", "cleared_utc": now_text(), "reason": reason}
            )

    def _queue(self, message: Mapping[str, Any]) -> None:
        settings = self.settings()
        self.unsent += [
            {"recipient": channel.lower(), "message": dict(message)}
            for channel in settings.channels
            if settings._admits(channel, message["kind"], message["severity"])
        ]


def now_text() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _places(folder: Path) -> list[Path]:
    """In the site. Failing that, as when its folder has gone, among the user's own files."""
    return [folder / _FILE, *(own / f"{path_digest(folder)}.json" for own in user_folders())]


def read_health(folder: Path) -> Health:
    """From all its places, so that a fault from the time when the folder was away is closed."""
    health = Health(folder.name)
    for place in reversed(_places(folder)):
        with suppress(OSError, ValueError, TypeError):
            found = Health(**json.loads(place.read_text(encoding="utf-8")))
            found.faults = health.faults | found.faults
            found.unsent += [one for one in health.unsent if one not in found.unsent]
            health = found
    return health


@contextmanager
def changing_health(folder: Path) -> Iterator[Health]:
    """One process at a time."""
    places = _places(folder)
    if not ((folder / "site.toml").exists() or places[0].exists()):
        del places[0]
    for at, place in enumerate(places):
        try:
            place.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = FileLock(place.with_suffix(".lock"))
            lock.acquire()
        except OSError:
            continue
        try:
            health = read_health(folder)
            yield health
            _write(health, places[at:])
        finally:
            lock.release()
        return
    yield read_health(folder)


def _write(health: Health, places: list[Path]) -> None:
    """To the first place with room."""
    for at, place in enumerate(places):
        draft = place.with_suffix(".new")
        try:
            place.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.write_text(json.dumps(asdict(health)), encoding="utf-8")
            draft.replace(place)
        except OSError:
            continue
        for other in places[at + 1 :]:
            with suppress(OSError):
                other.unlink()
        return
