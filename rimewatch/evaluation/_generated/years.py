"""Real turbine-years made cold, with ice of known cost, a trouble, and more or fewer signals."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch._icing.air import wetness
from rimewatch.evaluation import public_data
from rimewatch.evaluation._generated.troubles import Random, Trouble
from rimewatch.evaluation._real import la_haute_borne
from rimewatch.evaluation._real.farms import HELD_OUT, REAL_ICE
from rimewatch.evaluation._real.figure import within
from rimewatch.evaluation.written_ice import MELTS_C, SHAPES, cold_copy
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.readers.inputs import Inputs
from rimewatch.series import hours, runs, seconds, values
from rimewatch.settings import SiteSettings

#: A Nordic year is this much colder again, and its ice lasts until a thaw or this many days.
_NORDIC_K = 5
_NORDIC_DAYS = (2, 40)
_NORDIC_SPELLS = 6
_BRIEF_H = (2, 10)
_BRIEF_SPELLS = 25
_FLICKER = 0.15
ICE = ("none", "hours", "days", "Nordic winter")
STATUS = ("marks faults", "none, faults cut out", "none")


@dataclass(frozen=True)
class Year:
    """One turbine's rows, and what is known beside them."""

    scada: pd.DataFrame
    site: SiteSettings
    neighbours: dict[str, pd.DataFrame] = field(default_factory=dict)
    truth: pd.DataFrame | None = None

    @property
    def turbine_id(self) -> str:
        return str(self.scada["turbine_id"].iloc[0])

    @property
    def held_out(self) -> bool:
        return self.turbine_id in HELD_OUT


def public_years(folder: Path) -> list[Year]:
    """With their real ice cut out. Penmanshiel borrows Kelmarsh's temperature, not its humidity."""
    inputs, site = public_data.real_years(folder)
    apart = inputs.scada["turbine_id"].str.startswith("penmanshiel")
    air = inputs.weather[["timestamp", "temperature_c"]] if inputs.weather is not None else None
    farms = [
        (replace(inputs, scada=inputs.scada[~apart]), site),
        (replace(inputs, scada=inputs.scada[apart], weather=air), site),
    ]
    if (folder / la_haute_borne.SCADA).exists():
        inputs, site = la_haute_borne.read_farm(folder)
        farms.append((replace(inputs, weather=None), site))
    return [
        year
        for inputs, site in farms
        for year in cold_years(
            replace(inputs, scada=inputs.scada[~within(inputs.scada, REAL_ICE)]), site
        )
    ]


def cold_years(inputs: Inputs, site: SiteSettings) -> Iterator[Year]:
    """Each turbine of one farm, with the others for neighbours."""
    copies = {}
    for name, scada in inputs.scada.groupby("turbine_id"):
        rows = prepare(Records(scada, inputs.weather, entries=inputs.entries.get(name)), site)
        rows = rows.dropna(subset="temperature_c").reset_index(drop=True)
        copy = cold_copy(rows, site.turbine(name).rated_kw or rows["power_kw"].max())
        copies[name] = copy.join(rows.filter(["wind_direction_deg", "humidity_pct"]))
    for name, copy in copies.items():
        yield Year(copy, site, {other: rows for other, rows in copies.items() if other != name})


def with_signals(year: Year, status: str, weather: bool = False, neighbours: bool = False) -> Year:
    rows = year.scada if weather else year.scada.drop(columns="humidity_pct", errors="ignore")
    if status == "none, faults cut out":
        rows = rows[rows["status"].isin(["OK", "NORMAL"])].reset_index(drop=True)
    if status != "marks faults":
        rows = rows.drop(columns="status")
    return replace(year, scada=rows, neighbours=year.neighbours if neighbours else {})


def with_ice(
    year: Year, ice: str, trouble: Trouble | None, random: Random, rough: bool = False
) -> Year:
    """The ice takes its share of what the trouble leaves. Neighbours ice in half of the years.

    ``rough`` ice is as on real turbines: its depth flickers, and it slows the cups in some stops.
    """
    rows = year.scada
    neighbours = year.neighbours
    if trouble and trouble.family.when == "farm-wide":
        neighbours = {name: trouble.written_into(own) for name, own in neighbours.items()}
    if trouble and not trouble.of_records:
        rows = trouble.written_into(rows)
    lost = _lost_share(rows, ice, random)
    if rough:
        flicker = np.convolve(random.normal(0, _FLICKER, len(rows)), [0.6, 0.6, 0.5], "same")
        lost = np.where(lost < 1, (lost * (1 + flicker)).clip(0, 0.95), 1)
        rows = rows.assign(wind_speed_ms=rows["wind_speed_ms"] * _cups_share(lost, random))
    power = values(rows, "power_kw")
    lost_kw = lost * np.nan_to_num(power).clip(min=0)
    truth = rows[["turbine_id", "timestamp"]].assign(iced=lost > 0, loss_kwh=lost_kw * hours(rows))
    rows = rows.assign(power_kw=power - lost_kw)
    if random.random() < 0.5:
        share = pd.Series(lost, rows["timestamp"])
        neighbours = {name: _iced_too(own, share, random) for name, own in neighbours.items()}
    if trouble and trouble.of_records:
        rows = trouble.written_into(rows)
    return replace(year, scada=rows, neighbours=neighbours, truth=truth)


