"""Open a site's warehouse, one process at a time, and move frames in and out of it."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import sqlalchemy as sa
from sqlmodel import Session

from rimewatch.errors import RimewatchError
from rimewatch.fields._frames.columns import Columns
from rimewatch.site import Site
from warehouse._db import migrations
from warehouse._db.damage import damaged, is_damage
from warehouse._db.declare import Table, quoted
from warehouse._db.journal import require_first_run
from warehouse._db.lock import write_lock
from warehouse._db.migrations import remove_database
from warehouse._db.reading import is_locked
from warehouse._db.tables import Meta, SiteState

#: DuckDB would otherwise take 80 % of the machine for its cache; past this it spills to disk.
_CONFIG: dict[str, Any] = {"memory_limit": "600MB", "autoinstall_known_extensions": False}
_READER_PATIENCE_S = 60
#: DuckDB reserves a whole batch for each column. Its default, a million rows, fragments the heap.
_ARROW_BATCH_ROWS = 16_384


@dataclass
class _Kept:
    stack: ExitStack
    session: Session | None = None


_kept: ContextVar[_Kept | None] = ContextVar("kept_warehouse", default=None)


def now() -> datetime:
    """The present, as the warehouse stores times."""
    return datetime.now(UTC).replace(tzinfo=None)


def stored_time(stamp: pd.Timestamp) -> datetime:
    plain: datetime = stamp.tz_convert(None).to_pydatetime()
    return plain


def as_utc(stored: datetime) -> pd.Timestamp:
    return pd.Timestamp(stored, tz="UTC")


class Warehouse:
    """An open warehouse. Small records go through ``session``; bulk rows move as Arrow.

    Both share one connection, and so one transaction, which ends with ``commit``.
    """

    def __init__(self, site: Site, session: Session) -> None:
        self.site = site
        self.session = session
        self.changed = False
        self._offered: pa.Table | None = None

    def execute(self, query: str, **values: Any) -> duckdb.DuckDBPyConnection:
        """Run SQL with ``$name`` values bound."""
        bound = {k: stored_time(v) if isinstance(v, pd.Timestamp) else v for k, v in values.items()}
        # DuckDB finds a table by the name of a local variable. A registered view would keep every
        # frame in memory until the transaction ends.
        offered = self._offered  # noqa: F841
        return self._raw().execute(query, bound)

    def arrow(self, query: str, **values: Any) -> pa.Table:
        """A query's result, as stored."""
        return self.execute(query, **values).to_arrow_table(_ARROW_BATCH_ROWS)

    def frame(self, query: str, drop_empty: bool = False, **values: Any) -> pd.DataFrame:
        """A query's result, with its times in UTC, and if asked without columns that hold
        nothing."""
        found = self.arrow(query, **values)
        if drop_empty and found.num_rows:
            found = found.select(
                [n for n in found.column_names if found[n].null_count < found.num_rows]
            )
        return frame_of(found)

    def columns(self, query: str, **values: Any) -> Columns:
        """The same as arrays. Texts are categorical, and a number that is missing is NaN."""
        found = self.arrow(query, **values)
        return Columns({name: _array(found[name]) for name in found.column_names}, found.num_rows)

    def value(self, query: str, **values: Any) -> Any:
        """The first cell of a query's result, or None."""
        row = self.execute(query, **values).fetchone()
        return row[0] if row else None

    @contextmanager
    def offering(self, frame: pd.DataFrame) -> Iterator[None]:
        """Let SQL see a frame as ``offered``."""
        arrow = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
        plain = [
            field.with_type(pa.timestamp(field.type.unit))
            if pa.types.is_timestamp(field.type)
            else field
            for field in arrow.schema
        ]
        self._offered = arrow.cast(pa.schema(plain))
        try:
            yield
        finally:
            self._offered = None

    def append(self, table: Any, frame: pd.DataFrame, **constants: Any) -> None:
        """Add a frame's rows to a table by column name, with the same ``constants`` in each."""
        if len(frame):
            extra = "".join(f", ${name} AS {quoted(name)}" for name in constants)
            with self.offering(frame):
                self.execute(
                    f"INSERT INTO {table.__tablename__} BY NAME SELECT *{extra} FROM offered",
                    **constants,
                )

    def replace(self, table: Any, frame: pd.DataFrame, **constants: Any) -> None:
        """The same, in the place of the stored rows that have the same key."""
        if len(frame):
            key = [quoted(column.name) for column in sa.inspect(table).primary_key]
            same = " AND ".join(f"own.{name} IS NOT DISTINCT FROM offered.{name}" for name in key)
            with self.offering(frame):
                self.execute(f"DELETE FROM {table.__tablename__} AS own USING offered WHERE {same}")
            self.append(table, frame, **constants)

    @contextmanager
    def beside_workers(self) -> Iterator[None]:
        """For bulk work while workers fill the cores, when processor time is what counts.

        DuckDB gets half of its threads. On two cores, a large insert then takes a third less of it.
        """
        threads = self.value("SELECT current_setting('threads')")
        self.execute(f"SET threads = {max(threads // 2, 1)}")
        yield
        # Not after an error, which may have left a transaction that takes no statement.
        self.execute(f"SET threads = {threads}")

    def next_id(self, table: Any, name: str) -> int:
        """The next number in a table. The write lock makes this safe."""
        return int(self.value(f"SELECT coalesce(max({name}), 0) + 1 FROM {table.__tablename__}"))

    @property
    def state(self) -> Any:
        """The one row of ``site_state``. What is set on it is stored with the next commit."""
        return self.session.get(SiteState, 1)

    def recall(self, key: str) -> str | None:
        """An outside program's own value. Rimewatch keeps its state in tables."""
        entry = self.session.get(Meta, key)
        return entry.value if entry else None

    def remember(self, key: str, value: str) -> None:
        self.session.merge(Meta(key=key, value=value))

    def commit(self) -> None:
        """Commit, and note that the published reports are out of date."""
        self.state.sqlmodel_update({"reports_seal": None, "pages_edition": None})
        self.session.commit()
        self.changed = True

    def _raw(self) -> duckdb.DuckDBPyConnection:
        self.session.flush()
        connection: Any = self.session.connection().connection.driver_connection
        return connection


