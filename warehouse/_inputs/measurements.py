"""Store and read the checked SCADA and weather rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from rimewatch.fields import measured_in
from rimewatch.fields._frames.columns import Columns
from rimewatch.fields._frames.contracts import WEATHER
from rimewatch.pipeline._steps.prepare import WEATHER_MAX_AGE_HOURS, Records
from rimewatch.quality.batch import CONTEXT_HOURS
from rimewatch.quality.split import ROW_KEY, merge_rows
from rimewatch.reference.neighbours import MOST_NEIGHBOURS
from warehouse._db.declare import quoted, sql_type
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._db.tables import Scada, Weather
from warehouse._inputs.entries import read_entries
from warehouse._inputs.prices import read_prices
from warehouse._inputs.stretches import Stretch, read_stretches, stored_frame
from warehouse._results import changes

_WEATHER_AGE = pd.Timedelta(hours=WEATHER_MAX_AGE_HOURS)
_OF_NEIGHBOUR = ("timestamp", "wind_speed_ms", "power_kw", "temperature_c")
_LONG_S = 1000 * 86_400
LATEST = pd.Timestamp("2200", tz="UTC")


def stored_around(warehouse: Warehouse, frames: Sequence[pd.DataFrame]) -> pd.DataFrame | None:
    """The stored rows that these frames overlap, and the days before them."""
    return stored_within(warehouse, stretches_around(frames))


def stretches_around(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """By turbine, the time that these frames cover, and the days before it."""
    stamps = pd.concat([frame[ROW_KEY] for frame in frames]).groupby("turbine_id")["timestamp"]
    stretches = stamps.agg(start_utc="min", end_utc="max").reset_index()
    stretches["start_utc"] -= pd.Timedelta(hours=CONTEXT_HOURS)
    return stretches


def stored_within(warehouse: Warehouse, stretches: pd.DataFrame) -> pd.DataFrame | None:
    with warehouse.offering(stretches):
        stretches = warehouse.frame(
            "SELECT offered.* FROM offered JOIN turbines USING (turbine_id) "
            "WHERE start_utc <= last_utc AND end_utc >= first_utc"
        )
    if stretches.empty:
        return None
    start, end = stretches["start_utc"].min(), stretches["end_utc"].max()
    with warehouse.offering(stretches):
        stored = warehouse.frame(sql("scada_around"), start=start, end=end)
    return stored.dropna(axis="columns", how="all") if len(stored) else None


def store_scada(run: Run, frames: Sequence[pd.DataFrame], stored: pd.DataFrame | None) -> None:
    """Merge checked rows into ``stored``. A row that says nothing new is left as it is."""
    warehouse = run.warehouse
    rows = merge_rows(frames if stored is None else [stored, *frames])
    if stored is not None:
        rows = rows[_differs(rows, stored)]
    if rows.empty:
        return
    for field in measured_in(rows.columns):
        if field.name not in Scada.model_fields:
            warehouse.execute(
                f"ALTER TABLE scada ADD COLUMN IF NOT EXISTS {quoted(field.name)} "
                f"{sql_type(field.name)}"
            )
    if stored is not None:
        with warehouse.offering(rows[ROW_KEY]):
            warehouse.execute(
                "DELETE FROM scada USING offered WHERE scada.turbine_id = offered.turbine_id "
                "AND scada.timestamp = offered.timestamp AND scada.timestamp >= $start",
                start=rows["timestamp"].min(),
            )
    warehouse.append(Scada, rows)
    changes.record_rows(run, rows[[*ROW_KEY, "file_id"]])


def _differs(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    before = rows[ROW_KEY].merge(stored, how="left", on=ROW_KEY).reindex(columns=rows.columns)
    differs = pd.Series(False, index=rows.index)
    for name in rows.columns.difference([*ROW_KEY, "file_id"]):
        both = rows[name].notna() & before[name].notna()
        differs |= rows[name].notna() != before[name].notna()
        if both.any():
            differs[both] |= (rows[name][both] != before[name][both]).astype(bool)
    return differs


def store_weather(run: Run, readings: pd.DataFrame, file_id: int) -> None:
    """Add readings; they replace stored ones at the same times, in the columns that they fill."""
    warehouse = run.warehouse
    with warehouse.offering(readings.reindex(columns=["timestamp", *WEATHER.optional])):
        new = warehouse.frame(sql("new_weather"))
    if new.empty:
        return
    warehouse.replace(Weather, new, file_id=file_id)
    start, end = new["timestamp"].min(), new["timestamp"].max() + _WEATHER_AGE
    changes.record_everywhere(run, "weather data", start, end)


def has_weather(warehouse: Warehouse) -> bool:
    """Whether a weather file gives temperature."""
    found = warehouse.value("SELECT 1 FROM weather WHERE temperature_c IS NOT NULL LIMIT 1")
    return found is not None


def read_all_records(warehouse: Warehouse, stretches: Sequence[Stretch]) -> list[Records]:
    """What is stored about each stretch, with ``Columns`` for its rows."""
    found = read_stretches(warehouse, "scada", _columns_for(warehouse, stretches), stretches)
    surroundings = _Surroundings(warehouse)
    return [
        surroundings.of(stretch, _without_empty_columns(rows))
        for stretch, rows in zip(stretches, found, strict=True)
    ]


def _columns_for(warehouse: Warehouse, stretches: Sequence[Stretch]) -> str:
    """As SQL. Most columns are empty, and over long stretches it pays to find out which."""
    if sum(end.timestamp() - start.timestamp() for _, start, end in stretches) < _LONG_S:
        return "own.* EXCLUDE (turbine_id, file_id)"
    names, starts, ends = zip(*stretches, strict=True)
    (counts,) = warehouse.arrow(
        "SELECT count(COLUMNS(* EXCLUDE (turbine_id, file_id))) FROM scada "
        "WHERE timestamp >= $start AND timestamp < $end AND turbine_id BETWEEN $low AND $high",
        start=min(starts),
        end=max(ends),
        low=min(names),
        high=max(names),
    ).to_pylist()
    always = ("interval_s", *_OF_NEIGHBOUR)
    return ", ".join(quoted(name) for name, count in counts.items() if count or name in always)


def in_frames(records: Records) -> Records:
    """For a job that learns from years of rows, and does so with pandas."""
    return replace(records, scada=stored_frame(records.scada))


def _without_empty_columns(rows: Columns) -> Columns:
    if rows.empty:
        return rows
    return rows.filter(name for name in rows.columns if not pd.isna(rows[name]).all())


class _Surroundings:
    """The weather, logs, reviews and prices. What turbines share is read once."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        ((self._has_weather, self._has_logs, self._has_prices, reviewed),) = warehouse.execute(
            "SELECT EXISTS (FROM weather), EXISTS (FROM entries), EXISTS (FROM prices), "
            "(SELECT list(DISTINCT turbine_id) FROM reviews)"
        ).fetchall()
        self._reviewed = set(reviewed or ())
        self._weather = cache(partial(_read_weather, warehouse))
        self._prices = cache(partial(read_prices, warehouse))

    def of(self, stretch: Stretch, scada: pd.DataFrame) -> Records:
        turbine_id, start, end = stretch
        records = Records(scada)
        if self._has_weather:
            records.weather = self._weather(start, end)
        if self._has_logs:
            records.entries = read_entries(self._warehouse, turbine_id, start, end)
        if self._has_prices:
            records.prices = self._prices(start, end)
        if turbine_id in self._reviewed:
            records.reviews = self._warehouse.frame(
                "FROM reviews WHERE turbine_id = $id ORDER BY review_id", id=turbine_id
            )
        return records