def _cups_share(lost: np.ndarray, random: Random) -> np.ndarray:
    share = np.ones(len(lost))
    for first, last in zip(*runs(lost >= 1), strict=True):
        share[first:last] = random.choice([1, 0.5])
    return share


def _iced_too(rows: pd.DataFrame, lost: pd.Series, random: Random) -> pd.DataFrame:
    """Some hours earlier or later, and more or less."""
    shifted = lost.shift(freq=pd.Timedelta(hours=random.choice([-3, -2, -1, 1, 2, 3])))
    share = shifted.reindex(rows["timestamp"]).fillna(0).to_numpy() * random.uniform(0.4, 1.3)
    return rows.assign(power_kw=rows["power_kw"] * (1 - share.clip(max=1)))


def nordic(year: Year) -> Year:
    def colder(rows: pd.DataFrame) -> pd.DataFrame:
        kelvin = rows["temperature_c"] + 273.15
        wind_ms = rows["wind_speed_ms"] * np.cbrt(1 - _NORDIC_K / kelvin)
        return rows.assign(temperature_c=rows["temperature_c"] - _NORDIC_K, wind_speed_ms=wind_ms)

    neighbours = {name: colder(rows) for name, rows in year.neighbours.items()}
    return replace(year, scada=colder(year.scada), neighbours=neighbours)


def _lost_share(rows: pd.DataFrame, ice: str, random: Random) -> np.ndarray:
    """Spells begin in frost, the more readily the wetter the air, and end by a thaw."""
    lost = np.zeros(len(rows))
    if ice == "none":
        return lost
    count, lengths_h = {
        "hours": (_BRIEF_SPELLS, _BRIEF_H),
        "days": (14, (4, 72)),
        "Nordic winter": (_NORDIC_SPELLS, np.multiply(_NORDIC_DAYS, 24)),
    }[ice]
    time_h = seconds(rows["timestamp"]) / 3600
    temperature = values(rows, "temperature_c")
    odds = (temperature < -0.5) * wetness(values(rows, "humidity_pct"))
    for first in random.choice(len(rows), 20 * count, p=odds / odds.sum()):
        length_h = np.exp(random.uniform(*np.log(lengths_h)))
        near = slice(*np.searchsorted(time_h, [time_h[first] - 24, time_h[first] + length_h + 24]))
        if not count or lost[near].any():
            continue
        last = int(np.searchsorted(time_h, time_h[first] + length_h))
        last = first + int(np.argmax(np.append(temperature[first:last] > MELTS_C, True)))
        course = (np.arange(last - first) + 0.5) / (last - first)
        depth = random.uniform(0.15, 0.7)
        if ice == "Nordic winter":
            lost[first:last] = _waxing_and_waning(time_h[first:last], depth, random)
        else:
            lost[first:last] = SHAPES[random.choice(list(SHAPES))](course, depth)
        count -= 1
    return lost


def _waxing_and_waning(time_h: np.ndarray, depth: float, random: Random) -> np.ndarray:
    """It grows for half a day, changes from day to day, and stops the rotor when it is heavy."""
    knots_h = np.arange(time_h[0], time_h[-1] + 18, 18)
    load = np.r_[0.01, depth * np.exp(random.normal(0, 0.4, len(knots_h) - 1))]
    lost = np.interp(time_h, knots_h, load)
    return np.where(lost > 0.75, 1, lost)


def hourly(year: Year) -> Year:
    """As an export of hourly means has it."""
    assert year.truth is not None
    hour = year.scada["timestamp"].dt.floor("h")
    by_hour = year.scada.groupby(hour)
    rows = by_hour[["wind_speed_ms", "temperature_c", "power_kw"]].mean()
    rows = rows.join(
        by_hour[
            list(year.scada.columns.intersection(["turbine_id", "wind_direction_deg", "status"]))
        ].first()
    )
    whole = by_hour["interval_s"].sum() == 3600
    truth = year.truth.groupby(hour).agg({"turbine_id": "first", "iced": "max", "loss_kwh": "sum"})
    return replace(
        year,
        scada=rows[whole].reset_index().assign(interval_s=3600),
        truth=truth[whole].reset_index(),
    )
