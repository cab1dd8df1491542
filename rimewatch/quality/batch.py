"""Put files together as one batch, with the derived columns that the checks bound."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rimewatch.fields import measured_in
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.operating_state._rating.power_scale import unstated_ceiling_kw
from rimewatch.operating_state._rating.rated import estimate_rated_kw
from rimewatch.quality._context.scale import KnownCurve, thousandfold_low, usual_curve
from rimewatch.quality.checks import COARSE_THERMOMETER_FACTOR, ESSENTIAL, FROZEN_HOURS
from rimewatch.series import held_s, seconds, values
from rimewatch.settings import SiteSettings

#: Stored rows this far before a batch are enough to see a sensor freeze across files.
CONTEXT_HOURS = max(FROZEN_HOURS.values()) * COARSE_THERMOMETER_FACTOR + 6


def assemble(
    frames: Sequence[pd.DataFrame],
    settings: SiteSettings,
    stored: pd.DataFrame | None,
    has_weather: bool,
    curves: Mapping[str, KnownCurve] | None = None,
) -> pd.DataFrame:
    """One frame of all the files' rows. ``file`` is the position of a row's file in ``frames``.

    ``stored`` holds the rows already kept for the same turbines, from ``CONTEXT_HOURS`` earlier.
    """
    batch = pd.concat(frames, ignore_index=True)
    batch["file"] = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    _mark_duplicates(batch)
    earlier = {} if stored is None else dict(iter(stored.groupby("turbine_id")))
    names = [
        "power_per_ceiling",
        "power_per_rated",
        "power_in_mw",
        *(f"{name}_still_h" for name in FROZEN_HOURS),
    ]
    derived = {name: np.full(len(batch), np.nan) for name in names}
    derived |= {f"lacks_{name}": np.zeros(len(batch), dtype=np.int8) for name in ESSENTIAL}
    for turbine_id, positions in batch.groupby("turbine_id").indices.items():
        rows, before = batch.iloc[positions], earlier.get(turbine_id)
        stated_kw = settings.turbine(turbine_id).rated_kw
        if stated_kw is None:
            power = values(rows, "power_kw")
            earlier_kw = () if before is None else values(before, "power_kw")
            ceiling_kw = unstated_ceiling_kw(np.append(power, earlier_kw))
            derived["power_per_ceiling"][positions] = power / ceiling_kw
        rated_kw = stated_kw or estimate_rated_kw(rows)
        derived["power_per_rated"][positions] = values(rows, "power_kw") / (rated_kw or np.nan)
        curve = (curves or {}).get(turbine_id) or (usual_curve(stated_kw) if stated_kw else None)
        if curve:
            derived["power_in_mw"][positions] = _in_megawatts(rows, curve)
        still = {name: _still_hours(rows, before, name) for name in FROZEN_HOURS}
        producing = values(rows, "power_kw") > 0
        still["power_kw"] = np.minimum(still["power_kw"], still["wind_speed_ms"]) * producing
        for name, still_h in still.items():
            derived[f"{name}_still_h"][positions] = still_h
        for name in ESSENTIAL:
            if not (name == "temperature_c" and has_weather):
                has_column = np.array([name in frame for frame in frames])
                derived[f"lacks_{name}"][positions] = _lacks(rows, before, name, has_column)
    ahead = batch["timestamp"] - pd.Timestamp.now("UTC")
    derived["hours_ahead"] = (ahead / pd.Timedelta(hours=1)).clip(lower=0).to_numpy()
    return batch.assign(**derived)


def _in_megawatts(rows: pd.DataFrame, curve: KnownCurve) -> np.ndarray:
    """1 or 0 for each row with a power. Each file is judged by itself."""
    found = 0 * values(rows, "power_kw")
    used = rows.filter(["wind_speed_ms", "power_kw", "rotor_speed_rpm"])
    time = seconds(rows["timestamp"])
    for own in rows.groupby("file").indices.values():
        ordered = own[np.argsort(time[own], kind="stable")]
        found[ordered] += thousandfold_low(used.iloc[ordered], curve)
    return found


def _mark_duplicates(batch: pd.DataFrame) -> None:
    key = ["file", "turbine_id", "timestamp"]
    repeated = batch.duplicated(key, keep="last").to_numpy()
    contradicted = np.zeros(len(batch), dtype=bool)
    if repeated.any():
        measured = [field.name for field in measured_in(batch.columns.difference(MOISTURE))]
        # An empty repeat must not displace a row that holds values.
        empty = batch[measured].isna().all(axis=1).to_numpy()
        ranked = batch.iloc[np.argsort(~empty, kind="stable")]
        repeated = ranked.duplicated(key, keep="last").sort_index().to_numpy()
        copy = ranked.duplicated(key + measured, keep="last").sort_index().to_numpy()
        contradicted = repeated & ~copy & ~empty
    batch["contradicted"] = contradicted.astype(np.int8)
    batch["repeated"] = (repeated & ~contradicted).astype(np.int8)


def _known(
    rows: pd.DataFrame, before: pd.DataFrame | None, name: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Time, value and length of every reading of a field, stored ones first."""
    time, value = seconds(rows["timestamp"]), values(rows, name)
    length = rows["interval_s"].to_numpy()
    if before is not None:
        stored = np.fmax(values(before, name), values(before, f"frozen_{name}"))
        time = np.concatenate([seconds(before["timestamp"]), time])
        value = np.concatenate([stored, value])
        length = np.concatenate([before["interval_s"].to_numpy(), length])
    known = ~np.isnan(value)
    return time[known], value[known], length[known]


def _still_hours(rows: pd.DataFrame, before: pd.DataFrame | None, name: str) -> np.ndarray:
    """How long each value has stood. It looks back only, so that file sizes change no result."""
    time, value, length = _known(rows, before, name)
    if not len(time):
        return np.full(len(rows), np.nan)
    time, newest = np.unique(time[::-1], return_index=True)
    value, length = value[::-1][newest], length[::-1][newest]
    same = np.concatenate([[False], value[1:] == value[:-1]])
    # With hourly rows, two or three equal readings are chance, so none counts for over 30 minutes.
    still_h = held_s(same, np.minimum(length, 1800)) / 3600
    if name == "temperature_c":
        still_h = np.where(value % 1 == 0, still_h / COARSE_THERMOMETER_FACTOR, still_h)
    at = np.searchsorted(time, seconds(rows["timestamp"])).clip(max=len(time) - 1)
    return np.where(values(rows, name) == value[at], still_h[at], np.nan)


def _lacks(
    rows: pd.DataFrame, before: pd.DataFrame | None, name: str, has_column: np.ndarray
) -> np.ndarray:
    """Rows of files without this column, unless other data has it within the file's span."""
    file = rows["file"].to_numpy()
    lacks = ~has_column[file]
    if lacks.any():
        supplied, time = _known(rows, before, name)[0], seconds(rows["timestamp"])
        for number in np.unique(file[lacks]):
            own = file == number
            if ((supplied >= time[own].min()) & (supplied <= time[own].max())).any():
                lacks[own] = False
    return lacks
