"""Compare the heated turbines with their neighbours over the whole history, and keep the days.

Only the warehouse has the rows, and a run holds that. So the nightly run and the command leave the
days in a small file, from which the pages answer for any period.
"""

from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol
from uuid import uuid4

import duckdb
import numpy as np
import pandas as pd

from rimewatch import __version__
from rimewatch._heating.days import heating_days
from rimewatch._heating.sides import Side, heated_since, side_of, stated_day
from rimewatch.operating_state._logs.logbook import by_turbine
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.settings import SiteSettings
from rimewatch.settings._groups.heating import HeatingSettings
from rimewatch.site import Site
from warehouse._db.reading import peek_if_free, peek_warehouse
from warehouse._db.statements import sql

_OF_VERDICTS = "expected_kw ice anemometer_ice cause wind_source possible_kwh".split()
#: A small farm's turbines are then read only once.
_SIDES_IN_MEMORY = 8


class _Execute(Protocol):
    def __call__(self, query: str, **values: Any) -> duckdb.DuckDBPyConnection: ...


def kept_path(site: Site) -> Path:
    return site.folder / ".heating.parquet"


def renew_days(site: Site, execute: _Execute) -> pd.DataFrame:
    """Read and keep them. Their ``attrs`` say when that was."""
    days = _read_days(site.settings, execute)
    draft = kept_path(site).with_suffix(f".{uuid4().hex}.part")
    # Who may only read the site still gets an answer.
    with suppress(OSError):
        try:
            days.to_parquet(draft)
            draft.replace(kept_path(site))
        finally:
            draft.unlink(missing_ok=True)
    return days


def fresh_days(site: Site, stated: HeatingSettings) -> pd.DataFrame:
    """Waits for a run to end. Days that rest on a command's own options are not kept."""
    with peek_warehouse(site) as connection:
        if stated.heater_kw == site.settings.heating.heater_kw:
            return renew_days(site, _through(connection))
        settings = site.settings.model_copy(update={"heating": stated})
        return _read_days(settings, _through(connection))


def days_at_hand(site: Site, fresh: bool) -> pd.DataFrame | None:
    """Fresh ones if they are wanted or none are kept, and the warehouse is free. It never waits."""
    kept = _kept(site)
    if kept is not None and not fresh:
        return kept
    found = peek_if_free(site, lambda connection: renew_days(site, _through(connection)))
    return kept if found is None else found


def _kept(site: Site) -> pd.DataFrame | None:
    with suppress(OSError, ValueError):
        days = pd.read_parquet(kept_path(site))
        if days.attrs.get("version") == __version__:
            return days
    return None


def _through(connection: duckdb.DuckDBPyConnection) -> _Execute:
    return lambda query, **values: connection.execute(query, values)


def _read_days(settings: SiteSettings, execute: _Execute) -> pd.DataFrame:
    days = _compare(settings, execute)
    days.attrs = {"made_utc": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", "version": __version__}
    return days


def _compare(settings: SiteSettings, execute: _Execute) -> pd.DataFrame:
    method = settings.detection.method

    def frame(query: str, **values: Any) -> pd.DataFrame:
        found = execute(query, **values).to_arrow_table().to_pandas()
        times = found.select_dtypes("datetime")
        return found.assign(**{name: times[name].dt.tz_localize("UTC") for name in times})

    signs = dict(execute(sql("maybe_heated"), method=method).fetchall())
    flagged = execute("SELECT DISTINCT turbine_id FROM scada WHERE heating_on").fetchall()
    wanted = [name for name in signs if signs[name] or stated_day(name, settings)]
    wanted += [name for (name,) in flagged if name in signs]
    if not wanted:
        return pd.DataFrame({"turbine_id": []})
    entries = by_turbine(frame("FROM entries ORDER BY start_utc, file_id, line"), signs.keys())[0]
    weather = frame("FROM weather ORDER BY timestamp")

    @lru_cache(_SIDES_IN_MEMORY)
    def side(name: str) -> Side:
        rows = frame(sql("heating_rows"), id=name, method=method)
        records = Records(rows.drop(columns=_OF_VERDICTS), weather, entries=entries.get(name))
        return side_of(name, rows, prepare(records, settings), settings)

    since = {
        name: heated_since(name, side(name), settings) if name in wanted else np.inf
        for name in signs
    }
    return heating_days(side, since, settings, frame("FROM prices ORDER BY timestamp"))
