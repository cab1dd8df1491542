"""The long-term answer of a site, and the daily icing index that it needs.

Only the warehouse has the weather, and a run holds that. So the index is kept as a small file,
which is renewed when the weather has gained a whole day or been corrected.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from rimewatch import __version__
from rimewatch._long_term.answer import Answer, long_term
from rimewatch._long_term.index import daily_index
from rimewatch._long_term.measured import measured_days
from rimewatch.errors import RimewatchError
from rimewatch.settings import fingerprint
from rimewatch.site import Site
from warehouse._db.reading import open_reports, peek_if_free
from warehouse._db.statements import sql

if TYPE_CHECKING:
    from warehouse._db.store import Warehouse

_FOLDER = ".climate"


def keep_index(warehouse: "Warehouse") -> None:
    site = warehouse.site
    key = repr(warehouse.execute(sql("weather_marks")).fetchall())
    path = (
        site.folder / _FOLDER / f"{fingerprint(key, site.settings.timezone, __version__)}.parquet"
    )
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        _index(site, lambda query: warehouse.execute(query).df()).to_parquet(
            path.with_suffix(".part")
        )
        path.with_suffix(".part").replace(path)
    for stale in set(path.parent.iterdir()) - {path}:
        stale.unlink(missing_ok=True)


def _index(site: Site, read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    return daily_index(read("FROM weather ORDER BY timestamp"), site.settings.timezone)


def _kept(folder: Path) -> pd.DataFrame | None:
    for path in (folder / _FOLDER).glob("*.parquet"):
        with suppress(OSError, ValueError):
            return pd.read_parquet(path)
    return None


def read_long_term(site: Site, days: pd.DataFrame | None = None) -> Answer:
    """``days`` are the rows of ``daily_terms``, if they are at hand."""
    index = _kept(site.folder)
    if index is None:
        index = peek_if_free(site, lambda warehouse: _index(site, lambda q: warehouse.sql(q).df()))
    if index is None:
        raise RimewatchError(
            "The weather cannot be read: a run or another program holds warehouse.duckdb, or it "
            "is missing. Try again when that has ended."
        )
    if days is None:
        with open_reports(site) as reports:
            days = reports.sql("FROM daily_terms ORDER BY turbine_id, day").df()
    return long_term(measured_days(days, site.settings), index, site.settings)


def long_term_or_need(site: Site, days: pd.DataFrame | None = None) -> Answer | str:
    """For a page or a report, which says what is missing and goes on."""
    try:
        return read_long_term(site, days)
    except RimewatchError as error:
        return str(error)
