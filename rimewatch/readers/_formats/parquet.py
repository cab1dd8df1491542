"""Parquet as a raw table. A pandas index is among its columns."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from rimewatch.errors import InputError
from rimewatch.readers._formats.archives import Member
from rimewatch.readers._formats.table import Cells, Layout, RawTable

_BLOCK_ROWS = 250_000


def open_parquet(member: Member) -> RawTable:
    import pyarrow.parquet as pq

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            source = pa.BufferReader(member.whole()) if member.depth else _natively(member)
            with source, pq.ParquetFile(source) as file:
                yield file
        except (pa.ArrowException, OSError, KeyError) as error:
            raise InputError(
                f"{member.source}: the Parquet file is damaged ({error}). Export it again."
            ) from None

    with opened() as file:
        schema = file.schema_arrow

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        first = 1
        with opened() as file:
            for batch in file.iter_batches(
                _BLOCK_ROWS, columns=[schema.names[at] for at in positions]
            ):
                columns = {at: _plain(member, schema.names[at], batch) for at in positions}
                yield Cells(columns, np.arange(first, first + batch.num_rows))
                first += batch.num_rows

    headers = [_index_name(field) or field.name for field in schema]
    return RawTable(member.source, member.stem, Layout(headers, [""] * len(headers)), blocks)


def _natively(member: Member) -> pa.NativeFile:
    """Arrow's threads can abort the process at its exit if they read through a Python file."""
    with member.opener() as stream:
        return pa.OSFile(os.fsencode(stream.name))


def _index_name(field: pa.Field) -> str | None:
    """An index with no name is known by its type. A numeric one only counts the rows."""
    if not field.name.startswith("__index_level_") or pa.types.is_integer(field.type):
        return None
    return "index time" if pa.types.is_timestamp(field.type) else "index turbine"


def _plain(member: Member, name: str, batch: pa.RecordBatch) -> pa.Array:
    column = batch.column(name)
    if pa.types.is_nested(column.type):
        raise InputError(
            f"{member.source}: column {name!r} holds lists or records. Export one value per cell."
        )
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
