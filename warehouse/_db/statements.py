"""The SQL that each of the warehouse's folders keeps in its own ``sql/``."""

from functools import cache
from importlib.resources import files


@cache
def sql(name: str) -> str:
    """The text of ``<name>.sql``. No two folders use the same name."""
    for folder in files("warehouse").iterdir():
        path = folder / "sql" / f"{name}.sql"
        if path.is_file():
            return path.read_text(encoding="utf-8")
    raise FileNotFoundError(f"The warehouse has no {name}.sql.")
