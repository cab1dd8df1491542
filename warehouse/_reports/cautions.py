"""Which days a status or a log vouches for, and what to warn of."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.losses._totals.caution import covered_days_of, find_cautions, marked_turbines
from rimewatch.operating_state._logs.logbook import turbines_meant
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._inputs.status_months import status_stretches
from warehouse._results import changes


@dataclass
class Cautions:
    marked: list[str]
    """The turbines whose records cover nearly all their days."""
    table: pd.DataFrame


def read_cautions(
    warehouse: Warehouse, method: str, days: pd.DataFrame, events: pd.DataFrame
) -> Cautions:
    """Of the site's whole history."""
    covered = days["stops_recorded"].to_numpy(dtype=bool)
    table = find_cautions(days, events, covered, warm_figures(warehouse, method))
    return Cautions(marked_turbines(days, covered), table)


def recorded_days(warehouse: Warehouse, days: pd.DataFrame) -> np.ndarray:
    """For each of these, whether a status or a log covers it."""
    records = pd.concat([status_stretches(warehouse), *_logged_days(warehouse)], ignore_index=True)
    return covered_days_of(days, records, warehouse.site.settings.timezone)


def warm_figures(warehouse: Warehouse, method: str) -> dict[str, dict[str, float]]:
    """Of each turbine's model in use."""
    models = warehouse.execute(
        f"SELECT turbine_id, figures FROM (\n{sql('active_versions')}\n) "
        "WHERE model = $method ORDER BY turbine_id",
        method=method,
    )
    return {turbine_id: json.loads(figures) for turbine_id, figures in models.fetchall()}


def _logged_days(warehouse: Warehouse) -> list[pd.DataFrame]:
    days = warehouse.frame(
        "SELECT turbine_id, named_by_file, min(start_utc) AS start_utc, "
        "max(coalesce(end_utc, start_utc)) AS end_utc FROM entries WHERE inbox = 'events' "
        "GROUP BY turbine_id, named_by_file, entries.start_utc::DATE"
    )
    turbine_ids = changes.spans(warehouse).keys()
    return [
        own[["start_utc", "end_utc"]].assign(turbine_id=turbine_id)
        for (name, by_file), own in days.groupby(["turbine_id", "named_by_file"])
        for turbine_id in turbines_meant(name, by_file, "events", turbine_ids)
    ]
