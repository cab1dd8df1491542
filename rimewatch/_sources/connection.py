"""Connect to a database through SQLAlchemy, with a limit to every wait."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from rimewatch._sources.secrets import Secrets
from rimewatch.errors import InputError


def anchored(url: str, folder: Path) -> str:
    """With a relative path, to a folder or to SQLite's file, taken from ``folder``."""
    scheme, slashes, path = url.rpartition(":///")
    if "${" in url or "://" in path or (slashes and not scheme.startswith("sqlite")):
        return url
    return f"{scheme}{slashes}{folder / Path(path).expanduser()}"


@contextmanager
def connected(address: str, secrets: Secrets, timeout_s: float) -> Iterator[sa.Connection]:
    engine = _engine(address, secrets, timeout_s)
    try:
        with engine.connect() as connection:
            if engine.dialect.name == "postgresql":
                connection.exec_driver_sql(
                    f"SET LOCAL statement_timeout = {math.ceil(1000 * timeout_s)}"
                )
            yield connection
    finally:
        engine.dispose()


def _engine(address: str, secrets: Secrets, timeout_s: float) -> sa.Engine:
    bare, password = secrets.address(address)
    try:
        url = sa.make_url(bare)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("its url is not of the form postgresql://user@host/database.") from None
    options: dict[str, Any] = {}
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    if url.drivername.startswith("postgresql+psycopg"):
        options["connect_timeout"] = math.ceil(timeout_s)
    if url.get_backend_name() == "sqlite":
        # SQLite would make a file that is missing.
        if not url.query and not Path(url.database or "").is_file():
            raise FileNotFoundError(f"there is no database at {url.database}")
        options["timeout"] = timeout_s
    elif password:
        url = url.set(password=password)
    try:
        return sa.create_engine(url, connect_args=options, poolclass=sa.NullPool)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        is_postgres = url.get_backend_name() == "postgresql"
        remedy = "pip install 'rimewatch[postgres]'" if is_postgres else "install it with pip"
        raise InputError(f"its driver is missing ({error}): {remedy}.") from None
