"""The cost of heating by interval and by event, which no table stores."""

from warehouse._db.statements import sql


def with_costs(query: str) -> str:
    """A query that may read ``heating_costs`` and ``costed_events`` as if they were tables."""
    views = ", ".join(
        f"{name} AS NOT MATERIALIZED (\n{sql(name)}\n)"
        for name in ("heating_costs", "costed_events")
    )
    return f"WITH {views}\nFROM (\n{query}\n)"
