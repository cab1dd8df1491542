"""Reads air temperature from a weather station's or a reanalysis file."""

from pathlib import Path

from rimewatch.errors import InputError
from rimewatch.fields import measured_in
from rimewatch.readers.columns import choose_columns, listed
from rimewatch.readers.containers import open_table
from rimewatch.readers.reading import Reading
from rimewatch.readers.rows import Rows
from rimewatch.settings.reading import InputSettings

_FIELDS = ("timestamp", "temperature_c")


def read_weather(path: Path, settings: InputSettings) -> Reading:
    """Read ``timestamp``, ``line`` and ``temperature_c``.

    ``settings.columns`` describes the SCADA files, so it counts only for a header found here.
    """
    table = open_table(path, settings)
    headers = table.layout.headers
    hints = {
        name: header
        for name, header in settings.columns.items()
        if name in _FIELDS and header in headers
    }
    notes: list[str] = []
    chosen = choose_columns(table, hints, notes, only=_FIELDS)
    if "temperature_c" not in chosen:
        raise InputError(
            f"{path}: no air temperature among {listed(headers)}. "
            "Head it 'temperature_c', or name it with --column temperature_c=HEADER."
        )
    rows = Rows(table, chosen, notes)
    rows.read_times(settings)
    reading = rows.reading()
    (field,) = measured_in(chosen)
    # Reanalyses give kelvin under a bare name such as "t2m".
    if (median := reading.frame["temperature_c"].dropna().median()) > field.high:
        raise InputError(
            f"{path}: column {reading.mapping['temperature_c']!r} has a median of {median:.0f}, "
            "which is no air temperature in °C. Add its unit to the header, as in [K] or [°F]."
        )
    return reading
