"""The outlook through whole winters, issued each noon from what was known by then."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch._outlook.analysed import known_at, turbines_of
from rimewatch._outlook.issue import issue_outlook
from rimewatch.errors import InputError
from rimewatch.evaluation._real.longyuan import FOLDER, read_farm, warm_median_kw
from rimewatch.evaluation._real.net_production import energy_scores, hourly_kwh, judge_day
from rimewatch.readers.inputs import Inputs
from rimewatch.settings import SiteSettings, parse_settings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.simulation.settings import INTERVAL_S

FARMS = {"02": "icing", "09": "icing", "12": "icing", "10": "dry", "11": "dry"}
_SIMULATED = "simulated"
_ALL = "all"
#: The two with many iced days. All six take too long for a default.
_USUAL_FARMS = ("02", "12")
_WINTER = ("2021-11-04", "2022-03-31")
_FORECAST = {
    "WINDSPEED": "wind_speed_ms",
    "TEMPERATURE": "temperature_c",
    "HUMIDITY": "humidity_pct",
}
_ICED_DAY_C = 5
_MIN_ROWS_A_DAY = 48
_WARNING = 0.5
#: The crude index: an hour is iced when it is this cold and this humid.
_CRUDE_C = 3
_CRUDE_PCT = 85
_DAY = pd.Timedelta(days=1)
_NOON = pd.Timedelta(hours=12)


@dataclass(frozen=True)
class Winter:
    name: str
    inputs: Inputs
    site: SiteSettings
    forecasts_at: Callable[[pd.Timestamp], pd.DataFrame]
    first_day: str
    last_day: str


def read_forecast(folder: Path, number: str) -> pd.DataFrame:
    """The contest does not say when these were issued."""
    raw = pd.read_csv(folder / FOLDER / f"farm_{number}.csv.gz")
    is_day_first = "/" in raw["DATATIME"].iloc[0]
    stamps = pd.to_datetime(raw["DATATIME"], dayfirst=is_day_first, utc=True)
    forecast = raw[list(_FORECAST)].rename(columns=_FORECAST).assign(timestamp=stamps)
    return forecast.drop_duplicates("timestamp").sort_values("timestamp", ignore_index=True)


def iced_days(scada: pd.DataFrame) -> pd.Series:
    """Under half of the expected energy, and under +5 °C at some time."""
    rows = scada.dropna(subset=["wind_speed_ms", "power_kw", "temperature_c"])
    rows = rows.assign(expected_kw=warm_median_kw(rows))
    by_day = rows.groupby(rows["timestamp"].dt.floor("D"))
    iced = by_day["power_kw"].sum() < by_day["expected_kw"].sum() / 2
    iced &= by_day["temperature_c"].min() < _ICED_DAY_C
    return iced[by_day.size() >= _MIN_ROWS_A_DAY]


def walk_forward(
    winter: Winter, days: pd.DatetimeIndex
) -> tuple[dict[str, pd.Series], pd.DataFrame]:
    """Each day's probability and energy. Reference, detector and outlook are new at each noon."""
    outlook = {}
    crude = {}
    energy = {}
    made_kwh = hourly_kwh(winter.inputs.scada)
    for done, day in enumerate(days, start=1):
        noon = day - _NOON
        forecasts = winter.forecasts_at(noon)
        (turbine,) = turbines_of(known_at(winter.inputs, noon), winter.site).values()
        found = issue_outlook(turbine, forecasts, noon, winter.site.outlook, compared=True)
        hours = found.hours
        if judged := judge_day(found, made_kwh.reindex(_hours_of(day))):
            energy[day] = judged
        outlook[day] = hours["probability"][hours["timestamp"].isin(_hours_of(day))].mean()
        latest = forecasts.sort_values("issued_utc").drop_duplicates("timestamp", keep="last")
        air = latest[latest["timestamp"].isin(_hours_of(day))]
        is_icing = (air["temperature_c"] <= _CRUDE_C) & (air["humidity_pct"] >= _CRUDE_PCT)
        crude[day] = is_icing.mean()
        progress.advance(winter.name, done, len(days))
    said = {"outlook": pd.Series(outlook, dtype=float), "cold and humid": pd.Series(crude)}
    return said, pd.DataFrame.from_dict(energy, orient="index")


