"""Choose by hand which version of a reference or model is in use."""

from rimewatch.errors import InputError
from warehouse._db.runs import Run
from warehouse._db.tables import Version
from warehouse._models import versions


def pin(run: Run, number: int) -> None:
    """Use a version, whatever its validation said, until it is unpinned."""
    stored = run.warehouse.session.get(Version, number)
    if stored is None:
        raise InputError(f"There is no version {number}. `rimewatch models list` shows them.")
    versions.activate(run, number, "pinned", pinned=True)
    run.outcome.summary = (
        f"{stored.turbine_id} uses {stored.model} version {number} until it is unpinned"
    )
    run.warehouse.commit()


def unpin(run: Run, number: int) -> None:
    """Let the next version that passes validation replace this one."""
    stored = run.warehouse.session.get(Version, number)
    in_use = stored and versions.active(run.warehouse, stored.model).get(stored.turbine_id)
    if not (in_use and in_use.version == number and in_use.pinned):
        raise InputError(
            f"Version {number} is not pinned. `rimewatch models list` shows which are."
        )
    versions.activate(run, number, "unpinned")
    run.outcome.summary = f"version {number} unpinned"
    run.warehouse.commit()


def roll_back(run: Run, turbine_id: str, model: str) -> None:
    """Pin the latest earlier version that has been in use. Unpinned, it would not last the
    night."""
    in_use = versions.active(run.warehouse, model).get(turbine_id)
    earlier = in_use and run.warehouse.value(
        "SELECT max(version) FROM activations WHERE turbine_id = $id AND model = $model "
        "AND version < $number",
        id=turbine_id,
        model=model,
        number=int(in_use.version),
    )
    if not earlier:
        raise InputError(
            f"Turbine {turbine_id!r} has used no earlier {model!r}. `rimewatch models list` shows "
            "what there is."
        )
    pin(run, earlier)
