"""The order of day and month in a file beside the SCADA files, whose own order says little."""

import re
from contextlib import suppress

from rimewatch.errors import InputError
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._time.stamps import parse_stamps
from rimewatch.settings.reading import InputSettings

#: Nobody writes the month first with dots.
_DOTTED = re.compile(r"\d\d?\.\d\d?\.\d{4}")


def own_date_order(table: RawTable, time_at: int, settings: InputSettings) -> str | None:
    """What its dates show, and only then the setting."""
    with suppress(InputError):
        cells = table.head([time_at]).columns[time_at]
        if shown := parse_stamps("", cells, None, []).date_order:
            return shown
    texts = Sample(table, settings).texts(time_at)[:1]
    return "day-first" if any(map(_DOTTED.match, texts)) else settings.date_order
