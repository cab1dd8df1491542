"""Which settings have changed since the figures were last worked out."""

import json
from collections.abc import Iterator
from typing import Any

from rimewatch.settings import SiteSettings
from warehouse._db.store import Warehouse

_KEY = "settings"
_NO_FIGURES = {"name", "schedules", "notifications", "workers"}


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _current(settings: SiteSettings) -> dict[str, Any]:
    return dict(_flat(settings.model_dump(mode="json", exclude_defaults=True, exclude=_NO_FIGURES)))


def changed_settings(warehouse: Warehouse) -> str:
    """Such as "setting defaults.rated_kw from 2000 to 2050"."""
    stored = warehouse.recall(_KEY)
    old = json.loads(stored or "{}")
    new = _current(warehouse.site.settings)
    changed = [
        f"{key} from {old.get(key, 'unset')} to {new.get(key, 'unset')}"
        for key in sorted({*old, *new})
        if old.get(key) != new.get(key)
    ]
    return f"setting {', '.join(changed)}" if stored and changed else "a setting in site.toml"


def note_settings(warehouse: Warehouse) -> None:
    text = json.dumps(_current(warehouse.site.settings))
    if warehouse.recall(_KEY) != text:
        warehouse.remember(_KEY, text)
