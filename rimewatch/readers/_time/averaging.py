"""Average data that is faster than ten minutes."""

import numpy as np
import pandas as pd

from rimewatch._reading.reading import Reading, all_unreadable
from rimewatch.fields import measured_in
from rimewatch.operating_state._rating.power_scale import physical_range
from rimewatch.readers._time.grid import DEFAULT_INTERVAL_S

_KEY = ["turbine_id", "timestamp"]
#: A mean of less than this share of its interval is not the interval's.
_MIN_SHARE = 0.3


def average_fast_rows(reading: Reading) -> Reading:
    """Directions are averaged round the circle, and precipitation is added up. A flag, or an
    unusual status, holds if it ever did."""
    frame = reading.frame
    is_fast = frame["interval_s"] < DEFAULT_INTERVAL_S
    if not is_fast.any():
        return reading
    fields = measured_in(frame.columns)
    fast = frame[is_fast].drop_duplicates([*_KEY, *(field.name for field in fields)])
    held = [reading.unreadable]
    for field in fields:
        if field.low is not None:
            # Once it is in a mean, no later check would see it.
            low, high = physical_range(field, fast[field.name])
            wild = (fast[field.name] < low) | (fast[field.name] > high)
            if wild.mean() < 0.5:
                held.append(
                    _held(fast[wild], field.name, f"{field.name} is outside its physical range")
                )
                fast[field.name] = fast[field.name].mask(wild)
    keys = [fast["turbine_id"], fast["timestamp"].dt.floor(f"{DEFAULT_INTERVAL_S}s")]
    groups = fast.groupby(keys, sort=False)
    means = pd.DataFrame({"interval_s": DEFAULT_INTERVAL_S, "line": groups["line"].min()})
    for field in fields:
        column = fast[field.name]
        if field.name == "wind_direction_deg":
            angle = np.radians(column)
            east, north = (
                part.groupby(keys, sort=False).mean() for part in (np.sin(angle), np.cos(angle))
            )
            means[field.name] = np.degrees(np.arctan2(east, north)).round(6) % 360
        elif field.name == "precipitation_mm":
            means[field.name] = groups[field.name].sum(min_count=1)
        elif field.type == "text":
            ranked = column.value_counts().index
            rarest = (
                column.map({text: rank for rank, text in enumerate(ranked)})
                .groupby(keys, sort=False)
                .max()
            )
            means[field.name] = rarest.map(dict(enumerate(ranked))).astype("str")
        else:
            means[field.name] = groups[field.name].agg("max" if field.type == "bool" else "mean")
    enough = (groups["interval_s"].sum() >= _MIN_SHARE * DEFAULT_INTERVAL_S).to_numpy()
    enough = enough | ~enough.any()
    means = means.reset_index()
    held.append(_held(means[~enough], "timestamp", "too few samples for a 10-minute mean"))
    reading.frame = pd.concat([frame[~is_fast], means[enough]], ignore_index=True)[frame.columns]
    reading.unreadable = all_unreadable(held)
    reading.notes.append("Faster rows were averaged to 10 minutes.")
    return reading


def _held(rows: pd.DataFrame, field: str, reason: str) -> pd.DataFrame:
    return rows[["line", *_KEY]].assign(field=field, value=rows[field].astype(str), reason=reason)
