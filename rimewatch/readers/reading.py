"""What a reader returns."""

from dataclasses import dataclass, field

import pandas as pd

UNREADABLE_COLUMNS = ["line", "turbine_id", "timestamp", "field", "value", "reason"]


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
