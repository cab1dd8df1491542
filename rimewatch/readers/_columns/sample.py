"""A few thousand rows of a table, from which to tell what its columns hold."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa

from rimewatch.errors import InputError
from rimewatch.readers._cells import values
from rimewatch.readers._cells.rows import MISSING_NUMBERS, mark_of_column
from rimewatch.readers._columns.vocabulary import CELLS
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._time.stamps import parse_stamps
from rimewatch.settings.reading import InputSettings

#: The first rows show order and repeats. The others are spread over the first block.
_FIRST_ROWS = 500
_SPREAD_ROWS = 4000
_SHOWN = 3
_LONG_DECIMALS = re.compile(r"(\.\d{3})\d+$")


class Sample:
    """Columns load on first use. Loading several at once costs no more than one."""

    def __init__(self, table: RawTable, settings: InputSettings) -> None:
        self.table = table
        self.settings = settings
        self._cells: dict[int, pa.Array] = {}
        self._numbers: dict[int, np.ndarray] = {}

    def load(self, positions: Iterable[int]) -> None:
        wanted = sorted(set(positions) - self._cells.keys())
        if not wanted:
            return
        head = self.table.head(wanted)
        count = len(head.lines)
        # At random, so that the rows do not fall in step with the turbines or the hours.
        later = np.random.default_rng(0).permutation(np.arange(_FIRST_ROWS, count))[:_SPREAD_ROWS]
        rows = np.r_[np.arange(min(count, _FIRST_ROWS)), np.sort(later)].astype(int)
        self._cells |= {at: head.columns[at].take(rows) for at in wanted}

    def cells(self, at: int) -> pa.Array:
        self.load([at])
        return self._cells[at]

    def texts(self, at: int) -> list[str]:
        """The cells that are not empty."""
        return [text for text in values.as_text(self.cells(at)).to_pylist() if text]

    def numbers(self, at: int) -> np.ndarray:
        """NaN where there is none, and all NaN if the column mostly holds something else."""
        if at not in self._numbers:
            cells = self.cells(at)
            self._numbers[at] = np.full(len(cells), np.nan)
            if not pa.types.is_temporal(cells.type):
                mark = mark_of_column(cells, self.settings)
                numbers, unreadable = values.parse_numbers(cells, mark)
                if unreadable.sum() <= np.isfinite(numbers).sum():
                    marked = np.isin(numbers, MISSING_NUMBERS)
                    self._numbers[at] = np.where(marked, np.nan, numbers)
        return self._numbers[at]

    def is_empty(self, at: int) -> bool:
        return all(text.lower() in CELLS["missing"] for text in self.texts(at))

    def times(self, at: int) -> np.ndarray:
        """NaT where there is none. The order of day and month is not settled here."""
        with suppress(InputError):
            order = self.settings.date_order or "day-first"
            return parse_stamps("", self.cells(at), order, []).times
        return np.full(len(self.cells(at)), np.datetime64("NaT", "us"))

    def shown(self, at: int) -> list[str]:
        """A few values for a message."""
        distinct = list(dict.fromkeys(self.texts(at)))
        spread = distinct[:: max(len(distinct) // _SHOWN, 1)][:_SHOWN]
        return [_LONG_DECIMALS.sub(r"\1", text)[:24] for text in spread]
