"""The rows behind the charts of a one-off analysis, which has no warehouse to ask."""

from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from rimewatch.pipeline.analysis import Analysis
from rimewatch.readers.inputs import Inputs
from rimewatch.reference.neighbours import candidates

_LEAST_MARGIN = pd.Timedelta(hours=12)
_KEYS = ["turbine_id", "timestamp"]
_OTHER_WINDS = ["mast_wind_ms", "reanalysis_wind_ms"]


@dataclass
class Surroundings:
    """What a result needs to show itself, beside its frames."""

    timezone: str = "UTC"
    neighbours: dict[str, list[str]] = field(default_factory=dict)
    bins: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each turbine's power bins of all directions."""
    measured: pd.DataFrame | None = None
    """The wind of every interval. A result's own frame has it only within events."""
    weather: pd.DataFrame | None = None
    cautions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, analysis: Analysis, inputs: Inputs) -> Self:
        turbines = {turbine.turbine_id: turbine for turbine in analysis.turbines}
        return cls(
            timezone=analysis.settings.timezone,
            neighbours=candidates(analysis.settings, turbines),
            bins={
                name: own.reference.bins.query("channel == 'power_kw' and sector_deg.isna()")
                for name, own in turbines.items()
                if own.reference
            },
            measured=inputs.scada[[*_KEYS, "wind_speed_ms"]],
            weather=inputs.weather,
            cautions=analysis.cautions,
        )

    def trace(self, intervals: pd.DataFrame, event: pd.Series) -> pd.DataFrame:
        """The rows of the event's turbine and its neighbours, with plain UTC times."""
        start, end = event["start_utc"], event["end_utc"]
        margin = max(_LEAST_MARGIN, (end - start) / 3)
        names = [event["turbine_id"], *self.neighbours.get(event["turbine_id"], [])]
        rows = intervals[intervals["timestamp"].between(start - margin, end + margin)]
        rows = rows[rows["turbine_id"].isin(names)]
        if self.measured is not None:
            rows = rows.drop(columns="wind_speed_ms").merge(self.measured, "left", on=_KEYS)
        winds = pd.DataFrame(columns=_OTHER_WINDS, dtype=float)
        if self.weather is not None and len(self.weather):
            by_time = self.weather.reindex(columns=["timestamp", *_OTHER_WINDS])
            winds = by_time.groupby("timestamp").first()
        return rows.assign(
            timestamp=rows["timestamp"].dt.tz_convert(None),
            **{name: winds[name].reindex(rows["timestamp"]).to_numpy() for name in _OTHER_WINDS},
        )


def curve_points(intervals: pd.DataFrame, turbine_id: str) -> pd.DataFrame:
    """At the wind that the loss rests on, since an iced anemometer reads too low."""
    own = intervals[intervals["turbine_id"] == turbine_id]
    wind_ms = own["used_wind_ms"].fillna(own["corrected_wind_ms"])
    return own[["power_kw", "ice"]].assign(corrected_wind_ms=wind_ms)
