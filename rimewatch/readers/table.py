"""A file's cells, before any of them has a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa


@dataclass
class Layout:
    """What stands above the data. ``data_start`` counts those rows."""

    headers: list[str]
    units: list[str]
    preamble: list[str] = field(default_factory=list)
    data_start: int = 0


@dataclass
class Cells:
    """Some columns by position, each row's line, and broken rows as (line, text, reason)."""

    columns: dict[int, pa.Array]
    lines: np.ndarray
    broken: list[tuple[int, str, str]] = field(default_factory=list)


@dataclass
class RawTable:
    """One table. Columns load on request, since an export may hold hundreds that nothing uses.

    ``all_text`` is true where even numbers are text, so that one decimal mark governs them all.
    """

    source: str
    layout: Layout
    load: Callable[[Sequence[int]], Cells]
    all_text: bool = False
    notes: list[str] = field(default_factory=list)
