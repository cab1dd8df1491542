"""Move a renamed turbine's history to its new name."""

from rimewatch.operating_state._logs.logbook import turbines_meant
from warehouse._db.runs import Run
from warehouse._inputs.entries import logs
from warehouse._results import changes
from warehouse._results.restatements import changed_days, store_restatements
from warehouse._results.results import RESULT_TABLES

#: What was worked out, or learnt, for one name.
_DERIVED = [
    *(table.__tablename__ for table in RESULT_TABLES),
    "probabilities",
    "cursors",
    "activations",
]


def apply_renames(run: Run) -> None:
    """For each former name in site.toml that the warehouse still has."""
    pairs = [(old, new) for new, own in run.settings.turbines.items() for old in own.former_names]
    if not pairs:
        return
    found = run.warehouse.execute(
        "SELECT turbine_id FROM turbines UNION SELECT turbine_id FROM recordings"
    )
    stored = {name for (name,) in found.fetchall()}
    for old, new in pairs:
        if old in stored:
            _rename(run, old, new)
            run.outcome.notes.append(f"Turbine {old!r} is now {new!r}.")
            run.warehouse.commit()


def _rename(run: Run, old: str, new: str) -> None:
    warehouse = run.warehouse
    run.changed_by = f"setting turbines.{new}.former_names"
    spans = changes.spans(warehouse)
    has_both = new in spans and old in spans
    if has_both:
        _make_way(run, old, new)
    for name, by_file, inbox in logs(warehouse):
        # With a second turbine, a log that names none is not taken for this one's.
        if turbines_meant(name, by_file, inbox, [old, "another turbine"]) == [old]:
            warehouse.execute(
                "UPDATE entries SET turbine_id = $new WHERE turbine_id = $name", new=new, name=name
            )
    tables = warehouse.execute(
        "SELECT table_name FROM duckdb_columns() WHERE column_name = 'turbine_id'"
    )
    for (table,) in tables.fetchall():
        warehouse.execute(
            f"UPDATE {table} SET turbine_id = $new WHERE turbine_id = $old", new=new, old=old
        )
    changes.recount_spans(warehouse)
    if has_both:
        changes.record_everywhere(
            run, "a turbine was renamed", spans[new].first, spans[new].last, [new]
        )


def _make_way(run: Run, old: str, new: str) -> None:
    """Files had used the new name already. Their rows stay, and get the old name's models."""
    warehouse = run.warehouse
    daily = warehouse.frame("FROM daily WHERE turbine_id = $new", new=new)
    gone = changed_days(daily, daily[:0])
    store_restatements(run, gone, reason="a turbine was renamed", changed_by=run.changed_by)
    for table in _DERIVED:
        warehouse.execute(f"DELETE FROM {table} WHERE turbine_id = $new", new=new)
    warehouse.execute(
        "DELETE FROM scada WHERE turbine_id = $old "
        "AND timestamp IN (SELECT timestamp FROM scada WHERE turbine_id = $new)",
        old=old,
        new=new,
    )
