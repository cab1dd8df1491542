"""Which settings have changed since the figures were last worked out."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from rimewatch.settings import SiteSettings
from warehouse._db.store import Warehouse
from warehouse._db.tables import ScoredSetting

_NO_FIGURES = {"name", "schedules", "notifications", "workers"}


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _current(settings: SiteSettings) -> dict[str, Any]:
    return dict(_flat(settings.model_dump(mode="json", exclude_defaults=True, exclude=_NO_FIGURES)))


def scored_settings(warehouse: Warehouse) -> dict[str, Any]:
    """By their dotted names."""
    found = warehouse.execute("SELECT key, value FROM scored_settings")
    return {key: json.loads(value) for key, value in found.fetchall()}


def changed_settings(warehouse: Warehouse) -> str:
    """Such as "setting defaults.rated_kw from 2000 to 2050"."""
    old = scored_settings(warehouse)
    new = _current(warehouse.site.settings)
    changed = [
        f"{key} from {old.get(key, 'unset')} to {new.get(key, 'unset')}"
        for key in sorted({*old, *new})
        if old.get(key) != new.get(key)
    ]
    is_known = warehouse.state.has_noted_settings and changed
    return f"setting {', '.join(changed)}" if is_known else "a setting in site.toml"


def note_settings(warehouse: Warehouse) -> None:
    current = _current(warehouse.site.settings)
    warehouse.state.has_noted_settings = True
    if scored_settings(warehouse) != current:
        warehouse.execute("DELETE FROM scored_settings")
        rows = pd.DataFrame(
            {"key": list(current), "value": list(map(json.dumps, current.values()))}
        )
        warehouse.append(ScoredSetting, rows)
