"""A turbine's sensors, and a word on the health of each."""

from datetime import datetime, timedelta
from typing import Any

import pandas as pd

RECENT_DAYS = 7
SENSORS = {
    "power_kw": "Power",
    "wind_speed_ms": "Anemometer",
    "temperature_c": "Thermometer",
    "wind_direction_deg": "Wind vane",
    "pitch_deg": "Pitch",
    "rotor_speed_rpm": "Rotor speed",
    "generator_speed_rpm": "Generator speed",
    "humidity_pct": "Humidity",
    "pressure_hpa": "Pressure",
    "ice_sensor": "Ice sensor",
    "heating_kw": "Heater's power",
}
#: Some sensors report only by the hour.
_LATE = timedelta(hours=3)
_GOOD_PCT = 90


def sensor_health(
    sensors: pd.DataFrame, newest: datetime, is_anemometer_iced: bool
) -> list[dict[str, Any]]:
    """As of the turbine's newest data."""
    rows = []
    for row in sensors.itertuples():
        fault = None
        if row.is_stuck:
            fault = "Stuck"
        elif newest - row.last_utc > _LATE:
            fault = "Gives nothing"
        elif row.sensor == "wind_speed_ms" and is_anemometer_iced:
            fault = "Iced"
        elif row.good_pct < _GOOD_PCT:
            fault = "Has gaps"
        rows.append(row._asdict() | {"name": SENSORS[row.sensor], "fault": fault})
    return rows
