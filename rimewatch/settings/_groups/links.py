"""Where a site pulls its data from, and where else it publishes."""

import re
from datetime import date
from typing import Annotated, Literal, Self, get_args
from urllib.parse import unquote

from pydantic import AfterValidator, Field, field_validator, model_validator

from rimewatch.settings.base import Settings

Inbox = Literal["scada", "events", "weather", "labels", "exclusions", "forecasts", "prices"]
TABLE_INBOXES = get_args(Inbox)
OPEN_METEO = "open-meteo"
_DATABASES = ("postgres", "postgresql", "sqlite", "mysql", "mariadb", "mssql", "oracle")
#: An environment variable, which is looked up when the address is used.
VARIABLE = re.compile(r"\$\{(\w+)\}")
PASSWORD_IN_URL = re.compile(r"^(?P<user>[\w+.-]+://[^:/@]*):(?P<password>.+)@(?=[^@]*$)")
_SECRET_NAME = r"pass(?:word|wd|phrase)?|pwd|secret|token|sig|sas|credential|connection_string|key"
_SECRET_PARAMETER = re.compile(rf"(?:{_SECRET_NAME})=([^&;]+)", re.IGNORECASE)


def _no_secret(url: str) -> str:
    """The error does not repeat it."""
    found = [match["password"]] if (match := PASSWORD_IN_URL.match(url)) else []
    found += _SECRET_PARAMETER.findall(unquote(url))
    if not all(map(VARIABLE.fullmatch, found)):
        raise ValueError("it holds a secret. Write ${NAME} there, and set NAME in the environment")
    return url


Address = Annotated[str, AfterValidator(_no_secret)]


class SourceSettings(Settings):
    """A source that each update pulls into `inbox/INBOX/NAME/`."""

    url: Address = ""
    """A SQLAlchemy or an fsspec address, or open-meteo. `${VARIABLE}` is read from the environment,
    and a password or key from RIMEWATCH_SOURCE_<NAME>_SECRET."""
    inbox: Inbox = "scada"
    """What it holds. From Open-Meteo: weather or forecasts."""
    table: str | None = None
    """A database's table or view, as NAME or SCHEMA.NAME."""
    query: str | None = None
    """A SELECT, in the place of a table."""
    time_column: str | None = None
    """By which its rows are fetched. Unset: by its name or its type."""
    since: date | None = None
    """The first day to pull. Unset: a database's first, and for Open-Meteo the site's."""
    look_back_hours: float = Field(72, ge=0, le=24 * 366)
    """Each pull fetches this much before the newest row again, for late and corrected rows."""
    check_days: int = Field(400, ge=0)
    """Each night compares the counts and sums of so many days, and fetches what differs."""
    dropped_columns: tuple[str, ...] = ()
    """Columns that a database may lack from now on. Any other that goes stops its pulls."""
    every_minutes: float | None = Field(None, ge=0)
    """The least time between pulls. Unset: none; for Open-Meteo 60, and 180 for its forecasts."""
    timeout_seconds: float = Field(60, gt=0, le=86_400)
    """A source that does not answer for this long is left until the next run."""
    pattern: str = "*"
    """Of files: the ones to pull, by their path under the address."""
    options: dict[str, bool | int | str] = Field(default_factory=dict)
    """Of files: what fsspec needs beyond the address, such as endpoint_url."""
    base_url: Address | None = None
    """Of Open-Meteo: a server of your own."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Of Open-Meteo. Unset: the middle of the turbines."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """The same."""

    @property
    def _is_database(self) -> bool:
        scheme = self.url.partition(":")[0].partition("+")[0]
        return bool(self.table or self.query) or scheme in _DATABASES

    @property
    def _is_store(self) -> bool:
        return self.url != OPEN_METEO and not self._is_database

    @field_validator("options")
    @classmethod
    def _no_secret_option(cls, options: dict[str, bool | int | str]) -> dict[str, bool | int | str]:
        for name, value in options.items():
            if re.search(rf"(?:{_SECRET_NAME})$", name) and not VARIABLE.fullmatch(str(value)):
                raise ValueError(f"{name} is a secret. Write ${{NAME}}, and set that variable")
        return options

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if not self.url:
            raise ValueError("a source needs a url")
        if self.table and self.query:
            raise ValueError("give a table or a query, not both")
        if self.url == OPEN_METEO and self.inbox not in ("weather", "forecasts"):
            raise ValueError('Open-Meteo needs inbox = "weather" or "forecasts"')
        return self


class PublishSettings(Settings):
    """A PostgreSQL database that gets the report tables too. It needs the extra `postgres`."""

    url: Address | None = None
    """As postgresql://user@host/database. The password is read from RIMEWATCH_PUBLISH_SECRET."""
    schema_name: str = Field("rimewatch", min_length=1, max_length=63)
    """Many sites can share it."""
    site: str | None = None
    """This site's value in each table's column `site`. Unset: the name of its folder."""
