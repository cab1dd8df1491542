"""The fields that a SCADA file can supply."""

import re
from collections.abc import Iterable

from rimewatch.fields.spec import Field

#: A farm's total can stand in for a turbine.
_LARGEST_KW = 2e7

MEASURED = (
    Field("wind_speed_ms", "float", "m/s", "Mean wind speed at the nacelle.", 0, 75),
    Field("wind_direction_deg", "float", "°", "Mean wind direction from north.", 0, 360),
    Field("temperature_c", "float", "°C", "Outside air temperature.", -60, 60),
    Field("power_kw", "float", "kW", "Mean active power.", -1e6, _LARGEST_KW, "lower"),
    Field("status", "text", "", "The controller's state, as the file spells it."),
    Field("rotor_speed_rpm", "float", "rpm", "Mean rotor speed.", -1, 100, "lower"),
    Field("generator_speed_rpm", "float", "rpm", "Mean generator speed.", -100, 4_000, "lower"),
    Field("pitch_deg", "float", "°", "Mean blade pitch angle.", -20, 110, "lower"),
    Field("pressure_hpa", "float", "hPa", "Air pressure at the turbine.", 500, 1_100),
    Field("ice_sensor", "float", "", "Ice sensor: 0 for no ice, above 0 for ice.", 0, 1e6),
    Field("ice_label", "bool", "", "True where the rotor is known to have been iced."),
    Field("heating_on", "bool", "", "True while the blade heating runs."),
    Field("heating_kw", "float", "kW", "Power drawn by the blade heating.", -1, 2_000),
    Field("power_limit_kw", "float", "kW", "Active power set-point.", 0, _LARGEST_KW),
    Field("humidity_pct", "float", "%", "Relative humidity of the outside air.", 0, 105),
    Field("dew_point_c", "float", "°C", "Dew point of the outside air.", -80, 45),
    Field("cloud_base_m", "float", "m", "Height of the cloud base above the ground.", 0, 25_000),
    Field("precipitation_mm", "float", "mm", "Precipitation in the interval.", 0, 500),
    Field("power_limited", "bool", "", "True while the controller holds the power down."),
)

KEYS = (
    Field("turbine_id", "text", "", "The turbine's name."),
    Field("timestamp", "time", "UTC", "Start of the interval."),
)

#: Without these there is nothing to compare. Temperature may come from a weather file instead.
REQUIRED = ("wind_speed_ms", "power_kw")

#: These describe the air alone. They make no file SCADA data, and never cause its refusal.
MOISTURE = ("humidity_pct", "dew_point_c", "cloud_base_m", "precipitation_mm")

_BY_NAME = {field.name: field for field in MEASURED}
_FURTHER_CHANNEL = re.compile(r"channel_[a-z0-9_]{1,48}")


def measured_field(name: str) -> Field | None:
    """The measured field of this name, or None. Any ``channel_<name>`` is a further channel."""
    if _FURTHER_CHANNEL.fullmatch(name):
        return Field(name, "float", "", "A further channel of this site.", -1e12, 1e12, "either")
    return _BY_NAME.get(name)


def measured_in(columns: Iterable[str]) -> list[Field]:
    """The measured fields among these columns."""
    return [field for name in columns if (field := measured_field(name))]
