"""Read a turbine's recordings, and the verdicts on its blades and flaps."""

import pandas as pd

from warehouse._db.statements import sql
from warehouse._db.store import Warehouse


def vibration_catalogue(warehouse: Warehouse) -> pd.DataFrame:
    return warehouse.frame(sql("vibration_catalogue"))


def vibration_recordings(warehouse: Warehouse, turbine_id: str) -> pd.DataFrame:
    """Also those from before a baseline, which the catalogue leaves out."""
    return warehouse.frame(
        "FROM recordings WHERE inbox = 'vibration' AND turbine_id = $id", id=turbine_id
    )


def blade_verdicts(warehouse: Warehouse, turbine_id: str) -> pd.DataFrame:
    return warehouse.frame(sql("blade_verdicts"), id=turbine_id)


def load_catalogue(warehouse: Warehouse) -> pd.DataFrame:
    return warehouse.frame(sql("load_catalogue"))


def flap_verdicts(warehouse: Warehouse, turbine_id: str) -> pd.DataFrame:
    return warehouse.frame(
        "SELECT flap_health.*, end_utc, temperature_c FROM flap_health JOIN recordings "
        "USING (recording_id) WHERE turbine_id = $id ORDER BY end_utc",
        id=turbine_id,
    )
