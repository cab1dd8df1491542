"""Store references and models as numbered versions, and say which are in use."""

import json
import platform
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Detector, restore_detector
from rimewatch.models.promotion import Validation
from rimewatch.reference import Reference
from rimewatch.reference._bins.model import BIN_COLUMNS
from rimewatch.reference._corrections.years import curve_changes
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse, now, stored_time
from warehouse._db.tables import Activation, Bin, CurveChange, Version
from warehouse._models import reference_years
from warehouse._results import changes
from warehouse._results.changes import Span

REFERENCE = "reference"
_NOT_LEARNT_FROM = set(
    "name turbines defaults losses schedules notifications workers sources publish".split()
)
#: What the state of a model has if it was built by today's method.
_MARKS_OF_TODAY = {REFERENCE: "$.corrections", "path": "$.learnt.habits"}
Restored = TypeVar("Restored")


class Storable(Protocol):
    def to_state(self) -> dict[str, Any]:
        """What was learnt, for JSON."""


def active(warehouse: Warehouse, model: str) -> dict[str, Any]:
    """Per turbine, the version of a model that is in use, with its window and settings key."""
    found = warehouse.frame(f"FROM ({sql('active_versions')}) WHERE model = $model", model=model)
    return {row.turbine_id: row for row in found.itertuples()}


def outdated_turbines(warehouse: Warehouse, model: str) -> set[str]:
    """The turbines whose version in use is of an earlier release's kind, and is not pinned."""
    if model not in _MARKS_OF_TODAY:
        return set()
    found = warehouse.execute(
        f"SELECT used.turbine_id FROM ({sql('active_versions')}) AS used "
        "JOIN versions USING (version) "
        "WHERE used.model = $model AND NOT pinned AND NOT json_exists(state, $mark)",
        model=model,
        mark=_MARKS_OF_TODAY[model],
    )
    return {turbine_id for (turbine_id,) in found.fetchall()}


@cache
def _libraries() -> str:
    names = ("rimewatch", "numpy", "pandas", "scikit-learn")
    return json.dumps(
        {"python": platform.python_version(), **{name: metadata.version(name) for name in names}}
    )


def offer(
    run: Run,
    turbine_id: str,
    model: str,
    built: Storable,
    window: Span,
    key: str,
    validation: Validation,
    in_use: Any,
) -> bool:
    """Store a new version, and put it to use unless it failed validation or ``in_use`` is
    pinned."""
    number = save(run, turbine_id, model, built, window, key, validation)
    if validation.objection:
        run.outcome.warnings.append(
            f"{turbine_id}: {model} version {number} was rejected, because {validation.objection}. "
            "`rimewatch models pin` uses it all the same."
        )
    promoted = not (validation.objection or (in_use and in_use.pinned))
    if promoted:
        activate(run, number, "passed validation")
    return promoted


def save(
    run: Run,
    turbine_id: str,
    model: str,
    built: Storable,
    window: Span,
    key: str,
    validation: Validation,
) -> int:
    """Store a new version, without putting it to use."""
    warehouse, site = run.warehouse, run.settings
    number = warehouse.next_id(Version, "version")
    used = site.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_LEARNT_FROM)
    used["turbine"] = site.turbine(turbine_id).model_dump(mode="json", exclude_defaults=True)
    state = built.to_state()
    if isinstance(built, Reference):
        state = reference_years.pack(warehouse, state)
        owner = {"reference_version": number, "turbine_id": turbine_id}
        warehouse.append(Bin, built.bins, **owner)
        warehouse.append(CurveChange, curve_changes(built), **owner)
    warehouse.session.add(
        Version(
            version=number,
            turbine_id=turbine_id,
            model=model,
            first_utc=stored_time(window.first),
            last_utc=stored_time(window.last),
            settings_key=key,
            state=json.dumps(state),
            settings=json.dumps(used),
            libraries=_libraries(),
            figures=json.dumps(
                (built.warm_figures_ if isinstance(built, Detector) else {}) | validation.figures
            ),
            objection=validation.objection,
            created_utc=now(),
            run_id=run.run_id,
        )
    )
    return number


