"""Which turbine a row, or a file with no turbine column, is about."""

import re

import numpy as np
import pyarrow as pa

from rimewatch.errors import InputError
from rimewatch.readers._cells.values import distinct_text
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.table import RawTable
from rimewatch.settings.reading import InputSettings


def read_turbines(source: str, cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct names, and each row's place among them."""
    text, places = distinct_text(cells)
    # Trimming may have made two spellings one.
    names, merged = distinct_text(text)
    limits.require_few_turbines(source, len(names))
    return names.to_pylist(), merged[places]


def stated_turbine(table: RawTable) -> str | None:
    return table.layout.stated(
        "turbine(?: name| id)?|wtg|anlage|wea|[ée]olienne|aerogenerador|turbin"
    )


def turbine_of_file(table: RawTable, settings: InputSettings) -> tuple[str, str | None]:
    """The turbine by the preamble, the settings or the stem; and a sheet that may name it
    instead."""
    if name := stated_turbine(table) or settings.turbine:
        return name, None
    if not settings.turbine_pattern:
        return table.stem, table.sheet
    for text in filter(None, (table.sheet, table.stem)):
        if (match := re.search(settings.turbine_pattern, text)) and match[match.lastindex or 0]:
            return match[match.lastindex or 0], None
    raise InputError(
        f"{table.source}: there is no turbine column, and the turbine pattern "
        f"{settings.turbine_pattern!r} is not found in {table.stem!r}. Rename the file."
    )
