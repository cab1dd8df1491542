"""Cut a table too large for memory into parts of whole turbines, by way of a temporary file."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa

from rimewatch.readers._cells.values import distinct_text
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.table import Cells, RawTable, joined
from rimewatch.readers._time.stamps import parse_stamps

PART_ROWS = 400_000
#: A prime, so that the sample does not fall in step with the turbines or the hours.
_SAMPLE_EVERY = 211
_LINE = "line"


@dataclass
class Parts:
    """``sample`` has rows from all over a table that was cut, to settle how it is written."""

    cells: Iterator[Cells]
    sample: Cells | None = None


@contextmanager
def in_parts(
    table: RawTable, positions: Sequence[int], time_at: int, turbine_at: int | None
) -> Iterator[Parts]:
    """A turbine with more rows than a part holds is cut where a day ends, in the file's order."""
    blocks, first, count = table.blocks(positions), list[Cells](), 0
    for block in blocks:
        first.append(block)
        if (count := count + len(block.lines)) > PART_ROWS:
            break
    else:
        yield Parts(iter([joined(first, positions)]))
        return
    with tempfile.TemporaryFile(prefix="rimewatch-") as file:
        spill = _Spill(file, positions, turbine_at)
        for block in chain((first.pop(0) for _ in range(len(first))), blocks):
            spill.add(block)
            limits.require_few_turbines(table.source, len(spill.pieces))
        yield Parts(spill.parts(table.source, time_at), joined(spill.sample, positions))


class _Spill:
    def __init__(self, file: IO[bytes], positions: Sequence[int], turbine_at: int | None) -> None:
        self.file, self.positions, self.turbine_at = file, positions, turbine_at
        #: Per turbine: the offset, size and rows of each piece in the file.
        self.pieces: dict[str, list[tuple[int, int, int]]] = {}
        self.sample: list[Cells] = []
        self.broken: list[tuple[int, str, str]] = []
        self.open_line: int | None = None

    def add(self, block: Cells) -> None:
        self.sample.append(block.take(np.arange(0, len(block.lines), _SAMPLE_EVERY)))
        self.broken += block.broken
        self.open_line = block.open_line
        batch = pa.record_batch(
            {str(at): block.columns[at] for at in self.positions} | {_LINE: block.lines}
        )
        self.schema = batch.schema
        names, places = [""], np.zeros(len(block.lines), int)
        if self.turbine_at is not None:
            text, places = distinct_text(block.columns[self.turbine_at])
            names = text.to_pylist()
        order = np.argsort(places, kind="stable")
        for rows in (
            np.split(order, np.flatnonzero(np.diff(places[order])) + 1) if len(order) else []
        ):
            data = batch.take(rows).serialize()
            self.pieces.setdefault(names[places[rows[0]]], []).append(
                (self.file.tell(), data.size, len(rows))
            )
            self.file.write(data)

    def parts(self, source: str, time_at: int) -> Iterator[Cells]:
        held: list[Cells] = []
        # Rows that name no turbine cannot make a part of their own.
        nameless = self.pieces.pop("", []) if len(self.pieces) > 1 else []
        for pieces in self.pieces.values():
            if held and _rows(held) + sum(rows for _, _, rows in pieces) > PART_ROWS:
                yield self._part(held)
            for number, (offset, size, _) in enumerate(pieces, start=1):
                held.append(self._read(offset, size))
                if _rows(held) > PART_ROWS and number < len(pieces):
                    whole = self._part(held)
                    cut = _last_day_start(source, whole.columns[time_at])
                    held.append(whole.take(np.arange(cut, len(whole.lines))))
                    part = whole.take(np.arange(cut))
                    part.broken = whole.broken
                    yield part
        held += [self._read(offset, size) for offset, size, _ in nameless]
        yield self._part(held)

    def _read(self, offset: int, size: int) -> Cells:
        self.file.seek(offset)
        batch = pa.ipc.read_record_batch(pa.py_buffer(self.file.read(size)), self.schema)
        columns = {at: batch.column(str(at)) for at in self.positions}
        return Cells(columns, batch.column(_LINE).to_numpy(), [], self.open_line)

    def _part(self, held: list[Cells]) -> Cells:
        part = joined(held, self.positions)
        part.broken, self.broken = self.broken, []
        held.clear()
        return part


def _rows(blocks: Sequence[Cells]) -> int:
    return sum(len(block.lines) for block in blocks)


def _last_day_start(source: str, stamps: pa.Array) -> int:
    """Where the day last changes, so that no ten minutes and no repeated hour lie in two parts."""
    times = parse_stamps(source, stamps, "day-first", []).times
    for unit in ("datetime64[D]", "datetime64[10m]"):
        if len(
            changes := np.flatnonzero(abs(np.diff(times.astype(unit))) > np.timedelta64(0, "m"))
        ):
            return int(changes[-1]) + 1
    return len(stamps) - 1