def _read_weather(warehouse: Warehouse, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    return warehouse.frame(
        "SELECT * EXCLUDE (file_id) FROM weather WHERE timestamp >= $start AND timestamp < $end "
        "ORDER BY timestamp",
        start=start - _WEATHER_AGE,
        end=end,
    )


class Neighbours:
    """Reads other turbines' wind, power and temperature. Turbines are worked on in order, and
    share neighbours."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._latest: dict[Stretch, Columns] = {}

    def between(
        self, names: Iterable[str], start: pd.Timestamp, end: pd.Timestamp = LATEST
    ) -> dict[str, pd.DataFrame]:
        """As frames, from the start of the day of ``start`` to just before ``end``."""
        (found,) = self.between_all([(list(names), start.floor("D"), end)], {})
        return {name: stored_frame(rows) for name, rows in found.items()}

    def between_all(
        self,
        requests: Sequence[tuple[Sequence[str], pd.Timestamp, pd.Timestamp]],
        at_hand: Mapping[Stretch, Columns],
    ) -> list[dict[str, Columns]]:
        """Many turbines' neighbours at once. Rows ``at_hand`` are not read again."""
        current_name = self._warehouse.site.settings._current_name
        stretches = [
            {name: (current_name(name), start, end) for name in names}
            for names, start, end in requests
        ]
        wanted = {stretch for own in stretches for stretch in own.values()}
        known = self._latest | {
            stretch: Columns({name: rows.get(name, np.nan) for name in _OF_NEIGHBOUR}, len(rows))
            for stretch, rows in at_hand.items()
        }
        missing = sorted(wanted - known.keys())
        found = read_stretches(self._warehouse, "scada", ", ".join(_OF_NEIGHBOUR), missing)
        known |= dict(zip(missing, found, strict=True))
        spare = [stretch for stretch in self._latest if stretch not in wanted][-MOST_NEIGHBOURS:]
        self._latest = {stretch: known[stretch] for stretch in (*spare, *sorted(wanted))}
        return [{name: known[stretch] for name, stretch in own.items()} for own in stretches]
