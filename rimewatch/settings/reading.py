"""How files are read."""

from typing import Literal

from pydantic import Field, field_validator

from rimewatch.fields import KEYS, MEASURED, measured_field
from rimewatch.settings.base import Settings, Zone


class InputSettings(Settings):
    """How the SCADA files are read."""

    timezone: Zone | None = None
    """Zone of stamps that carry none. Unset: the zone that the file states, else UTC."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 01/02/2024 where no day in the file is above 12."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Header of each field. Fields left out are recognised by name."""

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        names = [field.name for field in (*KEYS, *MEASURED)]
        for name in columns:
            if name not in names and not measured_field(name):
                raise ValueError(
                    f"{name!r} is not a field; use one of {', '.join(names)}, "
                    "or channel_<name> for a further channel"
                )
        return columns
