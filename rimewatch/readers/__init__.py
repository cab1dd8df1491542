"""Operators' files in, frames in catalogue names and units out.

A file passes through ``archives`` and ``containers`` (to a ``table``), ``columns``, ``values`` and
``units``, ``stamps`` and ``zones``, and ``grid``. ``scada``, ``weather`` and ``logs`` call these in
that order.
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
