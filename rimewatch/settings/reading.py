"""How files are read."""

import re
from typing import Literal

from pydantic import Field, field_validator

from rimewatch.fields import KEYS, MEASURED, measured_field
from rimewatch.settings.base import Settings, Zone

LOG_COLUMNS = [
    f"log_{name}" for name in "start end duration turbine code message category severity".split()
]


class InputSettings(Settings):
    """How the SCADA files are read."""

    timezone: Zone | None = None
    """Zone of stamps that carry none, in files that state none. Unset: UTC."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 01/02/2024 where no day in the file is above 12."""
    stamps: Literal["start", "end"] | None = None
    """The end of its interval that a SCADA stamp marks. Unset: the start, unless its header says
    end."""
    stored: Literal["sampled", "on-change"] | None = None
    """Whether a missing SCADA value is unknown, or the same as before. Unset: as the file shows."""
    wind: Literal["mast", "reanalysis"] | None = None
    """What a weather file's wind is. Unset: by its publisher, its step and its calms."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. Unset: the one that the file's numbers show."""
    encoding: str | None = None
    """Code page of text that is not Unicode, such as cp1250. Unset: cp1252."""
    turbine: str | None = None
    """The turbine of all files that name none. Unset: by `turbine_pattern`."""
    turbine_pattern: str | None = None
    """A regular expression that finds the turbine in a file's name. Unset: the whole stem."""
    units: dict[str, str] = Field(default_factory=dict)
    """Unit of a field, whatever its header says; `weather` is a weather file's temperature."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Header of each field. Fields left out are recognised by name; "" reads none."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "replace")
        except LookupError:
            raise ValueError(f"{name!r} is not a code page; use a name such as cp1250") from None
        return name

    @field_validator("turbine_pattern")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
        return pattern

    @field_validator("units")
    @classmethod
    def _units_of_fields(cls, units: dict[str, str]) -> dict[str, str]:
        names = [field.name for field in MEASURED if field.unit] + ["weather"]
        if unknown := units.keys() - names:
            raise ValueError(f"{unknown.pop()!r} takes no unit; use one of {', '.join(names)}")
        return units

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        names = [field.name for field in (*KEYS, *MEASURED)] + LOG_COLUMNS + ["price_per_mwh"]
        for name in columns:
            if name not in names and not measured_field(name):
                raise ValueError(
                    f"{name!r} is not a field; use one of {', '.join(names)}, "
                    "or channel_<name> for a further channel"
                )
        return columns
