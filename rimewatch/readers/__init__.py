"""Operators' files in, frames in catalogue names and units out.

A file passes through ``containers`` (to a ``table``), ``columns``, ``values`` and ``units``,
``stamps`` and ``zones``, and ``grid``. ``scada`` and ``weather`` call these in that order.
"""

from rimewatch.readers.reading import UNREADABLE_COLUMNS, Reading
from rimewatch.readers.scada import read_scada
from rimewatch.readers.weather import read_weather

__all__ = ["UNREADABLE_COLUMNS", "Reading", "read_scada", "read_weather"]