def frame_of(table: pa.Table) -> pd.DataFrame:
    """With the types that all the warehouse's frames have. pandas knows several spellings of UTC,
    and joins columns that differ in it as objects."""
    zoned = [
        field.with_type(pa.timestamp("us", "UTC")) if pa.types.is_timestamp(field.type) else field
        for field in table.schema
    ]
    return table.cast(pa.schema(zoned)).to_pandas(
        date_as_object=False, use_threads=False, types_mapper={pa.bool_(): pd.BooleanDtype()}.get
    )


def _array(column: pa.ChunkedArray) -> Any:
    if pa.types.is_string(column.type):
        return column.combine_chunks().dictionary_encode().to_pandas().array
    if pa.types.is_boolean(column.type) and column.null_count:
        column = column.cast(pa.float64())
    return column.to_numpy()


@contextmanager
def open_warehouse(site: Site) -> Iterator[Warehouse]:
    """The site's warehouse, created or migrated as needed. What is not committed is undone."""
    kept = _kept.get()
    if kept is None:
        with _opened(site) as warehouse:
            yield warehouse
        return
    kept.session = kept.session or kept.stack.enter_context(_opened(site)).session
    try:
        yield Warehouse(site, kept.session)
    finally:
        kept.session.rollback()
        kept.session.expunge_all()


@contextmanager
def kept_open() -> Iterator[None]:
    """Let one site's steps in this block share a connection: each closing writes a checkpoint."""
    with ExitStack() as stack:
        stack.callback(_kept.reset, _kept.set(_Kept(stack)))
        yield


@contextmanager
def _opened(site: Site) -> Iterator[Warehouse]:
    with write_lock(site):
        if not site.warehouse_path.exists():
            require_first_run(site)
            create_warehouse(site.warehouse_path)
        with _session(site.warehouse_path, migrate=True) as session:
            warehouse = Warehouse(site, session)
            # The driver's wrapper stands between `execute` and DuckDB's search for `offered`.
            warehouse.execute("SET python_scan_all_frames = true")
            yield warehouse


def create_warehouse(path: Path) -> None:
    """Under another name first, so that a warehouse is never found half made."""
    draft = path.with_name(".warehouse-new.duckdb")
    remove_database(draft)
    with _session(draft, migrate=False) as session:
        Table.metadata.create_all(session.connection(), checkfirst=False)
        session.add(Meta(key="schema_version", value=str(migrations.SCHEMA_VERSION)))
        session.add(SiteState(place=1))
        session.commit()
        session.connection().exec_driver_sql("CHECKPOINT")
    remove_database(path)
    draft.replace(path)


@contextmanager
def _session(path: Path, migrate: bool) -> Iterator[Session]:
    engine = sa.create_engine(
        sa.URL.create("duckdb", database=str(path)),
        connect_args={"config": dict(_CONFIG)},
        poolclass=sa.NullPool,
    )
    with (
        _connect(engine, path, migrate) as connection,
        Session(connection, expire_on_commit=False) as session,
    ):
        yield session


def _connect(engine: sa.Engine, path: Path, migrate: bool) -> sa.Connection:
    deadline = time.monotonic() + _READER_PATIENCE_S
    while True:
        try:
            if migrate:
                migrations.upgrade(path)
            return engine.connect()
        except (duckdb.Error, sa.exc.DBAPIError) as error:
            cause = str(getattr(error, "orig", error))
            if is_damage(error):
                raise damaged(path, error) from None
            if not is_locked(error):
                raise RimewatchError(f"Cannot open {path}: {cause}") from error
            if time.monotonic() > deadline:
                raise RimewatchError(
                    f"Another program has {path} open. Close it there, and query reports.duckdb "
                    f"instead, which never blocks a run. ({cause})"
                ) from error
            time.sleep(0.5)
