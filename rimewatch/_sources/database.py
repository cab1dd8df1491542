"""A database's table or query, read by day."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from rimewatch._sources.parquet import Rows
from rimewatch._sources.periods import Sums
from rimewatch.errors import InputError
from rimewatch.readers._columns.scores import header_score
from rimewatch.settings._groups.links import SourceSettings

_BATCH_CELLS = 500_000
_SAMPLE_ROWS = 200
_MOST_NAMED = 20
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
#: Seconds since 1970 lie between these from 1989 to 2096. Finer units go by thousands.
_EPOCH_S = (6e8, 4e9)
_OF_THE_RECORD = re.compile("end|stop|creat|updat|insert|modif|load|ingest|receiv", re.IGNORECASE)
_NUMBERS = (int, float, Decimal)
#: PostgreSQL gives 1,664 columns at most, and each of ours takes two.
_MOST_SUMMED = 800


class Database:
    """It only reads, and nothing that it does is committed."""

    def __init__(self, connection: sa.Connection, settings: SourceSettings) -> None:
        self._connection = connection
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        self._from = self._relation(settings)
        self.stem = re.sub(r"[^\w-]+", "_", (settings.table or "query").rpartition(".")[2])
        found = connection.execute(self._select(sa.text("*")).limit(_SAMPLE_ROWS))
        self.columns = [str(name) for name in found.keys()]  # noqa: SIM118
        if len(set(self.columns)) < len(self.columns):
            raise InputError("its query gives two columns of one name. Rename one with AS.")
        self._sample = dict(zip(self.columns, zip(*found.all(), strict=True), strict=False))
        self.is_empty = not self._sample
        if not self.is_empty:
            self._time: Any = sa.column(settings.time_column or self._likeliest_time())
            self._example = self._example_time()

    def _relation(self, settings: SourceSettings) -> sa.FromClause:
        if settings.query:
            # A colon is the user's own, and no parameter. The last line may be a comment.
            text = settings.query.strip().rstrip(";").replace(":", r"\:")
            return sa.text(f"{text}\n").columns().subquery("pulled")
        inspector = sa.inspect(self._connection)
        schema, _, name = (settings.table or "").rpartition(".")
        if not (name and inspector.has_table(name, schema or None)):
            names = inspector.get_table_names() + inspector.get_view_names()
            wanted = f"it has no table {settings.table!r}" if name else "name a table (--table)"
            raise InputError(f"{wanted}. It has {', '.join(names[:_MOST_NAMED]) or 'none'}.")
        return sa.table(name, schema=schema or None)

    def _select(self, *columns: Any) -> sa.Select:
        return sa.select(*columns).select_from(self._from)

    def _likeliest_time(self) -> str:
        """That of the measurement or of an entry's start, not that at which the row was written."""

        def is_time(name: str) -> bool:
            days = [cell for cell in self._sample[name] if _day_of(cell)]
            is_named = header_score("timestamp", name) > 0
            return bool(days) and (is_named or not isinstance(days[0], _NUMBERS))

        def rank(name: str) -> tuple[bool, float]:
            return not _OF_THE_RECORD.search(name), header_score("timestamp", name)

        if candidates := list(filter(is_time, self.columns)):
            return max(candidates, key=rank)
        raise InputError(
            f"none of {', '.join(self.columns[:_MOST_NAMED])} holds times, ISO dates or seconds "
            "since 1970. Name it as time_column, or make one in a query."
        )

    def _example_time(self) -> Any:
        name = self._time.name
        if name not in self.columns:
            raise InputError(f"it has no column {name!r}, but {', '.join(self.columns)}.")
        cells = self._connection.scalars(
            self._select(self._time).where(self._time.is_not(None)).limit(_SAMPLE_ROWS)
        )
        if example := next(filter(_day_of, cells.all()), None):
            return example
        raise InputError(f"{name!r} holds no times, ISO dates or seconds since 1970. Cast it.")

    def _bound(self, day: date) -> Any:
        """Midnight, written as the column writes its times."""
        midnight = datetime.combine(day, time(), UTC)
        if isinstance(self._example, datetime):
            return midnight if self._example.tzinfo else midnight.replace(tzinfo=None)
        if isinstance(self._example, _NUMBERS):
            return sa.literal(int(midnight.timestamp()) * _per_second(self._example), sa.BigInteger)
        return day.isoformat() if isinstance(self._example, str) else day

    def _within(self, start: date, end: date) -> Any:
        return sa.and_(self._time >= self._bound(start), self._time < self._bound(end))

    def days(self, start: date, end: date) -> tuple[date, date] | None:
        if self.is_empty:
            return None
        query = self._select(sa.func.min(self._time), sa.func.max(self._time))
        ends = self._connection.execute(query.where(self._within(start, end))).one()
        if ends[0] is None:
            return None
        first, last = map(_day_of, ends)
        if first is None or last is None:
            odd = ends[0] if first is None else ends[1]
            raise InputError(f"{self._time.name!r} holds {odd!r}, which is no time. Mend that row.")
        return first, last

    def rows(self, start: date, end: date) -> Iterator[Rows]:
        query = self._select(*map(sa.column, self.columns)).where(self._within(start, end))
        batched = query.order_by(self._time).execution_options(
            yield_per=max(_BATCH_CELLS // len(self.columns), 1)
        )
        with self._connection.execute(batched) as found:
            yield from found.partitions()

    def sums(self, start: date, end: date) -> Sums:
        if self.is_empty:
            return {}
        wanted: dict[str, Any] = {"rows": sa.func.count()}
        for name in self.columns[:_MOST_SUMMED]:
            column: Any = sa.column(name)
            types = set(map(type, self._sample[name])) - {type(None)}
            wanted[f"count {name}"] = sa.func.count(column)
            if types and types <= set(_NUMBERS):
                number = sa.cast(column, sa.Double)
                # One NaN or infinity would hide every change.
                wanted[f"sum {name}"] = sa.func.sum(sa.case((sa.func.abs(number) < 1e30, number)))
            elif types == {str} and self._connection.dialect.name in ("postgresql", "sqlite"):
                wanted[f"length {name}"] = sa.func.sum(sa.func.length(sa.cast(column, sa.Text)))
        query = self._select(*wanted.values()).where(self._within(start, end))
        found = self._connection.execute(query).one()
        return {key: float(value or 0) for key, value in zip(wanted, found, strict=True)}

    def left_out(self, start: date, end: date) -> str | None:
        """A note on the rows that no pull would find."""
        if self.is_empty:
            return None
        is_outside = sa.or_(self._time.is_(None), sa.not_(self._within(start, end)))
        count = self._connection.scalar(self._select(sa.func.count()).where(is_outside))
        if not count:
            return None
        return f"{count:,} rows have no {self._time.name} from {start} to {end}, and are left out."


def _per_second(number: Any) -> int:
    """0 for a number that is no time since 1970."""
    low, high = _EPOCH_S
    return next((1000**power for power in range(4) if low < float(number) / 1000**power < high), 0)


def _day_of(cell: Any) -> date | None:
    if isinstance(cell, datetime):
        return (cell.astimezone(UTC) if cell.tzinfo else cell).date()
    if isinstance(cell, date):
        return cell
    if isinstance(cell, _NUMBERS) and (per_second := _per_second(cell)):
        return datetime.fromtimestamp(int(cell) // per_second, UTC).date()
    if isinstance(cell, str) and _ISO_DAY.match(cell):
        try:
            return date.fromisoformat(cell[:10])
        except ValueError:
            return None
    return None