def _hours_of(day: pd.Timestamp) -> pd.DatetimeIndex:
    return pd.date_range(day, periods=24, freq="h")


def _persistence(iced: pd.Series) -> dict[str, pd.Series]:
    """At noon, the last whole day is the one before."""
    return {"as the last whole day": iced.shift(2, freq="D").astype(float)}


def scores(probability: pd.Series, iced: pd.Series) -> dict[str, float]:
    """Brier skill is against the rate of these same days. A day with no outlook counts as 0."""
    said = probability.reindex(iced.index).fillna(0)
    warned = said >= _WARNING
    first = iced & ~iced.shift(1, freq="D").reindex(iced.index, fill_value=False)
    variance = iced.astype(float).var(ddof=0)
    return {
        "days": len(iced),
        "iced_days": int(iced.sum()),
        "brier_skill": 1 - ((said - iced) ** 2).mean() / variance if variance else np.nan,
        "warned_days": int(warned.sum()),
        "detected_pct": 100 * warned[iced].mean(),
        "false_pct": 100 * (~iced[warned]).mean(),
        "spells": int(first.sum()),
        "first_days_pct": 100 * warned[first].mean(),
    }


def chosen_farms(names: list[str] | None, folder: Path | None) -> list[str]:
    chosen = list(dict.fromkeys(names or (_USUAL_FARMS if folder else [_SIMULATED])))
    if _ALL in chosen:
        chosen.remove(_ALL)
        chosen = list(dict.fromkeys([*chosen, *(FARMS if folder else ()), _SIMULATED]))
    for name in (name for name in chosen if name != _SIMULATED):
        if name not in FARMS:
            raise InputError(f"{name!r} is no farm. Use {', '.join(FARMS)}, simulated or all.")
        if not (folder and (folder / FOLDER / f"farm_{name}.csv.gz").is_file()):
            raise InputError(f"Give --data DIR, with {FOLDER}/farm_{name}.csv.gz in it.")
    return chosen


def scores_of(name: str, folder: Path | None, seed: int) -> Iterator[dict[str, object]]:
    """The outlook's, and each baseline's."""
    winter = _real_winter(folder, name) if folder and name in FARMS else _simulated_winter(seed)
    every_day = iced_days(winter.inputs.scada)
    iced = every_day[winter.first_day : winter.last_day]
    said, energy = walk_forward(winter, iced.index)
    for method, probability in (said | _persistence(every_day)).items():
        about = {"farm": winter.name, "real": name in FARMS, "method": method}
        of_energy = energy_scores(energy, iced) if method == "outlook" else {}
        yield about | scores(probability, iced) | of_energy


def _real_winter(folder: Path, number: str) -> Winter:
    forecast = read_forecast(folder, number)

    def forecasts_at(noon: pd.Timestamp) -> pd.DataFrame:
        return forecast[forecast["timestamp"] < noon + _NOON + _DAY].assign(issued_utc=noon)

    name = f"Longyuan {number} (real, {FARMS[number]})"
    inputs, _ = read_farm(folder, number)
    # The contest gives no rating, which an operator would know from the start.
    rated_kw = float(inputs.scada["power_kw"].quantile(0.999))
    site = parse_settings({"defaults": {"rated_kw": rated_kw}}, "evaluation")
    return Winter(name, inputs, site, forecasts_at, *_WINTER)


def _simulated_winter(seed: int) -> Winter:
    settings = FarmSettings(turbines=1, start="2024-08-01", days=250, seed=seed, hygrometer=True)
    scada = simulate_farm(settings).scada
    forecasts = simulate_forecasts(scada, seed, reach_h=48)
    site = parse_settings({"defaults": {"rated_kw": settings.rated_kw}}, "evaluation")
    inputs = Inputs(scada.assign(interval_s=INTERVAL_S), None, pd.DataFrame())

    def forecasts_at(noon: pd.Timestamp) -> pd.DataFrame:
        return forecasts[forecasts["issued_utc"] <= noon]

    return Winter("One turbine (simulated)", inputs, site, forecasts_at, "2024-11-04", "2025-03-31")