def activate(run: Run, version: int, reason: str, pinned: bool = False) -> None:
    """Score new data with this version. A turbine's first also scores the data that waited."""
    warehouse = run.warehouse
    stored = warehouse.session.get(Version, version)
    assert stored is not None
    key = {"turbine_id": stored.turbine_id, "model": stored.model}
    scored_to = warehouse.value(
        "SELECT last_utc FROM cursors WHERE turbine_id = $id AND step = 'score'",
        id=stored.turbine_id,
    )
    # A turbine that was never scored is due as a whole anyway.
    if scored_to and not warehouse.value(
        "SELECT 1 FROM activations WHERE turbine_id = $turbine_id AND model = $model LIMIT 1", **key
    ):
        changes.record_everywhere(run, f"first {stored.model}", turbine_ids=[stored.turbine_id])
    warehouse.session.add(
        Activation(
            activation_id=warehouse.next_id(Activation, "activation_id"),
            version=version,
            applies_from_utc=scored_to,
            pinned=pinned,
            reason=reason,
            run_id=run.run_id,
            **key,
        )
    )


def of_the_time(warehouse: Warehouse, turbine_id: str, model: str, stamps: pd.Index) -> np.ndarray:
    """The version that was in use when each stamp was new; the first one for all before that."""
    history = warehouse.frame(
        "SELECT version, applies_from_utc FROM activations WHERE turbine_id = $id "
        "AND model = $model ORDER BY activation_id",
        id=turbine_id,
        model=model,
    )
    numbers = np.full(len(stamps), history["version"].iloc[0] if len(history) else 0)
    for number, since in history.itertuples(index=False):
        numbers[pd.isna(since) | (stamps > since)] = number
    return numbers


def read_reference(warehouse: Warehouse, number: int) -> Reference:
    """One that is stored, with a frame for its bins."""
    reference = read_references(warehouse, [number])[number]
    return replace(reference, bins=reference.bins.frame())


def read_references(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, Reference]:
    """Those among these that are stored, with ``Columns`` for bins: enough for a look-up."""
    states = _states(warehouse, numbers)
    if not states:
        return {}
    found = warehouse.columns(
        "SELECT * EXCLUDE (turbine_id) FROM reference_bins WHERE reference_version BETWEEN $low "
        "AND $high AND list_contains($numbers, reference_version) "
        "ORDER BY reference_version, rowid",
        **_bounds(states),
    )
    stored, firsts, counts = np.unique(
        found["reference_version"], return_index=True, return_counts=True
    )
    plain = {name: np.asarray(found[name], dtype=object) for name in ("channel", "origin")}
    bins = found.filter(BIN_COLUMNS).assign(**plain)
    return {
        number: Reference(
            bins[first : first + count],
            **reference_years.unpack(warehouse, json.loads(states[number][1])),
        )
        for number, first, count in zip(stored.tolist(), firsts, counts, strict=True)
    }


def load_detectors(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, Detector]:
    """The models among these that this release can still load."""
    detectors = {}
    for number, (method, state) in _states(warehouse, numbers).items():
        with suppress(ValueError, KeyError, TypeError):
            detectors[number] = restore_detector(method, json.loads(state))
    return detectors


def restore(
    warehouse: Warehouse, number: int, from_state: Callable[[Any], Restored]
) -> Restored | None:
    """A stored model of any kind; None if this release cannot load it."""
    with suppress(ValueError, KeyError, TypeError, RuntimeError):
        return from_state(json.loads(_states(warehouse, [number])[number][1]))
    return None


def _bounds(numbers: Iterable[int]) -> dict[str, Any]:
    """The lowest and highest let DuckDB skip most blocks, which a list alone does not."""
    wanted = sorted({int(number) for number in numbers}) or [0]
    return {"numbers": wanted, "low": wanted[0], "high": wanted[-1]}


def _states(warehouse: Warehouse, numbers: Iterable[int]) -> dict[int, tuple[str, str]]:
    found = warehouse.execute(
        "SELECT version, model, state FROM versions WHERE version BETWEEN $low AND $high "
        "AND list_contains($numbers, version)",
        **_bounds(numbers),
    )
    return {number: (model, state) for number, model, state in found.fetchall()}
