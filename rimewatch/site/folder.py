"""A site is a folder: where its parts are, and its site.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from rimewatch._names.text import is_text
from rimewatch.errors import InputError
from rimewatch.settings import SiteSettings, parse_settings

INBOXES = (
    "scada",
    "events",
    "weather",
    "labels",
    "exclusions",
    "forecasts",
    "vibration",
    "loads",
    "prices",
)


def require_usable_path(folder: Path) -> None:
    """DuckDB reads a question mark in a path as the start of options."""
    if "?" in str(folder.resolve()):
        raise InputError(f"{folder}: DuckDB cannot write under a path with a '?'. Rename it.")
    if not is_text(str(folder.resolve())):
        raise InputError(
            f"{folder}: DuckDB cannot write under a path that is not UTF-8. Rename it."
        )


@dataclass(frozen=True)
class Site:
    """A site's folder and its checked settings."""

    folder: Path
    settings: SiteSettings

    @classmethod
    def open(cls, folder: Path | str) -> "Site":
        """Read and check ``folder/site.toml``."""
        path = Path(folder).resolve() / "site.toml"
        require_usable_path(path.parent)
        if not path.is_file():
            raise InputError(
                f"{folder} is not a site: it has no site.toml. Make one with `rimewatch init`."
            )
        try:
            values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{path} is not valid TOML in UTF-8: {error}") from None
        return cls(path.parent, parse_settings(values, str(path)))

    def inbox(self, kind: str) -> Path:
        return self.folder / "inbox" / kind

    @property
    def warehouse_path(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def reports_path(self) -> Path:
        return self.folder / "reports.duckdb"

    @property
    def reports_folder(self) -> Path:
        return self.folder / "reports"

    @property
    def prefect_folder(self) -> Path:
        return self.folder / ".prefect"
