"""What a reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from rimewatch._reading.questions import Candidates
from rimewatch.errors import InputError

UNREADABLE_COLUMNS = ["line", "turbine_id", "timestamp", "field", "value", "reason"]


class OtherContent(InputError):
    """Not the kind of table that was asked for. Beside one that is, it is passed over."""


@dataclass
class Reading:
    """A file, or one part of a large file, in catalogue names and units. Nothing is judged yet.

    ``frame`` has ``turbine_id`` (str), ``timestamp`` (``datetime64[us, UTC]``, interval start,
    never missing), ``interval_s`` (int), ``line`` (where the row stands in the file, from 1) and
    one column per measured field that the file has: float64, nullable ``boolean`` or ``str``.
    Rows that share a stamp keep their order in the file. A weather frame has no ``turbine_id``.

    ``unreadable`` lists the cells that held something other than their field's type, and the rows
    left out for want of a stamp or turbine (``field`` names which).
    """

    frame: pd.DataFrame
    mapping: dict[str, str]
    notes: list[str] = field(default_factory=list)
    unreadable: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=UNREADABLE_COLUMNS)
    )
    part: str = ""
    """The archive's member or the workbook's sheet, to which the lines belong."""
    sheet: str | None = None
    """The sheet's name, while it could still turn out to name the turbine."""
    date_order: str | None = None
    """The order of day and month, if the file shows it."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit in which the file has each field."""
    inferred_units: dict[str, str] = field(default_factory=dict)
    """By header, the units that only the contents showed."""
    candidates: Candidates = field(default_factory=dict)
    """For each essential field that was not found, the columns that could hold it."""


def all_unreadable(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Lists of unreadable cells as one. Empty ones are left out, lest they change the types."""
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def as_one(readings: list[Reading]) -> Reading:
    """The tables of one file as one."""
    return Reading(
        pd.concat([reading.frame for reading in readings], ignore_index=True),
        readings[0].mapping,
        list(dict.fromkeys(note for reading in readings for note in reading.notes)),
        all_unreadable([reading.unreadable for reading in readings]),
        units=readings[0].units,
    )
