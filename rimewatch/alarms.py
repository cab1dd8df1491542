"""Alarms: what was known at the time, with a stable id, a severity and a reason."""

import hashlib

import numpy as np
import pandas as pd

from rimewatch.detectors.base import Ice
from rimewatch.losses.events import episodes
from rimewatch.series import ends, gap_hours, run_sums, seconds, values

ALARM_COLUMNS = ["alarm_id", "source", "kind", "raised_utc", "cleared_utc", "severity", "reason"]
_EVIDENCE_S = 3600
_CRITICAL_SHORTFALL = 0.5


def alarm_id(turbine_id: str, source: str, raised: pd.Timestamp) -> str:
    """The same alarm gets the same id in every run and on every machine."""
    key = f"{turbine_id}\n{source}\n{int(raised.timestamp())}"
    return hashlib.sha256(key.encode()).hexdigest()[:12]


def find_alarms(
    intervals: pd.DataFrame, turbine_id: str, method: str, max_gap_hours: float
) -> pd.DataFrame:
    """One turbine's alarms. Each is raised at the end of the interval that tripped it.

    It clears at the end of the first interval without it, or when the data has been missing for
    ``max_gap_hours``. It turns critical, and stays so, once the turbine stands still.
    """
    code, long_gap = intervals["alarm"].to_numpy(), gap_hours(intervals) > max_gap_hours
    first, last = episodes(code, long_gap)
    end, time = ends(intervals).array, seconds(intervals["timestamp"])
    evidence = [
        values(intervals, column)
        for column in ("power_kw", "expected_kw", "corrected_wind_ms", "temperature_c")
    ]
    stood = run_sums(code == Ice.STANDSTILL, first, last) > 0
    records = []
    for begin, after, stopped in zip(first, last, stood, strict=True):
        kind = Ice(code[begin])
        hour = slice(np.searchsorted(time, time[begin] - _EVIDENCE_S, side="right"), begin + 1)
        power, expected, wind, temperature = (_mean(series[hour]) for series in evidence)
        if after == len(code):
            cleared = pd.NaT
        elif long_gap[after]:
            cleared = end[after - 1] + pd.Timedelta(hours=max_gap_hours)
        else:
            cleared = end[after]
        critical = stopped or (kind == Ice.REDUCED and power < _CRITICAL_SHORTFALL * expected)
        records.append(
            (
                alarm_id(turbine_id, method, end[begin]),
                "scada",
                kind.name.lower(),
                end[begin],
                cleared,
                "critical" if critical else "warning",
                _reason(kind, power, expected, wind, temperature),
            )
        )
    alarms = pd.DataFrame(records, columns=ALARM_COLUMNS)
    for column in ("raised_utc", "cleared_utc"):
        alarms[column] = pd.to_datetime(alarms[column], utc=True).dt.as_unit("us")
    for version in ("reference_version", "model_version"):
        alarms[version] = intervals[version].to_numpy()[first]
    return alarms


def _mean(series: np.ndarray) -> float:
    known = series[~np.isnan(series)]
    return float(known.mean()) if len(known) else np.nan


def _reason(kind: Ice, power: float, expected: float, wind: float, temperature: float) -> str:
    finding = {
        Ice.REDUCED: "The rotor is probably iced",
        Ice.STANDSTILL: "The turbine has probably stopped for ice",
        Ice.ANEMOMETER: "The anemometer is probably iced",
    }[kind]
    facts = [
        (f"it made {max(power, 0):,.0f} kW", power),
        (f"{expected:,.0f} kW were expected", expected),
        (f"the wind read {wind:.1f} m/s", wind),
        (f"the air was at {temperature:.1f} °C", temperature),
    ]
    known = ", ".join(text for text, value in facts if not np.isnan(value))
    return f"{finding}. Over the last hour {known or 'nothing was measured'}."
