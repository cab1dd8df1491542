"""What the catalogue says about one field."""

from dataclasses import dataclass
from typing import Literal

FieldType = Literal["float", "int", "bool", "text", "time", "date", "floats"]


@dataclass(frozen=True)
class Field:
    """One named quantity, the same in frames, tables, JSON and docs.

    ``low`` and ``high`` bound what is physically possible. ``ice_effect`` makes the field a
    channel: it gets reference bins, and says which way ice can move it at a given wind speed.
    """

    name: str
    type: FieldType
    unit: str
    description: str
    low: float | None = None
    high: float | None = None
    ice_effect: Literal["lower", "higher", "either"] | None = None

    @property
    def comment(self) -> str:
        """The description with the unit, as it stands on a table's column."""
        return f"{self.description} [{self.unit}]" if self.unit else self.description
