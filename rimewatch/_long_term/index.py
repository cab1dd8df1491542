"""The icing index: the outlook's ice load, run over years of weather and summed up by day.

A reanalysis knows neither how cold the hill is nor when it is in cloud. So the index is worked out
in several variants, and the farm's losses later say how far each is to be believed.
"""

from itertools import product

import numpy as np
import pandas as pd

from rimewatch._outlook.load import Air, ice_load_kg_m
from rimewatch.losses._intervals.cold import COLD_C
from rimewatch.pipeline._steps.weather import relative_humidity_pct

#: The rotor's air less the weather file's. A hill is more often colder than warmer.
SHIFTS_C = (3.0, 1.5, 0.0, -1.5, -3.0, -4.5, -6.0)
#: Fewer years say too little about the spread between winters.
LEAST_YEARS = 5
STEP_H = 3
_STEPS_A_DAY = 24 // STEP_H
_LONGEST_GAP_STEPS = 4
#: A column that only some years have would make those years differ from the others.
_THROUGHOUT = 0.9
#: In cloud three tenths of the time.
_STEADY_HUMIDITY_PCT = 88
#: Air that is lifted some 150 m gains this much.
_LIFTED_PCT = 8
#: At this load a rotor has lost 63 % of all that ice can take from it.
_TELLING_LOAD_KG_M = 2
#: After this long without frost no ice is left, and the model need not run.
_THAW_STEPS = 2 * _STEPS_A_DAY
_FROST_C = 0.5
#: A generic turbine. Only the shape matters, since the farm's own energy gives the scale.
_CURVE = ((3, 5, 7, 9, 11, 13), (0.01, 0.1, 0.32, 0.65, 0.92, 1))


def ice_column(moisture: str, shift_c: float) -> str:
    return f"ice {moisture} {shift_c}"


def cold_column(shift_c: float) -> str:
    return f"cold {shift_c}"


def variants(index: pd.DataFrame) -> list[tuple[str, float]]:
    """Each one's source of moisture and its shift."""
    names = [name.split() for name in index if name.startswith("ice ")]
    return [(moisture, float(shift_c)) for _, moisture, shift_c in names]


def daily_index(weather: pd.DataFrame, zone: str) -> pd.DataFrame:
    """By local day, for the days that the weather covers. With too few years it has no variants.

    ``ice …`` is the iced share of the day's energy, up to a factor. ``cold …`` is the cold share
    of its hours, and ``power`` a generic turbine's output. ``mast`` marks days with a mast's rows.
    """
    steps = _regular(weather)
    day = steps.index.tz_convert(zone).tz_localize(None).normalize().rename("day")
    is_known = steps["temperature_c"].notna()
    counts = is_known.groupby(day).sum()
    days = counts.index[counts >= _STEPS_A_DAY - 1]
    if len(days) < LEAST_YEARS * 360:
        return pd.DataFrame(index=days)

    def throughout(column: pd.Series) -> bool:
        return bool(column[is_known].notna().mean() >= _THROUGHOUT)

    temperature_c = steps["temperature_c"].to_numpy()
    winds = (steps[name] for name in ("reanalysis_wind_ms", "mast_wind_ms"))
    wind_ms = next((own.to_numpy() for own in winds if throughout(own)), np.full(len(day), np.nan))
    power = np.interp(wind_ms, *_CURVE)
    weight = np.nan_to_num(power, nan=1.0)
    # FAO 56 takes the night's lowest temperature for the dew point. Days under cloud stay near it.
    lowest_c = steps["temperature_c"].rolling(_STEPS_A_DAY + 1, 1, center=True).min().to_numpy()
    moistures = {
        "frost": np.full(len(day), _STEADY_HUMIDITY_PCT),
        "range": relative_humidity_pct(temperature_c, lowest_c),
    }
    derived = relative_humidity_pct(temperature_c, steps["dew_point_c"].to_numpy())
    humidity_pct = steps["humidity_pct"].fillna(pd.Series(derived, steps.index))
    if throughout(humidity_pct):
        given = humidity_pct.fillna(pd.Series(moistures["range"], steps.index)).to_numpy()
        moistures |= {"humidity": given, "lifted": np.minimum(given + _LIFTED_PCT, 100)}

    recent_low_c = steps["temperature_c"].rolling(_THAW_STEPS, 1).min().to_numpy()
    columns = {"weight": weight, "power": power, "mast": steps["mast_wind_ms"].notna().to_numpy()}
    for (moisture, humidity), shift_c in product(moistures.items(), SHIFTS_C):
        runs = is_known.to_numpy() & (recent_low_c + shift_c < _FROST_C)
        air = Air(temperature_c[runs] + shift_c, wind_ms[runs], humidity[runs])
        load_kg_m = np.zeros(len(day))
        load_kg_m[runs] = ice_load_kg_m(air, np.full(runs.sum(), float(STEP_H)))
        columns[ice_column(moisture, shift_c)] = -np.expm1(-load_kg_m / _TELLING_LOAD_KG_M) * weight
        columns[cold_column(shift_c)] = temperature_c + shift_c <= COLD_C
    daily = pd.DataFrame(columns, day, dtype=float).groupby("day").mean().loc[days]
    ice = [ice_column(*variant) for variant in variants(daily)]
    daily[ice] = daily[ice].div(daily.pop("weight"), axis=0)
    return daily


def _regular(weather: pd.DataFrame) -> pd.DataFrame:
    """Means over steps of one length, whatever the file's. Short gaps are bridged."""
    names = ["temperature_c", "humidity_pct", "dew_point_c", "reanalysis_wind_ms", "mast_wind_ms"]
    readings = weather.set_index(pd.DatetimeIndex(pd.to_datetime(weather["timestamp"], utc=True)))
    steps = readings.reindex(columns=names).astype(float).resample(f"{STEP_H}h").mean()
    is_near = steps.ffill(limit=_LONGEST_GAP_STEPS - 1).notna()
    return steps.interpolate(limit_area="inside").where(is_near)
