"""The newest of a source's data as files, for `init` and `preview` to look at."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from rimewatch._sources.connection import connected
from rimewatch._sources.database import Database
from rimewatch._sources.parquet import write_rows
from rimewatch._sources.periods import whole_span
from rimewatch._sources.secrets import Secrets
from rimewatch._sources.store import Store
from rimewatch.errors import InputError, RimewatchError
from rimewatch.settings._groups.links import SourceSettings

_MOST_CELLS = 10_000_000
_MOST_BYTES = 100_000_000
_MOST_FILES = 200
_DAY = timedelta(days=1)


@contextmanager
def sampled(settings: SourceSettings, secrets: Secrets) -> Iterator[tuple[list[Path], list[str]]]:
    """With notes on what they lack."""
    with tempfile.TemporaryDirectory(prefix="rimewatch-") as folder:
        take = _of_database if settings._is_database else _of_store
        try:
            found = take(settings, secrets, Path(folder))
        except Exception as error:
            kind = InputError if isinstance(error, InputError | OSError) else RimewatchError
            raise kind(f"The source cannot be read: {secrets.explained(error)}") from None
        yield found


def _of_database(
    settings: SourceSettings, secrets: Secrets, folder: Path
) -> tuple[list[Path], list[str]]:
    with connected(settings.url, secrets, settings.timeout_seconds) as connection:
        database = Database(connection, settings)
        days = database.days(*whole_span(settings))
        if days is None:
            raise InputError("it has no rows.")
        start, end = days[0], days[1] + _DAY
        most_rows = _MOST_CELLS // len(database.columns)
        while end - start > _DAY and (rows := database.sums(start, end)["rows"]) > most_rows:
            start = end - max(int((end - start).days * 0.9 * most_rows / rows), 1) * _DAY
        path = folder / f"{database.stem}.parquet"
        write_rows(database.columns, database.rows(start, end), path)
    note = f"The source begins on {days[0]}. Only its rows from {start} on were looked at."
    return [path], [note] * (start > days[0])


def _of_store(
    settings: SourceSettings, secrets: Secrets, folder: Path
) -> tuple[list[Path], list[str]]:
    store = Store(settings, secrets)
    listing = store.listing()
    if not listing:
        raise InputError("it has no files.")
    paths: list[Path] = []
    size_bytes = 0
    for remote in reversed(listing[-_MOST_FILES:]):
        paths.insert(0, folder / remote.name)
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        store.copy(remote, paths[0])
        size_bytes += remote.size_bytes
        if size_bytes > _MOST_BYTES:
            break
    note = f"The source has {len(listing):,} files. Only the newest {len(paths)} were looked at."
    return paths, [note] * (len(paths) < len(listing))
