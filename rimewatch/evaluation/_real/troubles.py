"""What real farms do to a year, written into it at sizes and dates that vary from draw to draw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rimewatch.evaluation.icing import Case, compare_methods, judge_cases, simulated_cases
from rimewatch.evaluation.written_ice import SHAPES, write_ice
from rimewatch.series import seconds, values

Change = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]
_HOUR_S = 3600
#: As many stops as in other years, but each after running ice.
_SLOWING = tuple("grow and stop" if shape == "stop" else shape for shape in SHAPES)


def _unchanged(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return rows


@dataclass(frozen=True)
class Trouble:
    """What the turbine does differently, and what its records then get wrong."""

    before_ice: Change = _unchanged
    after_ice: Change = _unchanged
    coded: Literal["none", "after running ice", "all"] = "none"
    """The icing stops that have the status of a fault."""


def _from_a_date(rows: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    return np.arange(len(rows)) >= random.uniform(0.2, 0.8) * len(rows)


def _warm_thermometer(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return rows.assign(temperature_c=rows["temperature_c"] + random.uniform(2, 4))


def _new_anemometer(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    change = random.choice([-1, -1, 1]) * random.uniform(0.04, 0.08)
    return rows.assign(
        wind_speed_ms=rows["wind_speed_ms"] * (1 + change * _from_a_date(rows, random))
    )


def _no_status(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return rows.drop(columns="status")


def _night_mode(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    time = rows["timestamp"].dt
    night = (time.hour - random.integers(20, 24)) % 24 < random.integers(6, 10)
    winter = (time.dayofyear - random.integers(290, 336)) % 366 < random.integers(90, 160)
    return rows.assign(
        power_kw=rows["power_kw"] * (1 - random.uniform(0.15, 0.25) * night * winter)
    )


def _upgrade(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    gain = random.uniform(0.05, 0.1)
    return rows.assign(power_kw=rows["power_kw"] * (1 + gain * _from_a_date(rows, random)))


def _cut_out(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """The frost is deepened until a few days of it lie under the cut-out."""
    limit_c = random.uniform(-30, -20)
    real_c = values(rows, "temperature_c")
    coldest_c = min(np.nanquantile(real_c, random.uniform(0.004, 0.015)), -1)
    cold_c = np.where(real_c < 0, real_c * limit_c / coldest_c, real_c).clip(min=-55)
    return rows.assign(
        temperature_c=cold_c,
        wind_speed_ms=rows["wind_speed_ms"] * np.cbrt((cold_c + 273.15) / (real_c + 273.15)),
        power_kw=rows["power_kw"].mask(cold_c < limit_c, 0),
    )


def _market_stops(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    hour = seconds(rows["timestamp"]) // _HOUR_S
    starts = random.integers(hour[0], hour[-1], random.integers(25, 60))
    stopped = np.concatenate([start + np.arange(random.integers(2, 8)) for start in starts])
    return rows.assign(power_kw=rows["power_kw"].mask(np.isin(hour, stopped), 0))


TROUBLES = {
    "tidy": Trouble(),
    "thermometer 2 to 4 K warm": Trouble(after_ice=_warm_thermometer),
    "anemometer changes by 4 to 8 %": Trouble(after_ice=_new_anemometer),
    "stops after running ice coded as faults": Trouble(coded="after running ice"),
    "no status": Trouble(after_ice=_no_status),
    "winter night mode of 15 to 25 %": Trouble(before_ice=_night_mode),
    "upgrade of 5 to 10 %": Trouble(before_ice=_upgrade),
    "cut-out under -20 to -30 °C": Trouble(before_ice=_cut_out),
    "market stops of whole hours": Trouble(before_ice=_market_stops),
    "all icing stops coded as faults": Trouble(coded="all"),
}


def troubled_cases(clean: Case, seed: int, rounds: int) -> Iterator[Case]:
    """Each trouble in an ice-free year: once a round with ice, and in every other one without."""
    for number, (name, trouble) in enumerate(TROUBLES.items()):
        for round_number in range(rounds):
            random = np.random.default_rng([seed, number, round_number])
            rows = trouble.before_ice(clean.scada, random)
            shapes = _SLOWING if trouble.coded == "after running ice" else tuple(SHAPES)
            iced, truth = write_ice(rows, int(random.integers(2**31)), shapes=shapes)
            if trouble.coded != "none":
                stopped = truth["iced"] & (iced["power_kw"] <= 0) & (truth["loss_kwh"] > 0)
                iced["status"] = iced["status"].mask(stopped, "FAULT")
            yield replace(clean, data_set=name, scada=trouble.after_ice(iced, random), truth=truth)
            if round_number % 2 == 0:
                yield replace(clean, data_set=name, scada=trouble.after_ice(rows, random))


def count_troubled(rounds: int) -> int:
    """The cases that ``troubled_cases`` makes of one year."""
    return len(TROUBLES) * (rounds + (rounds + 1) // 2)


def simulated_clean_year(seed: int) -> Case:
    """For a machine without real years."""
    return next(case for case in simulated_cases(seed, 1) if not case.truth["iced"].any())


def judge_troubles(years: Sequence[Case], method: str, seed: int, rounds: int) -> pd.DataFrame:
    """One row for each trouble and group of years, which their ``data_set`` names."""
    tables = []
    for group in dict.fromkeys(year.data_set for year in years):
        own = [(seed + at, year) for at, year in enumerate(years) if year.data_set == group]
        cases = (case for drawn, year in own for case in troubled_cases(year, drawn, rounds))
        total = len(own) * count_troubled(rounds)
        judged = judge_cases(cases, [method], total)
        tables.append(compare_methods(judged).assign(turbines=group))
    return pd.concat(tables, ignore_index=True).rename(columns={"data_set": "trouble"})
