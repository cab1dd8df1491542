"""Generate what else takes a turbine's power: how, when, and how much."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from rimewatch.series import seconds, values

Random = np.random.Generator
#: Given any turbine's rows, these are the ones that a trouble strikes.
Striking = Callable[[pd.DataFrame], np.ndarray]
_HOUR_S = 3600
_DAY_S = 86_400


def _by_clock(rows: pd.DataFrame, random: Random) -> Striking:
    first = random.integers(24)
    length = random.integers(3, 11)
    return lambda rows: (seconds(rows["timestamp"]) // _HOUR_S - first) % 24 < length


def _by_weekday(rows: pd.DataFrame, random: Random) -> Striking:
    first = random.integers(7)
    length = random.integers(1, 3)
    return lambda rows: (seconds(rows["timestamp"]) // _DAY_S - first) % 7 < length


def _by_sector(rows: pd.DataFrame, random: Random) -> Striking:
    """Round a direction from which the wind does blow."""
    width = random.uniform(30, 80)
    first = random.choice(rows["wind_direction_deg"].dropna()) - width / 2
    return lambda rows: (values(rows, "wind_direction_deg") - first) % 360 < width


def _by_temperature(rows: pd.DataFrame, random: Random) -> Striking:
    limit_c = np.nanquantile(values(rows, "temperature_c"), random.uniform(0.03, 0.15))
    return lambda rows: values(rows, "temperature_c") < limit_c


def _in_spans(starts_s: np.ndarray, lengths_s: np.ndarray) -> Striking:
    def striking(rows: pd.DataFrame) -> np.ndarray:
        since_s = seconds(rows["timestamp"])[:, None] - starts_s
        return ((since_s >= 0) & (since_s < lengths_s)).any(axis=1)

    return striking


def _for_weeks(rows: pd.DataFrame, random: Random) -> Striking:
    start_s = random.choice(seconds(rows["timestamp"])[winter(rows)], 1)
    return _in_spans(start_s, random.uniform(7, 35, 1) * _DAY_S)


def _at_random(rows: pd.DataFrame, random: Random) -> Striking:
    count = random.integers(15, 80)
    usual_h = np.exp(random.uniform(np.log(3), np.log(16)))
    lengths_s = usual_h * np.exp(random.normal(0, 0.6, count)) * _HOUR_S
    return _in_spans(random.choice(seconds(rows["timestamp"]), count), lengths_s)


def winter(rows: pd.DataFrame) -> np.ndarray:
    return rows["timestamp"].dt.month.isin([11, 12, 1, 2, 3]).to_numpy()


WHEN: dict[str, Callable[[pd.DataFrame, Random], Striking]] = {
    "by the clock": _by_clock,
    "on some weekdays": _by_weekday,
    "in a sector": _by_sector,
    "under a temperature": _by_temperature,
    "for weeks": _for_weeks,
    "at random": _at_random,
    "farm-wide": _at_random,
}


def _share(rows: pd.DataFrame, struck: np.ndarray, much: float, random: Random) -> pd.DataFrame:
    return rows.assign(power_kw=rows["power_kw"] * (1 - much * struck))


def _changing_share(
    rows: pd.DataFrame, struck: np.ndarray, much: float, random: Random
) -> pd.DataFrame:
    period = seconds(rows["timestamp"]) // (60 * random.choice([20, 20, 30, 60]))
    taken = random.uniform(0, min(2 * much, 1), period[-1] - period[0] + 1)[period - period[0]]
    return rows.assign(power_kw=rows["power_kw"] * (1 - taken * struck))


def _cap(rows: pd.DataFrame, struck: np.ndarray, much: float, random: Random) -> pd.DataFrame:
    wander = random.normal(1, random.uniform(0.002, 0.04), len(rows))
    cap_kw = (0.75 - much) * rows["power_kw"].max() * wander
    return rows.assign(power_kw=rows["power_kw"].clip(upper=np.where(struck, cap_kw, np.inf)))


def _stop(rows: pd.DataFrame, struck: np.ndarray, much: float, random: Random) -> pd.DataFrame:
    return _share(rows, struck, 1, random)


def _wind_factor(
    rows: pd.DataFrame, struck: np.ndarray, much: float, random: Random
) -> pd.DataFrame:
    """The rotor gets less wind than the anemometer reads, as with a yaw error."""
    return rows.assign(wind_speed_ms=rows["wind_speed_ms"] * (1 + much / 2.5 * struck))


def _sensor_fault(
    rows: pd.DataFrame, struck: np.ndarray, much: float, random: Random
) -> pd.DataFrame:
    column = random.choice(
        [name for name in ("wind_speed_ms", "temperature_c", "humidity_pct") if name in rows]
    )
    faults = [
        rows[column].mask(struck).ffill(),
        rows[column].mask(struck, 0),
        rows[column].mask(struck),
    ]
    return rows.assign(**{column: faults[random.integers(len(faults))]})


HOW = {
    "a share": _share,
    "a changing share": _changing_share,
    "a cap": _cap,
    "a stop": _stop,
    "a wind factor": _wind_factor,
    "a sensor's fault": _sensor_fault,
}
#: These change what is recorded, and not what the turbine makes.
_OF_RECORDS = ("a wind factor", "a sensor's fault")


@dataclass(frozen=True)
class Family:
    how: str
    when: str

    def __str__(self) -> str:
        return f"{self.how}, {self.when}"

    @property
    def held_out(self) -> bool:
        """A third of the families, with every way and every time among them, is never fitted on."""
        return (list(HOW).index(self.how) + list(WHEN).index(self.when)) % 3 == 2


FAMILIES = [Family(how, when) for how, when in product(HOW, WHEN)]


@dataclass(frozen=True)
class Trouble:
    family: Family
    much: float
    """Roughly the share of the power that it takes."""
    winter_only: bool
    striking: Striking
    seed: int

    @classmethod
    def drawn(cls, family: Family, rows: pd.DataFrame, random: Random) -> "Trouble":
        striking = WHEN[family.when](rows, random)
        return cls(
            family,
            random.uniform(0.15, 0.6),
            random.random() < 0.6,
            striking,
            int(random.integers(2**31)),
        )

    @property
    def of_records(self) -> bool:
        return self.family.how in _OF_RECORDS

    def written_into(self, rows: pd.DataFrame) -> pd.DataFrame:
        struck = self.striking(rows) & (winter(rows) | (not self.winter_only))
        return HOW[self.family.how](rows, struck, self.much, np.random.default_rng(self.seed))
