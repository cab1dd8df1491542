"""Reads prices of energy by the hour or the quarter."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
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
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import mentions
from rimewatch.readers._formats.containers import read_tables
from rimewatch.readers._formats.table import Cells, RawTable
from rimewatch.readers._shapes.plain import with_time
from rimewatch.readers._time.own_order import own_date_order
from rimewatch.settings.reading import InputSettings

_CENTS = re.compile(r"\b(ct|c|cents?|snt|øre|öre|ore|p)\s*(/|per)\s*kwh", re.IGNORECASE)
_CURRENCY = re.compile(
    r"(?<![A-Z])(EUR|USD|GBP|NOK|SEK|DKK|CHF|PLN|CZK|CAD|CNY|JPY|KRW|TRY)(?![A-Z])"
)
#: A period as "start - end", with or without its date, or as Nord Pool's "00 - 01".
_PERIOD_END = r"( ?\([A-Z]+\))?[\s\xa0]+[-–][\s\xa0]+.*"
_PERIOD = re.compile(r"\d.*\s[-–]\s+\d.*")
#: The second is a further auction in Germany and Austria. Sales are settled at the first.
_LATER_AUCTION = r"(?i)^sequence [2-9]"
#: The reader's own name for the column, which no SCADA range applies to.
_CHANNEL = "channel_price"
_LONGEST_S = 3600
_SUMMER_TIMES = {"cet": "CEST", "mez": "MESZ", "eet": "EEST", "wet": "WEST"}


def read_prices(path: Path, settings: InputSettings, currency: str) -> Reading:
    """``timestamp``, ``interval_s`` and ``price_per_mwh``, sorted."""
    named = settings.columns.get("price_per_mwh")
    own = settings.model_copy(update={"columns": {}, "units": {}})

    def read(table: RawTable) -> Iterator[Reading]:
        notes: list[str] = []
        is_entsoe = any(header.startswith("MTU") for header in table.layout.headers)
        _require_currency(Sample(table, own), currency)
        shaped = with_time(_with_period_starts(_first_auction(table, notes), own), own, notes)
        table = shaped.table
        if not shaped.has_time:
            raise OtherContent(
                f"{table.source}: no time column among {listed(table.layout.headers)}. Head "
                "it 'timestamp'."
            )
        time_at = headed(table, shaped.settings.columns["timestamp"])[0]
        price_at = _price_column(Sample(table, own), time_at, named, currency)
        chosen = {"timestamp": time_at, _CHANNEL: price_at}
        order = "day-first" if is_entsoe else own_date_order(table, time_at, own)
        settled = own.model_copy(update={"date_order": order})
        # The power markets keep civil time, whatever they call it.
        for winter in _SUMMER_TIMES.keys() & words_of(label(table, time_at)):
            table.layout.units[time_at] += f" {_SUMMER_TIMES[winter]}"
        factor = _per_mwh(table.source, label(table, chosen[_CHANNEL]), currency, notes)
        rows = Rows(table, chosen, table.load(positions_of(table, chosen)), settled, notes)
        rows.read_times()
        reading = rows.reading()
        frame = reading.frame.dropna(subset=_CHANNEL).sort_values("timestamp")
        frame = frame.drop_duplicates(["timestamp", _CHANNEL])
        _require_one_price(table.source, frame["timestamp"])
        length_s = _lengths_s(table.source, frame["timestamp"])
        if marks_the_end(table.layout.headers[time_at]):
            frame["timestamp"] -= pd.to_timedelta(length_s, "s")
        reading.frame = frame[["timestamp"]].assign(
            interval_s=length_s, price_per_mwh=frame[_CHANNEL] * factor
        )
        reading.mapping["price_per_mwh"] = reading.mapping.pop(_CHANNEL)
        yield reading

    return as_one(list(read_tables(path, own, read)))


def _require_one_price(source: str, stamps: pd.Series) -> None:
    repeated = stamps[stamps.duplicated()]
    if repeated.empty:
        return
    is_autumns_hour = repeated.dt.month.isin([10, 11]).all() and len(repeated) < 0.1 * len(stamps)
    remedy = (
        "That is the hour which the clocks repeat, so give the file's zone with --timezone "
        "(timezone under [inputs.prices] in site.toml)."
        if is_autumns_hour
        else "Export one bidding zone."
    )
    raise InputError(f"{source}: {repeated.iloc[0]:%F %H:%M} has two prices. {remedy}")


def _first_auction(table: RawTable, notes: list[str]) -> RawTable:
    if "Sequence" not in table.layout.headers:
        return table
    at = table.layout.headers.index("Sequence")

    def is_later(cells: pa.Array) -> np.ndarray:
        return values.mask(pc.match_substring_regex(values.as_text(cells), _LATER_AUCTION))

    later = is_later(table.load([at]).columns[at])
    if later.all() or not later.any():
        return table
    notes.append("Of its auctions, sequence 1 was read: the coupled day-ahead one.")

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        for block in table.blocks(sorted({*positions, at})):
            first = block.take(np.flatnonzero(~is_later(block.columns[at])))
            yield replace(first, columns={own: first.columns[own] for own in positions})

    return replace(table, blocks=blocks)


def _with_period_starts(table: RawTable, settings: InputSettings) -> RawTable:
    sample = Sample(table, settings)
    for at in range(len(table.layout.headers[:2])):
        first = next(iter(sample.texts(at)), "").replace("\xa0", " ")
        if _PERIOD.fullmatch(first):
            is_clock = len(first) <= len("00:00:00 - 01:00:00")
            if is_clock and at == 1 and table.layout.headers[0] in ("", "index time"):
                table.layout.headers[0] = "date"
            zone = label(table, at)
            return table.with_column(at, "time" if is_clock else "timestamp", zone, [at], _starts)
    return table


def _starts(periods: pa.Array) -> pa.Array:
    starts = pc.replace_substring_regex(values.as_text(periods), _PERIOD_END, "")
    return pc.replace_substring_regex(starts, r"^(\d\d?)$", r"\1:00")


def _require_currency(sample: Sample, currency: str) -> None:
    for at in headed(sample.table, "Currency"):
        for stated in set(sample.texts(at)):
            _per_mwh(sample.table.source, stated, currency, [])


def _price_column(sample: Sample, time_at: int, named: str | None, currency: str) -> int:
    table = sample.table
    headers = table.layout.headers
    found = [
        at
        for at, text in enumerate(headers)
        if text and at != time_at and np.isfinite(sample.numbers(at)).any()
    ]
    for fits in (
        lambda at: headers[at] in (named, "price_per_mwh"),
        lambda at: mentions(label(table, at), "price"),
        lambda at: mentions(label(table, at), "day_ahead"),
        lambda at: bool(currency) and currency in label(table, at),
    ):
        found = [at for at in found if fits(at)] or found
    if len(found) != 1:
        raise InputError(
            f"{table.source}: which of {listed(headers)} is the price is not clear. Head it "
            "'price_per_mwh', or name it as price_per_mwh under [inputs.prices.columns]."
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
        notes.append(f"{header!r} states no unit, and was taken as {currency or 'money'} per MWh.")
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
