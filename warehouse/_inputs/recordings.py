"""The catalogue of recordings, their samples as Parquet, and their features."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rimewatch.operating_state.curtailment import IDLE_SHARE
from rimewatch.pipeline._steps.prepare import WEATHER_MAX_AGE_HOURS
from rimewatch.recordings.recording import Recording
from rimewatch.site import Site
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._db.tables import RECORDING_RESULTS, Alarm, RecordingEntry, RecordingFeature
from warehouse._results import changes

#: The regime of a recording for whose time SCADA says nothing.
ANY_REGIME = "any"
#: Every table that holds anything of a recording.
OF_RECORDING = (*RECORDING_RESULTS, RecordingFeature, RecordingEntry)
_RPM_BAND, _STANDING_RPM = 3, 1.5


def write_waveform(site: Site, name: str, recording: Recording) -> str:
    """Store the samples whole or not at all, and return their path within the site."""
    import pyarrow.parquet as pq

    path = site.folder / "waveforms" / f"{name}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    time_s = np.arange(recording.samples.shape[1]) / recording.rate_hz
    table = pa.table([time_s, *recording.samples], names=["time_s", *recording.channels])
    with path.with_suffix(".part").open("wb") as draft:
        pq.write_table(
            table, draft, use_dictionary=False, use_byte_stream_split=True, write_statistics=False
        )
        draft.flush()
        os.fsync(draft.fileno())
    path.with_suffix(".part").replace(path)
    return path.relative_to(site.folder).as_posix()


def read_waveform(site: Site, row: Any) -> Recording:
    """The samples of a row of the catalogue."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(site.folder / row.waveform_path) as file:
        table = file.read()
    samples = np.array([column.to_numpy() for column in table.columns[1:]])
    return Recording(
        row.recording_name,
        table.column_names[1:],
        samples,
        row.rate_hz,
        row.start_utc,
        json.loads(row.details),
    )


def conditions_at(
    run: Run, turbine_id: str, time: pd.Timestamp, details: Mapping[str, Any]
) -> dict[str, Any]:
    """Temperature, wind, rotor speed and regime. What the sidecar says wins over SCADA."""
    found = run.warehouse.execute(
        sql("conditions_at"), id=turbine_id, time=time, age=WEATHER_MAX_AGE_HOURS
    ).fetchone()
    assert found is not None
    temperature_c, rpm, power_kw, wind_ms = found
    rpm = details.get("rotor_speed_rpm", rpm)
    return {
        "temperature_c": details.get("temperature_c", temperature_c),
        "wind_speed_ms": details.get("wind_speed_ms", wind_ms),
        "rotor_speed_rpm": rpm,
        "regime": _regime(rpm, power_kw, run.settings.turbine(turbine_id).rated_kw),
    }


def _regime(rpm: float | None, power_kw: float | None, rated_kw: float | None) -> str:
    if rpm is not None:
        low = math.floor(rpm / _RPM_BAND) * _RPM_BAND
        return "standstill" if rpm < _STANDING_RPM else f"{low}-{low + _RPM_BAND} rpm"
    if power_kw is None:
        return ANY_REGIME
    if power_kw / (rated_kw or 1) <= IDLE_SHARE:
        return "standstill"
    if not rated_kw:
        return "running"
    return "low load" if power_kw / rated_kw < 0.4 else "high load"


def follow_late_conditions(run: Run) -> None:
    """Look again at the recordings whose SCADA or weather data has changed; those are judged
    anew."""
    warehouse = run.warehouse
    if not warehouse.value("SELECT 1 FROM recordings LIMIT 1"):
        return
    backlog = changes.Backlog(warehouse, "recordings")
    if backlog.changes.empty:
        return
    with warehouse.offering(backlog.changes):
        touched = warehouse.frame(
            "SELECT recording_id, turbine_id, start_utc, details FROM recordings AS r "
            "WHERE EXISTS (FROM offered AS o WHERE o.turbine_id = r.turbine_id "
            "AND r.start_utc BETWEEN o.start_utc AND o.end_utc + INTERVAL 1 HOUR)"
        )
    for row in touched.itertuples():
        entry = warehouse.session.get(RecordingEntry, int(row.recording_id))
        found = conditions_at(run, row.turbine_id, row.start_utc, json.loads(row.details))
        if entry and any(getattr(entry, name) != value for name, value in found.items()):
            entry.sqlmodel_update(found)
            drop_results(warehouse, [entry.recording_id])
    for turbine_id in set(backlog.changes["turbine_id"]) & backlog.spans.keys():
        backlog.done(turbine_id, "")
    warehouse.commit()


def drop_results(
    warehouse: Warehouse, ids: Iterable[int], tables: Iterable[Any] = RECORDING_RESULTS
) -> None:
    numbers = [int(number) for number in ids]
    for table in tables if numbers else ():
        warehouse.execute(
            f"DELETE FROM {table.__tablename__} WHERE recording_id IN (SELECT unnest($ids))",
            ids=numbers,
        )


def store_recordings(run: Run, entries: pd.DataFrame, features: pd.DataFrame) -> None:
    """A recording replaces any of the same turbine, blade and start, those of its own file,
    and a run with no time of its own that has its name."""
    warehouse = run.warehouse
    with warehouse.offering(
        entries[["inbox", "turbine_id", "blade", "start_utc", "file_id", "recording_name"]]
    ):
        old = warehouse.execute(
            "SELECT recording_id FROM recordings SEMI JOIN offered USING (inbox, turbine_id, "
            "blade, start_utc) "
            "UNION SELECT recording_id FROM recordings SEMI JOIN offered USING (file_id) "
            "UNION SELECT recording_id FROM recordings SEMI JOIN offered USING (inbox, "
            "recording_name) WHERE inbox = 'loads' AND details LIKE '%\"undated\": true%'"
        ).fetchall()
    drop_results(warehouse, [number for (number,) in old], OF_RECORDING)
    kept = entries.drop_duplicates(["inbox", "turbine_id", "blade", "start_utc"], keep="last")
    warehouse.append(RecordingEntry, kept)
    if len(features):
        warehouse.append(
            RecordingFeature, features[features["recording_id"].isin(kept["recording_id"])]
        )


def read_features(warehouse: Warehouse, ids: Iterable[int]) -> dict[int, dict[str, np.ndarray]]:
    """By recording and family: windows by features."""
    numbers = [int(number) for number in ids]
    found = warehouse.arrow(
        "SELECT recording_id, family, windows, feature_values FROM recording_features "
        "WHERE recording_id >= $low AND recording_id IN (SELECT unnest($ids::BIGINT[]))",
        ids=numbers,
        low=min(numbers, default=0),
    )
    features: dict[int, dict[str, np.ndarray]] = {number: {} for number in numbers}
    for number, family, windows, cell in zip(
        *(found[n].to_pylist() for n in range(3)), found[3], strict=True
    ):
        features[number][family] = cell.values.to_numpy(zero_copy_only=False).reshape(windows, -1)
    return features


def replace_alarms(run: Run, turbine_id: str, source: str, alarms: pd.DataFrame) -> None:
    run.warehouse.execute(
        "DELETE FROM alarms WHERE turbine_id = $id AND source = $source",
        id=turbine_id,
        source=source,
    )
    run.warehouse.append(Alarm, alarms, turbine_id=turbine_id, run_id=run.run_id)
