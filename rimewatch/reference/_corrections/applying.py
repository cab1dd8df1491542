"""What moves a turbine's curve away from its bins: era, season, direction, hour and turbulence.

Each acts on the wind, as a log factor. That shifts the curve's slope and leaves its plateau, which
only an era can move. The bins themselves describe the newest era.
"""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from rimewatch.fields._frames.columns import Table
from rimewatch.reference._corrections.modes import Mode
from rimewatch.series import seconds, values

SECTORS = 12
HOUR_BLOCKS = 8
#: Bounds of the classes of turbulence: the mean step between intervals, as a share of the wind.
GUSTINESS = (0.035, 0.05, 0.07, 0.1)
#: Gustiness looks back over this many rows.
GUST_ROWS = 6
#: A change is dated to within about this.
_CHANGE_DOUBT_S = 3 * 86_400


@dataclass(frozen=True)
class Corrections:
    """Empty ones change nothing. Times are seconds since 1970."""

    changes: list[int] = field(default_factory=list)
    """When each era but the first began."""
    wind_logs: list[float] = field(default_factory=lambda: [0.0])
    power_factors: list[float] = field(default_factory=lambda: [1.0])
    """Both by era, against the newest."""
    season_times: list[int] = field(default_factory=list)
    season_logs: list[float] = field(default_factory=list)
    zones_ms: list[float] = field(default_factory=list)
    """The winds at the foot, middle and knee of the curve, at which the tables hold."""
    tables: dict[str, list[list[float]]] = field(default_factory=dict)
    """For each grouping of ``classes``, the log factor by class and zone."""
    modes: list[Mode] = field(default_factory=list)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Corrections":
        modes = [Mode(**mode) for mode in state.get("modes", [])]
        return replace(cls(**state), modes=modes)

    def to_state(self) -> dict[str, Any]:
        return asdict(self)

    def era(self, time: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.changes, time, side="right")

    def near_change(self, time: np.ndarray) -> np.ndarray:
        return self.era(time - _CHANGE_DOUBT_S) != self.era(time + _CHANGE_DOUBT_S)

    def power_factor(self, time: np.ndarray) -> np.ndarray:
        return np.array(self.power_factors)[self.era(time)]

    def season_log(self, time: np.ndarray) -> np.ndarray:
        """The newest level holds for all that comes after it."""
        if not self.season_times:
            return np.zeros(len(time))
        return np.interp(time, self.season_times, self.season_logs)

    def wind_log(self, rows: Table, wind: np.ndarray) -> np.ndarray:
        """The log of the factor from density-corrected wind to that of the bins."""
        time = times_of(rows)
        total = np.array(self.wind_logs)[self.era(time)] + self.season_log(time)
        if self.tables:
            shares = zone_shares(wind * np.exp(total), self.zones_ms).T
            for name, member in self.classes(rows).items():
                if name in self.tables:
                    # Class -1, the unknown one, takes the row of zeros.
                    table = np.vstack([self.tables[name], np.zeros(len(self.zones_ms))])
                    total = total + (table.T.take(member, axis=1) * shares).sum(axis=0)
        return total

    def classes(self, rows: Table) -> dict[str, np.ndarray]:
        """Each row's class in each grouping; -1 where it is unknown."""
        time = times_of(rows)
        sector = np.floor(values(rows, "wind_direction_deg") * SECTORS / 360 + 0.5) % SECTORS
        gustiness = _gustiness(values(rows, "wind_speed_ms"))
        hour_block = time // (86_400 // HOUR_BLOCKS) % HOUR_BLOCKS
        return {
            "era": self.era(time),
            "direction": np.nan_to_num(sector, nan=-1).astype(int),
            "hour": hour_block if "timestamp" in rows else np.full(len(rows), -1),
            "turbulence": np.where(np.isnan(gustiness), -1, np.digitize(gustiness, GUSTINESS)),
        }


def times_of(rows: Table) -> np.ndarray:
    """Rows without stamps are taken to lie after all that was learnt from."""
    if "timestamp" in rows:
        return seconds(rows["timestamp"])
    return np.full(len(rows), 2**40)


def zone_shares(wind: np.ndarray, zones_ms: list[float]) -> np.ndarray:
    """Each row's weights in a linear interpolation between the zones."""
    corners = np.eye(len(zones_ms))
    return np.nan_to_num(np.column_stack([np.interp(wind, zones_ms, own) for own in corners]))


def _gustiness(wind: np.ndarray) -> np.ndarray:
    """Few exports have the wind's deviation, so its steps between earlier intervals stand in."""
    step = np.abs(np.diff(wind, prepend=np.nan)) / np.maximum(wind, 1)
    padded = np.r_[np.full(GUST_ROWS, np.nan), step]
    return np.mean([padded[lag : lag + len(wind)] for lag in range(GUST_ROWS)], axis=0)
