"""Open-Meteo's JSON, and its CSV of several tables, as one raw table."""

import json
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from rimewatch._reading.reading import OtherContent
from rimewatch.readers._formats.archives import Member
from rimewatch.readers._formats.table import Cells, Layout, RawTable


def open_json(member: Member) -> RawTable:
    try:
        content = json.loads(member.whole())
        step = next(key for key in ("hourly", "minutely_15", "daily") if key in content)
        series = content[step]
        table = pa.table(
            {key: [None if v is None else str(v) for v in own] for key, own in series.items()}
        )
        units = [str(content.get(f"{step}_units", {}).get(key, "")) for key in series]
        preamble = ["utc_offset_seconds", str(content["utc_offset_seconds"])]
    except (ValueError, StopIteration, KeyError, TypeError, AttributeError, RecursionError):
        raise OtherContent(
            f"{member.source}: of JSON, only Open-Meteo's for one place is read. Export it as CSV."
        ) from None

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        columns = {
            at: table.column(at).combine_chunks().cast(pa.large_string()) for at in positions
        }
        yield Cells(columns, np.arange(1, table.num_rows + 1))

    return RawTable(member.source, member.stem, Layout(list(series), units, preamble), blocks)


def longest_table(text: bytes) -> bytes:
    """Its CSV stacks the current, hourly and daily tables. All but the longest become blank."""
    if b"utc_offset_seconds" not in text[:200]:
        return text
    place, *tables = re.split(rb"(?<=\n)(?=\r?\n(?:location_id,)?time,)", text)
    if len(tables) < 2:
        return text
    longest = max(tables, key=lambda table: table.count(b"\n"))
    above = tables[: tables.index(longest)]
    return place + b"\n" * sum(table.count(b"\n") for table in above) + longest
