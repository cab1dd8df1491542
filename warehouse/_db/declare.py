"""Turn catalogue fields into SQLModel columns and tables."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic import NaiveDatetime
from sqlmodel import Field, SQLModel

from rimewatch.fields import field_named

# Times are plain TIMESTAMPs in UTC. With a zone, each reader would see them in their own.
_TYPES: dict[str, tuple[Any, Any, str]] = {
    "float": (float, sa.Double, "DOUBLE"),
    "int": (int, sa.BigInteger, "BIGINT"),
    "bool": (bool, sa.Boolean, "BOOLEAN"),
    "text": (str, sa.String, "VARCHAR"),
    "time": (NaiveDatetime, sa.DateTime, "TIMESTAMP"),
    "floats": (list[float], sa.ARRAY(sa.Double), "DOUBLE[]"),
    "date": (date, sa.Date, "DATE"),
}


class Table(SQLModel):
    """Base of the warehouse's tables, with a registry that a host program's tables do not share."""

    metadata = sa.MetaData()


def sql_type(name: str) -> str:
    return _TYPES[field_named(name).type][2]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Text as an SQL literal, for the statements in which DuckDB binds no values."""
    return "'" + text.replace("'", "''") + "'"


def column(name: str) -> Any:
    """The column of a catalogue field."""
    field = field_named(name)
    return Field(None, sa_column=sa.Column(name, _TYPES[field.type][1], comment=field.comment))


def table(name: str, comment: str, key: Sequence[str], others: Sequence[str]) -> Any:
    """A SQLModel table of catalogue fields.

    The key is known to the ORM only. An index would triple the size and the time of a load.
    """
    names = [*key, *others]
    namespace = {
        "__module__": __name__,
        "__doc__": comment,
        "__tablename__": name,
        "__table_args__": {"comment": comment},
        "__mapper_args__": {"primary_key": list(key)},
        "__annotations__": {n: _TYPES[field_named(n).type][0] | None for n in names},
        **{n: column(n) for n in names},
    }
    metaclass: Any = type(Table)
    return metaclass(name.title().replace("_", ""), (Table,), namespace, table=True)
