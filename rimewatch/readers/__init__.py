"""Operators' files in, frames in catalogue names and units out.

A file passes through ``_formats`` (to a raw table), ``_shapes``, ``_columns``, ``_cells`` and
``_time``. ``_kinds`` has the readers that call these, one for each kind of file.
"""

from rimewatch._reading.reading import UNREADABLE_COLUMNS, OtherContent, Reading
from rimewatch.readers._kinds.logs import read_log
from rimewatch.readers._kinds.scada import read_scada
from rimewatch.readers._kinds.weather import read_weather

__all__ = [
    "UNREADABLE_COLUMNS",
    "OtherContent",
    "Reading",
    "read_log",
    "read_scada",
    "read_weather",
]
