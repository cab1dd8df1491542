"""The options by which `init` and `preview` take a database or a bucket in the place of files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.errors import InputError

if TYPE_CHECKING:
    from rimewatch.settings._groups.links import SourceSettings

NAME = "scada"
Url = Annotated[
    str | None,
    typer.Option("--source", metavar="URL", help="A database (SQLAlchemy) or a folder (fsspec)."),
]
Table = Annotated[
    str | None, typer.Option(metavar="NAME", help="The database's table, or a SELECT.")
]


@dataclass(frozen=True)
class Sample:
    settings: "SourceSettings"
    paths: list[Path]
    notes: list[str]
    had_password: bool


@contextmanager
def sample_of(url: str | None, table: str | None, files: Sequence[Path]) -> Iterator[Sample | None]:
    if any(re.match(r"\w[\w+]+:/", path.as_posix()) and not path.exists() for path in files):
        raise InputError("That is an address, not a file. Give it as --source URL [--table NAME].")
    if url is None:
        if table:
            raise InputError("--table needs --source URL.")
        yield None
        return
    from rimewatch._sources.connection import anchored
    from rimewatch._sources.sample import sampled
    from rimewatch._sources.secrets import Secrets, variable_of, without_password
    from rimewatch.settings import parse_settings

    bare, password = without_password(url)
    is_query = re.match(r"\s*(select|with)\s", table or "", re.IGNORECASE)
    values = {"url": anchored(bare, Path.cwd()), "query" if is_query else "table": table}
    settings = parse_settings({"sources": {NAME: values}}, "--source").sources[NAME]
    with sampled(settings, Secrets(variable_of(NAME), password)) as (paths, notes):
        yield Sample(settings, paths, notes, password is not None)
