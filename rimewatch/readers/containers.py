"""Tells a file's format from its first bytes, and opens it as a raw table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from rimewatch.errors import InputError
from rimewatch.readers.delimited import open_delimited
from rimewatch.readers.table import Cells, Layout, RawTable
from rimewatch.readers.workbook import open_workbook
from rimewatch.settings.reading import InputSettings

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ARCHIVES = (_ZIP, b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
_WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}


def open_table(path: Path, settings: InputSettings) -> RawTable:
    """The table in a CSV, workbook or Parquet file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the files in it.")
    try:
        with path.open("rb") as file:
            start = file.read(8)
        if not start:
            raise InputError(f"{path}: the file is empty. Export it again.")
        if start.startswith(b"PAR1"):
            return _open_parquet(path)
        if start.startswith((_ZIP, _OLD_EXCEL)) and path.suffix.lower() in _WORKBOOK_SUFFIXES:
            return open_workbook(path, settings)
        if start.startswith(_ARCHIVES):
            raise InputError(
                f"{path}: this is a compressed archive. Unpack it and name the files in it; "
                "if it is a workbook, end its name in .xlsx."
            )
        return open_delimited(str(path), path.read_bytes(), settings)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened ({error.strerror or error}). Check the path and its rights."
        ) from None


def _open_parquet(path: Path) -> RawTable:
    import pyarrow.parquet as pq

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path}: the Parquet file is damaged ({error}). Export it again.")

    try:
        with pq.ParquetFile(path) as file:
            names = file.schema_arrow.names
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from None

    def load(positions: Sequence[int]) -> Cells:
        try:
            with pq.ParquetFile(path) as file:
                table = file.read([names[position] for position in positions])
            columns = {at: table[names[at]].combine_chunks() for at in positions}
        except (pa.ArrowException, OSError, KeyError) as error:
            raise damaged(error) from None
        for position, column in columns.items():
            if pa.types.is_dictionary(column.type):
                columns[position] = column.dictionary_decode()
            elif pa.types.is_nested(column.type):
                raise InputError(
                    f"{path}: column {names[position]!r} holds lists or records. "
                    "Export one value per cell."
                )
        return Cells(columns, np.arange(1, table.num_rows + 1))

    return RawTable(str(path), Layout(names, [""] * len(names)), load)
