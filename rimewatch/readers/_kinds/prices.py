"""Reads prices of energy by the hour or the quarter."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch._reading.reading import OtherContent, Reading, as_one
from rimewatch.errors import InputError
from rimewatch.readers._cells import values
from rimewatch.readers._cells.rows import Rows, positions_of
from rimewatch.readers._columns.columns import headed, label, listed, marks_the_end
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import mentions
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._shapes.plain import with_time
from rimewatch.settings.reading import InputSettings

_CENTS = re.compile(r"\b(ct|c|cents?|snt|øre|öre|ore|p)\s*(/|per)\s*kwh", re.IGNORECASE)
_CURRENCY = re.compile(
    r"(?<![A-Z])(EUR|USD|GBP|NOK|SEK|DKK|CHF|PLN|CZK|CAD|CNY|JPY|KRW|TRY)(?![A-Z])"
)
#: ENTSO-E gives each period as "start - end", in Central European time.
_PERIOD_HEADER = "MTU"
#: The reader's own name for the column, which no SCADA range applies to.
_CHANNEL = "channel_price"
_LONGEST_S = 3600


def read_prices(path: Path, settings: InputSettings, currency: str) -> Reading:
    """``timestamp``, ``interval_s`` and ``price_per_mwh``, sorted."""
    own = settings.model_copy(update={"columns": {}, "units": {}})

    def read(table: RawTable) -> Iterator[Reading]:
        notes: list[str] = []
        shaped = with_time(_with_period_starts(table), own, notes)
        table = shaped.table
        if not shaped.has_time:
            raise OtherContent(
                f"{table.source}: no time column among {listed(table.layout.headers)}. Head "
                "it 'timestamp'."
            )
        time_at = headed(table, shaped.settings.columns["timestamp"])[0]
        chosen = {"timestamp": time_at, _CHANNEL: _price_column(Sample(table, own), time_at)}
        factor = _per_mwh(table.source, label(table, chosen[_CHANNEL]), currency, notes)
        rows = Rows(table, chosen, table.load(positions_of(table, chosen)), own, notes)
        rows.read_times()
        reading = rows.reading()
        frame = reading.frame.dropna(subset=_CHANNEL).sort_values("timestamp")
        frame = frame.drop_duplicates(["timestamp", _CHANNEL])
        if frame["timestamp"].duplicated().any():
            raise InputError(f"{table.source}: a time has two prices. Export one bidding zone.")
        length_s = _lengths_s(table.source, frame["timestamp"])
        if marks_the_end(table.layout.headers[time_at]):
            frame["timestamp"] -= pd.to_timedelta(length_s, "s")
        reading.frame = frame[["timestamp"]].assign(
            interval_s=length_s, price_per_mwh=frame[_CHANNEL] * factor
        )
        reading.mapping["price_per_mwh"] = reading.mapping.pop(_CHANNEL)
        yield reading

    return as_one(list(read_tables(path, own, read)))


def _with_period_starts(table: RawTable) -> RawTable:
    headers = table.layout.headers
    if not headers or not headers[0].startswith(_PERIOD_HEADER):
        return table

    def starts(periods: pa.Array) -> pa.Array:
        return pc.replace_substring_regex(values.as_text(periods), r"( \(CES?T\))? - .*", "")

    zone = "Europe/Brussels" if "CET" in headers[0] else headers[0]
    return table.with_column(0, "timestamp", zone, [0], starts)


def _price_column(sample: Sample, time_at: int) -> int:
    table = sample.table
    headers = table.layout.headers
    numeric = [
        at
        for at, text in enumerate(headers)
        if text and at != time_at and np.isfinite(sample.numbers(at)).any()
    ]
    found = [at for at in numeric if headers[at] == "price_per_mwh"]
    found = found or [at for at in numeric if mentions(label(table, at), "price")] or numeric
    if len(found) != 1:
        raise InputError(
            f"{table.source}: which of {listed(headers)} is the price is not clear. Head it "
            "'price_per_mwh'."
        )
    return found[0]


def _per_mwh(source: str, header: str, currency: str, notes: list[str]) -> float:
    stated = _CURRENCY.search(header)
    if stated and _CURRENCY.fullmatch(currency) and stated[1] != currency:
        raise InputError(
            f"{source}: {header!r} is in {stated[1]}, and the site's money in {currency}. "
            "Convert it, or set currency under [losses] in site.toml."
        )
    if "kwh" in header.lower():
        notes.append(f"{header!r} was converted to a price per MWh.")
        return 10 if _CENTS.search(header) else 1000
    if "mwh" not in header.lower():
        notes.append(f"{header!r} states no unit, and was taken as {currency} per MWh.")
    return 1


def _lengths_s(source: str, stamps: pd.Series) -> np.ndarray:
    """The step to the next price. Before a gap, the step from the last one."""
    after = -stamps.diff(-1).dt.total_seconds().to_numpy()
    before = stamps.diff().dt.total_seconds().to_numpy()
    if len(stamps) > 2 and np.nanmin(after) > _LONGEST_S:
        raise InputError(
            f"{source}: the prices are over an hour apart. Give hourly ones, or set price_per_mwh."
        )
    usual = np.where(after <= _LONGEST_S, after, np.where(before <= _LONGEST_S, before, _LONGEST_S))
    return usual.astype("int64")
