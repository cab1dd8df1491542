"""What a site remembers between runs, beside the single values in ``Warehouse.state``."""

from collections.abc import Sequence
from typing import Any

from warehouse._db.store import Warehouse
from warehouse._db.tables import TrainingAttempt


def last_scored_methods(warehouse: Warehouse) -> list[str]:
    """The chosen one first. Empty before the first scoring."""
    found = warehouse.execute("SELECT method FROM scored_methods ORDER BY place")
    return [method for (method,) in found.fetchall()]


def note_scored_methods(warehouse: Warehouse, methods: Sequence[str]) -> None:
    warehouse.execute("DELETE FROM scored_methods")
    warehouse.execute(
        "INSERT INTO scored_methods SELECT generate_subscripts($names, 1), unnest($names)",
        names=list(methods),
    )


def last_attempt(warehouse: Warehouse, turbine_id: str, model: str) -> Any:
    """What the latest training of a further method had to go on. None if there was none."""
    return warehouse.session.get(TrainingAttempt, (turbine_id, model))


def note_attempt(warehouse: Warehouse, attempt: Any) -> None:
    warehouse.session.merge(attempt)
