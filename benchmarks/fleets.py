"""Simulated fleets for the benchmarks."""

import os
import time
from itertools import product
from pathlib import Path

import duckdb
import pandas as pd

from rimewatch.settings import parse_settings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.site import Site
from rimewatch.site.create import create_site

TURBINES = 100
FARM = 10
#: The new days are in spring: some rows are warm enough for the reference, and some could be iced.
NEW_DAY = pd.Timestamp("2025-04-15", tz="UTC")
#: Columns that hold a number which each copy of a fleet needs for itself.
NUMBERED = {"version", "reference_version", "model_version", "activation_id"}
COPIED = """scada turbines cursors versions activations reference_bins curve_changes intervals
    events doubtful alarms daily probabilities""".split()


def write(rows: pd.DataFrame, path: Path) -> None:
    rows.assign(timestamp=rows["timestamp"].dt.tz_localize(None)).to_csv(path, index=False)
    os.utime(path, (time.time() - 60,) * 2)


def make_site(folder: Path) -> tuple[Site, pd.DataFrame]:
    """A site with its history in the inbox, and the three days that follow."""
    given = {"defaults": {"rated_kw": 3000, "elevation_m": 400}, "input": {"timezone": "UTC"}}
    site = create_site(folder, parse_settings(given, "benchmark"), {})
    start = f"{NEW_DAY - pd.Timedelta(days=365):%F}"
    later = []
    for seed in range(TURBINES // FARM):
        farm = simulate_farm(FarmSettings(FARM, start, 365 + 3, seed)).scada
        named = farm.assign(turbine_id=f"F{seed}" + farm["turbine_id"])
        for name, rows in named.groupby("turbine_id"):
            write(rows[rows["timestamp"] < NEW_DAY], site.inbox("scada") / f"{name}.csv")
            later.append(rows[rows["timestamp"] >= NEW_DAY])
    return site, pd.concat(later)


def lengthen_history(site: Site) -> None:
    """Copy the first year's rows and results into each of the nine years before it."""
    moved = {
        "scada": ["timestamp"],
        "intervals": ["timestamp"],
        "daily": ["day"],
        "events": ["start_utc", "end_utc"],
        "alarms": ["raised_utc", "cleared_utc"],
    }
    with duckdb.connect(site.warehouse_path) as warehouse:
        for (table, times), years in product(moved.items(), range(1, 10)):
            earlier = ", ".join(f"{name} - INTERVAL {365 * years} DAY AS {name}" for name in times)
            warehouse.execute(
                f"INSERT INTO {table} SELECT * REPLACE ({earlier}) FROM {table} "
                f"WHERE {times[0]} >= ? AND {times[0]} < ?",
                [(NEW_DAY - pd.Timedelta(days=365)).date(), NEW_DAY.date()],
            )
        warehouse.execute(f"UPDATE turbines SET first_utc = first_utc - INTERVAL {365 * 9} DAY")


def widen_fleet(site: Site, later: pd.DataFrame) -> pd.DataFrame:
    """Copy every turbine, with its year, models and results, nine times. Returns their new days.

    Turbine F0T01 becomes G0T01, H0T01 and so on.
    """
    letters = "GHIJKLMNO"
    with duckdb.connect(site.warehouse_path) as warehouse:
        for table, (copy, letter) in product(COPIED, enumerate(letters, start=1)):
            changed = [
                change
                for column in warehouse.table(table).columns
                if (change := _in_copy(table, column, copy, letter))
            ]
            warehouse.execute(
                f"INSERT INTO {table} SELECT * REPLACE ({', '.join(changed)}) FROM {table} "
                "WHERE starts_with(turbine_id, 'F')"
            )
    copies = [later.assign(turbine_id=letter + later["turbine_id"].str[1:]) for letter in letters]
    return pd.concat([later, *copies])


def _in_copy(table: str, column: str, copy: int, letter: str) -> str | None:
    if column in ("turbine_id", "state"):
        return rf"regexp_replace({column}, 'F(\dT\d\d)', '{letter}\1', 'g') AS {column}"
    if column in ("alarm_id", "event_id"):
        return f"'{letter}' || {column} AS {column}"
    # All turbines share one TIGER model.
    if column == "model_version" and table in ("probabilities", "alarms"):
        tiger = "SELECT version FROM versions WHERE model = 'tiger'"
        return f"{column} + if({column} IN ({tiger}), 0, {copy} * 1000) AS {column}"
    return f"{column} + {copy} * 1000 AS {column}" if column in NUMBERED else None


def make_long_site(folder: Path, turbines: int, years: int) -> Site:
    """Turbines on a grid, with years of history in the inbox that end now."""
    places = {
        f"T{number + 1:02d}": {"x_m": 500 * (number % 5), "y_m": 700 * (number // 5)}
        for number in range(turbines)
    }
    given = {
        "defaults": {"rated_kw": 3000, "elevation_m": 400},
        "input": {"timezone": "UTC"},
        "losses": {"price_per_mwh": 60},
        "turbines": places,
    }
    site = create_site(folder, parse_settings(given, "benchmark"), {})
    now = pd.Timestamp.now("UTC")
    days = 365 * years
    start = f"{now - pd.Timedelta(days=days - 1):%F}"
    scada = simulate_farm(FarmSettings(turbines, start, days)).scada
    for name, rows in scada[scada["timestamp"] < now].groupby("turbine_id"):
        rows.to_parquet(site.inbox("scada") / f"{name}.parquet", index=False)
    return site
