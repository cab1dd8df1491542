"""A file's cells, before any of them has a meaning."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa


@dataclass
class Layout:
    """What stands above the data. ``data_start`` counts those rows."""

    headers: list[str]
    units: list[str]
    preamble: list[str] = field(default_factory=list)
    data_start: int = 0

    def stated(self, key: str) -> str | None:
        """The value of a preamble line such as ``Turbine: T01``. ``key`` is a regular
        expression."""
        for line in self.preamble:
            if match := re.fullmatch(rf"(?:{key})\s*[:=]\s*(.+)", line, re.IGNORECASE):
                return match[1]
        return None


@dataclass
class Cells:
    """Some columns by position, each row's line, and broken rows as (line, text, reason)."""

    columns: dict[int, pa.Array]
    lines: np.ndarray
    broken: list[tuple[int, str, str]] = field(default_factory=list)
    open_line: int | None = None
    """The last line, if the file ends inside it, so that its last cell may be cut off."""

    def take(self, rows: np.ndarray) -> "Cells":
        columns = {at: cells.take(rows) for at, cells in self.columns.items()}
        return Cells(columns, self.lines[rows], [], self.open_line)


def joined(blocks: Sequence[Cells], positions: Sequence[int]) -> Cells:
    """Blocks of rows as one."""
    if not blocks:
        return Cells({at: pa.array([], pa.string()) for at in positions}, np.arange(0))
    if len(blocks) == 1:
        return blocks[0]
    return Cells(
        {at: pa.concat_arrays([block.columns[at] for block in blocks]) for at in positions},
        np.concatenate([block.lines for block in blocks]),
        [row for block in blocks for row in block.broken],
        blocks[-1].open_line,
    )


@dataclass
class RawTable:
    """One table. Columns load on request, since an export may hold hundreds that nothing uses."""

    source: str
    stem: str
    layout: Layout
    blocks: Callable[[Sequence[int]], Iterator[Cells]]
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None
    sparse: bool = False
    """Each signal has stamps of its own, so that one interval's values may lie in several rows."""

    def load(self, positions: Sequence[int]) -> Cells:
        return joined(list(self.blocks(positions)), positions)

    def head(self, positions: Sequence[int]) -> Cells:
        """The first block alone, which is all of a small file."""
        return next(self.blocks(positions), None) or joined([], positions)

    def with_column(
        self, at: int, header: str, unit: str, sources: Sequence[int], make: Callable[..., pa.Array]
    ) -> "RawTable":
        """With a column that is made from the cells of others. It replaces any at that position."""

        def blocks(positions: Sequence[int]) -> Iterator[Cells]:
            plain = {*positions} - {at}
            for block in self.blocks(sorted({*plain, *sources})):
                columns = {position: block.columns[position] for position in plain}
                if at in positions:
                    columns[at] = make(*(block.columns[source] for source in sources))
                yield replace(block, columns=columns)

        headers = [*self.layout.headers[:at], header, *self.layout.headers[at + 1 :]]
        units = [*self.layout.units[:at], unit, *self.layout.units[at + 1 :]]
        layout = replace(self.layout, headers=headers, units=units)
        return replace(self, layout=layout, blocks=blocks)
