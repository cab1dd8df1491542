"""A site's report tables as frames, for a notebook."""

from html import escape
from pathlib import Path

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.site import Site
from warehouse._db.declare import quoted
from warehouse._db.reading import open_reports
from warehouse._reports.published import table_sizes


class SiteReports:
    """Each table is read when it is asked for, as the latest run left it. No run is held up."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._sizes()

    def _sizes(self) -> dict[str, int]:
        with open_reports(self._site) as reports:
            return table_sizes(reports)

    @property
    def tables(self) -> list[str]:
        return list(self._sizes())

    def table(self, name: str) -> pd.DataFrame:
        """Also ``site[name]`` and ``site.name``. Times are in UTC, and days are the site's."""
        with open_reports(self._site) as reports:
            if name not in (names := table_sizes(reports)):
                raise InputError(f"There is no table {name!r}. There are {', '.join(names)}.")
            found = reports.table(quoted(name))
            types = dict(zip(found.columns, map(str, found.types), strict=True))
            frame = found.df()
        for column in frame:
            if types[column] == "TIMESTAMP":
                frame[column] = frame[column].dt.tz_localize("UTC")
        return frame

    __getitem__ = table

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._sizes():
            raise AttributeError(f"The site has no table {name!r}. `.tables` lists them.")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<{self._site.settings.name}: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        sizes = pd.Series(self._sizes(), name="rows").to_frame()
        return f"<h4>{escape(self._site.settings.name)}</h4>{sizes.to_html()}"


def open_site(path: str | Path) -> SiteReports:
    """The report tables of the site in this folder."""
    return SiteReports(Site.open(path))
