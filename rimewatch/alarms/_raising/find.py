"""Alarms: what was known at the time, with a stable id, a severity and a reason."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.alarms._raising.heating import heated_in_vain
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import Columns, texts
from rimewatch.fields._frames.contracts import Intervals
from rimewatch.series import ends, gap_hours, runs, seconds, values

ALARM_COLUMNS = ["alarm_id", "source", "kind", "raised_utc", "cleared_utc", "severity", "reason"]
_EVIDENCE_S = 3600
_BUILDS_UP_S = 6 * 3600
_CRITICAL_SHORTFALL = 0.5
_FINDINGS = {
    "reduced": "The rotor is probably iced",
    "standstill": "The turbine has probably stopped for ice",
    "logged": "The turbine's status or log reports icing",
    "heating": "The blade heating has been on for hours, and the rotor is probably still iced",
    "anemometer": "The anemometer is probably iced: it is stuck, or reads too little wind",
}


def alarm_id(turbine_id: str, source: str, raised: pd.Timestamp) -> str:
    """The same alarm gets the same id in every run and on every machine."""
    key = f"{turbine_id}\n{source}\n{int(raised.timestamp())}"
    return hashlib.sha256(key.encode()).hexdigest()[:12]


def alarms_in(
    intervals: Intervals,
    turbine_id: str,
    method: str,
    max_gap_hours: float,
    heating_hours: float = np.inf,
) -> Columns:
    """One turbine's alarms. Each is raised at the end of the interval that tripped it.

    It clears at the end of the first interval without it, or when the data has been missing for
    ``max_gap_hours``. Where the state is then unknown, its ``ending`` is "lost". It turns
    critical, and stays so, once the turbine stands still. After ``heating_hours`` of heating
    within it, a second alarm says that the heating has not helped.
    """
    long_gap = gap_hours(intervals) > max_gap_hours
    code = np.asarray(intervals["alarm"])
    records = []
    for first, last in zip(*runs(code != Ice.NONE, long_gap), strict=True):
        stood = bool((code[first:last] == Ice.STANDSTILL).any())
        records.append((first, last, Ice(code[first]).name.lower(), method, stood))
    for first, last in zip(*runs(np.asarray(intervals["anemometer_alarm"]), long_gap), strict=True):
        records.append((first, last, "anemometer", f"{method} anemometer", False))
    for first, last in heated_in_vain(intervals, long_gap, heating_hours):
        records.append((first, last, "heating", f"{method} heating", False))
    records.sort()

    end = np.asarray(ends(intervals), dtype="datetime64[us]")
    time = seconds(intervals["timestamp"])
    silence = np.timedelta64(round(max_gap_hours * 3600), "s")
    evidence = [
        values(intervals, column)
        for column in ("power_kw", "expected_kw", "corrected_wind_ms", "temperature_c")
    ]
    power_kw, expected_kw, wind_ms, temperature_c = evidence
    short_kw = np.nan_to_num(expected_kw - power_kw)
    logged = values(intervals, "logged_ice") > 0

    def last_hour(row: int) -> slice:
        return slice(time.searchsorted(time[row] - _EVIDENCE_S, side="right"), row + 1)

    def readings(row: int, kind: str) -> str:
        """Evidence builds up over hours, and the last of them may have been calm."""
        if kind in ("reduced", "standstill"):
            row = _worst_hour(time, short_kw, row)
        hour = last_hour(row)
        means = (_mean(series[hour]) for series in evidence)
        return _readings(kind, pd.Timestamp(end[row]), *means)

    alarms = []
    for first, last, kind, origin, stood in records:
        cleared = None
        if last < len(code):
            cleared = end[last - 1] + silence if long_gap[last] else end[last]
        power, expected = (_mean(series[last_hour(first)]) for series in (power_kw, expected_kw))
        critical = stood or (kind == "reduced" and power < _CRITICAL_SHORTFALL * expected)
        finding = "logged" if logged[first] and kind in ("reduced", "standstill") else kind
        reason = f"{_FINDINGS[finding]}. {readings(first, finding)}"
        if stood and kind == "reduced":
            stop = first + int(np.argmax(code[first:last] == Ice.STANDSTILL))
            reason += f" Then it stopped. {readings(stop, 'stopped')}"
        alarms.append(
            (
                alarm_id(turbine_id, origin, pd.Timestamp(end[first], tz="UTC")),
                "scada",
                kind,
                end[first],
                cleared,
                "critical" if critical else "warning",
                reason,
            )
        )
    unknown = np.isnan(power_kw + temperature_c + np.fmax(expected_kw, wind_ms))
    is_lost = np.append(long_gap | unknown, False)[[record[1] for record in records]]
    firsts = [record[0] for record in records]
    return alarm_columns(alarms).assign(
        ending=texts("lost" if lost else None for lost in is_lost),
        reference_version=np.asarray(intervals["reference_version"])[firsts],
        model_version=np.asarray(intervals["model_version"])[firsts],
    )


def alarm_table(alarms: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    """Alarms, given in the order of ``ALARM_COLUMNS``, typed even if there is none."""
    return alarm_columns(alarms).frame()


def alarm_columns(alarms: Sequence[tuple[Any, ...]]) -> Columns:
    arrays = {}
    for at, name in enumerate(ALARM_COLUMNS):
        cells = [alarm[at] for alarm in alarms]
        arrays[name] = np.array(cells, "datetime64[us]") if name.endswith("_utc") else texts(cells)
    return Columns(arrays)


def _worst_hour(time: np.ndarray, short_kw: np.ndarray, row: int) -> int:
    """The row, up to this one, that ends the hour with most shortfall; the latest of equals."""
    since = time.searchsorted(time[row] - _BUILDS_UP_S, side="right")
    lasts = np.arange(row, since - 1, -1)
    firsts = time.searchsorted(time[lasts] - _EVIDENCE_S, side="right")
    lengths = lasts + 1 - firsts
    # Differences of a running sum would let rounding choose between equal hours.
    sums = np.empty(len(lasts))
    for length in set(lengths.tolist()):
        alike = lengths == length
        sums[alike] = short_kw[firsts[alike, None] + np.arange(length)].sum(axis=1)
    return int(lasts[sums.argmax()])


def _mean(series: np.ndarray) -> float:
    known = series[~np.isnan(series)]
    return float(known.sum()) / len(known) if len(known) else np.nan


def _readings(
    kind: str, until: pd.Timestamp, power: float, expected: float, wind: float, temperature: float
) -> str:
    # An iced anemometer expects nothing of a turbine, which is no evidence.
    is_telling = kind != "anemometer" and expected > max(power, 0) + 0.5
    facts = [
        (f"the turbine made {max(power, 0):,.0f} kW", power),
        (f"{expected:,.0f} kW were expected", expected if is_telling else np.nan),
        (f"the wind read {wind:.1f} m/s", wind),
        (f"the air was at {temperature:.1f} °C", temperature),
    ]
    known = ", ".join(text for text, value in facts if not np.isnan(value))
    return f"In the hour to {until:%Y-%m-%d %H:%M} UTC {known or 'nothing was measured'}."
