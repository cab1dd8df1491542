"""Learn a reference's corrections from the rows in which the turbine ran freely."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rimewatch.operating_state.curtailment import STORM_MS
from rimewatch.reference._bins.model import Reference
from rimewatch.reference._corrections.applying import (
    GUSTINESS,
    HOUR_BLOCKS,
    SECTORS,
    Corrections,
    zone_shares,
)
from rimewatch.reference._corrections.changes import (
    DAY_S,
    MAD_TO_SD,
    Days,
    by_day,
    day_of_step,
    find_steps,
    step_across,
)
from rimewatch.reference._corrections.modes import find_modes, kept_share
from rimewatch.series import hours, seconds, values
from rimewatch.settings import ReferenceSettings
from rimewatch.settings._groups.corrections import CorrectionSettings

#: Between these shares of full power, a shortfall can be told as a shift in wind.
_SLOPE = (0.06, 0.85)
_ZONES = (0.1, 0.45, 0.8)
_PLATEAU_SHARE = 0.95
#: A plateau further off than this share, or held for fewer days than this, is curtailment.
_FURTHEST_PLATEAU = 0.15
_LASTING_PLATEAU_DAYS = 30
_MIN_PLATEAU_DAYS = 3
_MIN_DAY_HOURS = 3
_MIN_PLATEAU_HOURS = 1
#: Plateaus closer than this share are the same.
_SAME_PLATEAU = 0.015
#: Steps in wind and in full power this close in time are one change.
_SAME_CHANGE_DAYS = 21
#: These quantiles are compared over so many running hours on both sides of a step.
_TYPICAL_AND_BEST = (0.5, 0.95)
_STEP_SIDE_HOURS = 500
_BEST_ROWS_NOISE = 0.01
_KNOT_DAYS = 3
#: A class with this many rows gets half of what they show.
_SHRINK_ROWS = 200
_CLIP_LOG = 0.1
#: A day is dirty, even if warm, this many times the margin of a cold day away from the level.
_WILD_MARGINS = 3
#: A cold day's margin is at least this many deviations of the warm days.
_MARGIN_DEVIATIONS = 1.8
#: The weight with which the warm days' level holds the season where clean days are few.
_ANCHOR_WEIGHT = 2.0


@dataclass
class _Curve:
    """The plain bins' power curve, which can be read in both directions."""

    wind_ms: np.ndarray
    power_kw: np.ndarray

    @classmethod
    def of(cls, plain: Reference) -> "_Curve":
        wind = np.arange(0, 25, 0.1)
        power = plain.look_up("power_kw", wind)[0]
        known = ~np.isnan(power)
        return cls(wind[known], np.maximum.accumulate(power[known]))

    @property
    def top_kw(self) -> float:
        return float(self.power_kw[-1])

    def load(self, wind: np.ndarray) -> np.ndarray:
        return np.interp(wind, self.wind_ms, self.power_kw, np.nan) / self.top_kw

    def wind_for(self, power: np.ndarray) -> np.ndarray:
        rising = np.diff(self.power_kw, prepend=0) > 0
        return np.interp(power, self.power_kw[rising], self.wind_ms[rising])


@dataclass
class _Running:
    """The rows in which the turbine produced with nothing holding it down."""

    time: np.ndarray
    wind: np.ndarray
    power: np.ndarray
    warm: np.ndarray
    rows_per_hour: float

    def shift(self, curve: _Curve) -> np.ndarray:
        """The log of the factor by which the wind would have to differ to explain the power."""
        return np.log(curve.wind_for(self.power) / self.wind)

    def on_slope(self, curve: _Curve) -> np.ndarray:
        load = curve.load(self.wind)
        return (load > _SLOPE[0]) & (load < _SLOPE[1])

    def slope_days(self, curve: _Curve) -> Days:
        at = self.on_slope(curve)
        figures = (self.time[at], self.shift(curve)[at], curve.load(self.wind)[at], self.warm[at])
        return by_day(*figures, _MIN_DAY_HOURS * self.rows_per_hour)

    def all_moved(self, curve: _Curve, day: int) -> bool:
        """A changed curve moves the best rows too. A rule for some winds or hours leaves them."""
        at = self.on_slope(curve)
        shift = self.shift(curve)[at]
        first_after = np.searchsorted(self.time[at], day * DAY_S)
        count = round(_STEP_SIDE_HOURS * self.rows_per_hour)
        before = np.quantile(shift[:first_after][-count:], _TYPICAL_AND_BEST)
        after = np.quantile(shift[first_after:][:count], _TYPICAL_AND_BEST)
        typical, best = after - before
        return bool(best * np.sign(typical) >= abs(typical) / 2 - _BEST_ROWS_NOISE)


