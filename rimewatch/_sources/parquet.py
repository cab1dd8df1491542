"""Write rows of any types as one Parquet file, with little of it in memory."""

import hashlib
import tempfile
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

Rows = Sequence[Sequence[Any]]
_MODULUS = 2**128


def write_rows(columns: Sequence[str], batches: Iterable[Rows], target: Path) -> str | None:
    """Returns a digest that does not depend on the rows' order, or None if there are none."""
    digests: list[int] = []
    with tempfile.TemporaryDirectory(prefix="rimewatch-") as folder:
        parts: list[Path] = []
        for rows in filter(len, batches):
            digests.append(sum(map(_digest, rows)))
            arrays = [_array(cells) for cells in zip(*rows, strict=True)]
            parts.append(Path(folder) / f"{len(parts)}.parquet")
            pq.write_table(pa.table(arrays, names=list(columns)), parts[-1])
        if not parts:
            return None
        join_files(parts, target)
    return joint_digest(digests)


def joint_digest(digests: Iterable[int]) -> str:
    """That of all the rows, from those of any parts of them."""
    return f"{sum(digests) % _MODULUS:x}"


def join_files(parts: Sequence[Path], target: Path) -> None:
    """They may differ in their columns, and in the types of those."""
    types: dict[str, set[pa.DataType]] = {}
    for part in parts:
        for column in pq.read_schema(part):
            types.setdefault(column.name, set()).add(column.type)
    schema = pa.schema({name: _common(found) for name, found in types.items()})
    with pq.ParquetWriter(target, schema, compression="zstd") as writer:
        for part in parts:
            with pq.ParquetFile(part) as file:
                for batch in file.iter_batches():
                    writer.write_batch(_conformed(batch, schema))


def _conformed(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    arrays = [
        batch[column.name].cast(column.type, safe=False)
        if column.name in batch.schema.names
        else pa.nulls(len(batch), column.type)
        for column in schema
    ]
    return pa.record_batch(arrays, schema=schema)


def _common(types: set[pa.DataType]) -> pa.DataType:
    filled = types - {pa.null()}
    if len(filled) == 1:
        return filled.pop()
    return pa.float64() if filled <= {pa.int64(), pa.float64()} else pa.string()


def _digest(row: Sequence[Any]) -> int:
    return int.from_bytes(hashlib.blake2b(repr(tuple(row)).encode(), digest_size=16).digest())


def _array(cells: Sequence[Any]) -> pa.Array:
    """SQLite lets a column mix types. What is not of one plain type goes as text, as in a CSV."""
    types = set(map(type, cells)) - {type(None)}
    if types == {datetime}:
        is_zoned = next(cell for cell in cells if cell).tzinfo is not None
        return pa.array(cells, pa.timestamp("us", "UTC" if is_zoned else None))
    if types in (set(), {bool}, {date}, {str}, {float}):
        return pa.array(cells)
    if types == {int} and all(abs(cell or 0) < 2**63 for cell in cells):
        return pa.array(cells, pa.int64())
    if types <= {int, float, Decimal}:
        return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
