"""Store references and models as numbered versions, and say which are in use."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from rimewatch.detectors.base import Detector, restore_detector
from rimewatch.reference import Reference
from warehouse import changes
from warehouse.changes import Span
from warehouse.runs import Run
from warehouse.store import Warehouse, now, sql, stored_time
from warehouse.tables import Activation, Bin, Version

REFERENCE = "reference"


def active(warehouse: Warehouse, model: str) -> dict[str, Any]:
    """Per turbine, the version of a model that is in use, with its window and settings key."""
    found = warehouse.frame(f"FROM ({sql('active_versions')}) WHERE model = $model", model=model)
    return {row.turbine_id: row for row in found.itertuples()}


def save(
    run: Run, turbine_id: str, model: str, built: Reference | Detector, window: Span, key: str
) -> int:
    """Store a new version, without putting it to use."""
    warehouse = run.warehouse
    number = warehouse.next_id(Version, "version")
    warehouse.session.add(
        Version(
            version=number,
            turbine_id=turbine_id,
            model=model,
            first_utc=stored_time(window.first),
            last_utc=stored_time(window.last),
            settings_key=key,
            state=json.dumps(built.to_state()),
            figures=json.dumps(built.warm_figures_ if isinstance(built, Detector) else {}),
            created_utc=now(),
            run_id=run.run_id,
        )
    )
    if isinstance(built, Reference):
        warehouse.append(Bin, built.bins, reference_version=number, turbine_id=turbine_id)
    return number


def activate(run: Run, version: int, reason: str) -> None:
    """Score new data with this version. A turbine's first also scores the data that waited."""
    warehouse = run.warehouse
    stored = warehouse.session.get(Version, version)
    assert stored is not None
    key = {"turbine_id": stored.turbine_id, "model": stored.model}
    if not warehouse.value(
        "SELECT 1 FROM activations WHERE turbine_id = $turbine_id AND model = $model LIMIT 1", **key
    ):
        changes.record_everywhere(run, f"first {stored.model}", turbine_ids=[stored.turbine_id])
    scored_to = warehouse.value(
        "SELECT last_utc FROM cursors WHERE turbine_id = $id AND step = 'score'",
        id=stored.turbine_id,
    )
    warehouse.session.add(
        Activation(
            activation_id=warehouse.next_id(Activation, "activation_id"),
            version=version,
            applies_from_utc=scored_to,
            reason=reason,
            run_id=run.run_id,
            **key,
        )
    )


def load_references(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, Reference]:
    states = _states(warehouse, numbers)
    if not states:
        return {}
    bins = warehouse.frame(
        "SELECT * EXCLUDE (turbine_id) FROM reference_bins "
        "WHERE reference_version IN (SELECT unnest($numbers::BIGINT[])) ORDER BY rowid",
        numbers=list(states),
    )
    return {
        number: Reference(own.drop(columns="reference_version"), **json.loads(states[number][1]))
        for number, own in bins.groupby("reference_version")
    }


def load_detectors(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, Detector]:
    """The models among these that this release can still load."""
    detectors = {}
    for number, (method, state) in _states(warehouse, numbers).items():
        with suppress(ValueError, KeyError, TypeError):
            detectors[number] = restore_detector(method, json.loads(state))
    return detectors


def loads(warehouse: Warehouse, number: int) -> bool:
    return bool(load_detectors(warehouse, [number]))


def _states(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, tuple[str, str]]:
    found = warehouse.execute(
        "SELECT version, model, state FROM versions "
        "WHERE version IN (SELECT unnest($numbers::BIGINT[]))",
        numbers=sorted({int(number) for number in numbers}),
    )
    return {number: (model, state) for number, model, state in found.fetchall()}