def _plateau_days(rows: pd.DataFrame, wind: np.ndarray, curve: _Curve) -> Days:
    """Rows that look held down count here, because an older, lower plateau looks so too."""
    share = values(rows, "power_kw") / curve.top_kw
    at = (curve.load(wind / 1.1) > _PLATEAU_SHARE) & (wind < STORM_MS) & rows["normal"].to_numpy()
    at &= np.abs(share - 1) < _FURTHEST_PLATEAU
    alike = np.ones(at.sum(), dtype=bool)
    min_rows = _MIN_PLATEAU_HOURS / np.median(hours(rows))
    return by_day(seconds(rows["timestamp"])[at], np.log(share[at]), alike, alike, min_rows)


def learn_corrections(
    rows: pd.DataFrame,
    wind: np.ndarray,
    free: np.ndarray,
    held: np.ndarray,
    plain: Reference,
    settings: ReferenceSettings,
) -> tuple[Corrections, np.ndarray]:
    """The corrections, and the rows that must stay out of the bins: noise modes and odd days.

    ``wind`` is corrected for density, and ``free`` marks the rows to learn from, warm or cold.
    ``held`` marks those that would be free, but for a power that looks held down.
    """
    tuning = settings.corrections
    curve = _Curve.of(plain)
    time = seconds(rows["timestamp"])
    power = values(rows, "power_kw")
    load = curve.load(wind)
    free = free & (load > _SLOPE[0] / 2)
    if not free.any():
        return Corrections(), np.zeros(len(rows), dtype=bool)
    # A mode that reaches the plateau looks like a set-point there, so those rows count too.
    loaded = (free | held) & (load > _ZONES[0])
    made = power[loaded] / (load[loaded] * curve.top_kw)
    modes = find_modes(time[loaded], made, load[loaded], tuning)
    in_mode = kept_share(modes, time, np.nan_to_num(load)) < 1
    free &= ~in_mode

    warm = values(rows, "temperature_c") > settings.min_temperature_c
    running = _Running(time[free], wind[free], power[free], warm[free], 1 / np.median(hours(rows)))
    found = replace(_eras(running, _plateau_days(rows, wind, curve), curve, tuning), modes=modes)
    running.power = running.power / found.power_factor(running.time)
    running.wind = running.wind * np.exp(np.array(found.wind_logs)[found.era(running.time)])

    days = running.slope_days(curve)
    if not days.warm.any():
        return found, in_mode
    times, logs, clean = _season(days, tuning)
    found = replace(found, season_times=times, season_logs=logs)
    running.wind = running.wind * np.exp(found.season_log(running.time))
    odd_day = np.isin(time // DAY_S, days.number[~clean])

    teaching = running.on_slope(curve) & np.isin(running.time // DAY_S, days.number[clean])
    classes = {name: member[free][teaching] for name, member in found.classes(rows).items()}
    if settings.sectors > 1:
        del classes["direction"]
    zones_ms = curve.wind_for(np.array(_ZONES) * curve.top_kw).round(2).tolist()
    shares = zone_shares(running.wind[teaching], zones_ms)
    tables = _tables(running.shift(curve)[teaching], shares, classes, len(found.wind_logs))
    return replace(found, zones_ms=zones_ms, tables=tables), in_mode | odd_day


def _eras(
    running: _Running, plateau: Days, curve: _Curve, tuning: CorrectionSettings
) -> Corrections:
    slope = running.slope_days(curve)
    at = find_steps(slope, tuning.change_wind_pct / 100, tuning.change_days)
    change_days = [day for day in slope.number[at].tolist() if running.all_moved(curve, day)]
    steps = find_steps(plateau, tuning.change_plateau_pct / 100, _MIN_PLATEAU_DAYS)
    edges = [running.time[0] // DAY_S, *plateau.number[steps], running.time[-1] // DAY_S]
    for place, step in enumerate(steps):
        lasting = np.diff(edges[place : place + 3]).min() >= _LASTING_PLATEAU_DAYS
        # Strong wind is rare, so the plateau only brackets the day.
        earliest, latest = plateau.number[step - 1 : step + 1]
        known = [earliest - _SAME_CHANGE_DAYS < d < latest + _SAME_CHANGE_DAYS for d in change_days]
        if lasting and not any(known):
            rise = step_across(plateau.level[:step], plateau.level[step:])
            change_days.append(day_of_step(slope, earliest + 1, latest, rise))
    change_days.sort()
    changes = [day * DAY_S for day in change_days]

    power_logs = _era_logs(plateau, change_days, _SAME_PLATEAU)
    found = Corrections(changes, power_factors=np.exp(power_logs).round(5).tolist())
    levelled = replace(running, power=running.power / found.power_factor(running.time))
    wind_logs = _era_logs(levelled.slope_days(curve), change_days, 0)
    return replace(found, wind_logs=wind_logs.round(5).tolist())


def _era_logs(days: Days, change_days: list[int], smallest: float) -> np.ndarray:
    """Each era's level against the newest, by adding up the steps between them."""
    eras = np.split(days.level, np.searchsorted(days.number, change_days))
    logs = np.zeros(len(eras))
    later = None
    for era in reversed(range(len(eras))):
        logs[era] = logs[min(era + 1, len(eras) - 1)]
        if len(eras[era]) and later is not None:
            step = step_across(eras[era], later)
            logs[era] -= step if abs(step) > smallest else 0
        later = eras[era] if len(eras[era]) else later
    return logs


def _season(days: Days, tuning: CorrectionSettings) -> tuple[list[int], list[float], np.ndarray]:
    """The level every few days, and which days are clean.

    Warm days set it. Cold days join where they lie near it, so that ice cannot drag it down.
    """
    level = days.level - np.median(days.level[days.warm])
    scatter = MAD_TO_SD * np.median(np.abs(level[days.warm]))
    margin = max(tuning.cold_day_margin_pct / 100, _MARGIN_DEVIATIONS * scatter)
    knots = np.unique(np.r_[days.number[-1] : days.number[0] : -_KNOT_DAYS, days.number[0]])

    def smoothed(clean: np.ndarray, deviation_days: float, anchor: np.ndarray) -> np.ndarray:
        distance = (knots[:, None] - days.number[clean]) / deviation_days
        weight = np.exp(-0.5 * distance**2) * days.weight[clean]
        total = weight @ level[clean] + _ANCHOR_WEIGHT * anchor
        return total / (weight.sum(axis=1) + _ANCHOR_WEIGHT)

    clean = days.warm & (np.abs(level) < _WILD_MARGINS * margin)
    anchor = smoothed(clean, 4 * tuning.season_days, np.zeros(len(knots)))
    season = anchor
    for _ in range(2):
        off = level - np.interp(days.number, knots, season)
        clean = (np.abs(off) < _WILD_MARGINS * margin) & (days.warm | (off > -margin))
        season = smoothed(clean, tuning.season_days, anchor)
    limit = tuning.season_limit_pct / 100
    times = knots * DAY_S + DAY_S // 2
    return times.tolist(), season.clip(-limit, limit).round(5).tolist(), clean


def _tables(
    shift: np.ndarray, shares: np.ndarray, classes: dict[str, np.ndarray], eras: int
) -> dict[str, list[list[float]]]:
    """Fit one grouping after another to what the others leave. Thin classes shrink to zero."""
    sizes = {
        "era": eras,
        "direction": SECTORS,
        "hour": HOUR_BLOCKS,
        "turbulence": len(GUSTINESS) + 1,
    }
    left = (shift - (np.median(shift) if len(shift) else 0)).clip(-_CLIP_LOG, _CLIP_LOG)
    tables = {}
    for name, member in classes.items():
        known = member >= 0
        if len(np.unique(member[known])) < 2:
            continue
        table = np.zeros((sizes[name], shares.shape[1]))
        for zone, share in enumerate(shares[known].T):
            weight = np.bincount(member[known], share, sizes[name])
            total = np.bincount(member[known], share * left[known], sizes[name])
            # What all classes share belongs to the bins.
            common = total.sum() / max(weight.sum(), 1)
            table[:, zone] = (total - common * weight) / (weight + _SHRINK_ROWS)
        left[known] -= (table[member[known]] * shares[known]).sum(axis=1)
        tables[name] = table.round(5).tolist()
    return tables
