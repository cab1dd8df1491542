"""A turbine's reference, and the look-up of rows in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Table
from rimewatch.reference._corrections.applying import GUST_ROWS, Corrections, times_of
from rimewatch.reference._corrections.modes import kept_share
from rimewatch.reference._corrections.winds import (
    Calibrations,
    Seasons,
    best_witness,
    mean_of_known,
    neighbours_power,
)
from rimewatch.reference.density import density_factor
from rimewatch.reference.neighbours import WIND_PREFIX, neighbour_wind
from rimewatch.series import values, with_columns

BIN_COLUMNS = [
    "channel",
    "sector_deg",
    "wind_speed_ms",
    "bin_wind_ms",
    "samples",
    "median",
    "mean",
    "spread",
    "origin",
]
#: A curve that has reached this share of rated power can be continued to the plateau.
_NEARLY_RATED = 0.85
#: How far the wind at a turbine typically is from what its neighbours make of it.
_NEIGHBOUR_ERROR = 0.08
_NEIGHBOUR_ERROR_MS = 0.6
#: Three points and weights that average over a normal error (Gauss and Hermite).
ERROR_POINTS = ((-1.732, 1 / 6), (0, 2 / 3), (1.732, 1 / 6))


def sector_of(direction_deg: np.ndarray, sectors: int) -> np.ndarray:
    """The centre of each direction's sector; the first is centred on north."""
    width = 360 / sectors
    return np.floor(direction_deg / width + 0.5) % sectors * width


@dataclass(frozen=True, eq=False)
class Reference:
    """Binned warm-weather behaviour. Bins with no ``sector_deg`` hold all directions."""

    bins: pd.DataFrame
    rated_kw: float
    elevation_m: float
    cut_in_ms: float
    cut_out_ms: float
    bin_width_ms: float
    sectors: int
    warm_hours: float
    neighbours: dict[str, list[float]]
    """Per neighbour, the factors from its wind and power to this turbine's."""
    corrections: dict[str, Any] = field(default_factory=dict)
    """The state of its ``Corrections``."""
    wind_sources: Calibrations = field(default_factory=dict)
    earlier: list[dict[str, Any]] = field(default_factory=list)
    """The references of older years, oldest first: each one's state, ``bins`` and ``until``."""
    wind_seasons: Seasons = field(default_factory=dict)

    def to_state(self) -> dict[str, Any]:
        """Everything but the bins, for JSON."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "bins"}

    def same_as(self, other: "Reference") -> bool:
        """Whether every look-up in the two gives the same answer."""
        own, others = (reference.bins.reset_index(drop=True) for reference in (self, other))
        return self.to_state() == other.to_state() and own.equals(others)

    @cached_property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(channel for channel, _ in self._curves))

    @cached_property
    def _corrections(self) -> Corrections:
        return Corrections.from_state(self.corrections)

    @cached_property
    def _years(self) -> list["Reference"]:
        """The references of the older years, and then this one."""
        years = []
        for year in self.earlier:
            bins = pd.DataFrame(year["bins"]).astype({"sector_deg": float})
            state = {key: value for key, value in year.items() if key not in ("bins", "until")}
            years.append(Reference(bins, **state))
        return [*years, replace(self, earlier=[]) if years else self]

    def _year_of(self, rows: Table) -> np.ndarray:
        return np.searchsorted([year["until"] for year in self.earlier], times_of(rows), "right")

    @cached_property
    def _curves(self) -> dict[tuple[str, float | None], np.ndarray]:
        """Wind, mean and spread by channel and sector. All directions fill a sector's thin bins."""
        channel = np.asarray(self.bins["channel"], dtype=object)
        sector, centre = values(self.bins, "sector_deg"), values(self.bins, "wind_speed_ms")
        points = np.array([values(self.bins, name) for name in ("bin_wind_ms", "mean", "spread")])
        usable, curves = np.asarray(self.bins["origin"], dtype=object) != "thin", {}
        for name in dict.fromkeys(channel[usable]):
            own = usable & (channel == name)
            for key in (None, *np.unique(sector[own & ~np.isnan(sector)]).tolist()):
                here = own & (sector == key)
                chosen = points[:, here | (own & np.isnan(sector) & ~np.isin(centre, centre[here]))]
                curves[name, key] = chosen[:, np.argsort(chosen[0])]
        return curves

    def compare(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with ``expected_kw``, ``spread_kw`` and a residual ``z_<channel>`` each.

        A residual is the distance from the reference in spreads, 0 where the spread is 0, and
        missing where the reference does not reach.
        """
        return with_columns(rows, self.residuals(rows))

    def residuals(self, rows: Table) -> dict[str, Any]:
        """The columns that ``compare`` adds."""
        return self._residuals(rows, witnesses=True)

    def _residuals(self, rows: Table, witnesses: bool) -> dict[str, Any]:
        """Without ``witnesses``, only what the turbine's own wind gives, in a third of the time."""
        if self.earlier:
            years = dict(enumerate(self._years))
            return each_under_its_own(rows, self._year_of(rows), years, witnesses)
        measured = values(rows, "wind_speed_ms")
        density = density_factor(rows, self.elevation_m)
        corrected = measured * density
        wind = corrected * np.exp(self._corrections.wind_log(rows, corrected))
        sector = sector_of(values(rows, "wind_direction_deg"), self.sectors)
        added: dict[str, Any] = {"corrected_wind_ms": corrected, "rated_kw": self.rated_kw}
        if self.sectors > 1:
            added["sector_deg"] = sector
        for channel in self.channels:
            centre, spread = self.look_up(channel, wind, sector)
            if channel == "power_kw":
                centre *= self._corrections.power_factor(times_of(rows))
                centre[(measured > self.cut_out_ms) & ~np.isnan(wind)] = 0
                added |= {"expected_kw": centre, "spread_kw": spread}
            elif channel == "pitch_deg":
                added["usual_pitch_deg"] = centre
            distance = values(rows, channel) - centre
            added[f"z_{channel}"] = distance / np.where(spread == 0, np.inf, spread)
        if not witnesses:
            return added
        if self.neighbours:
            added |= self._from_neighbours(rows, density, sector)
        return added | self._witnessed(rows, wind, density, added["expected_kw"])

    def expected_kw(self, rows: Table) -> np.ndarray:
        """The curve's power alone, for rows in which the turbine ran."""
        expected = np.full(len(rows), np.nan)
        year = self._year_of(rows)
        for number in np.unique(year).tolist():
            expected[year == number] = self._years[number]._curve_kw(rows[year == number])
        return expected

    def _curve_kw(self, rows: Table) -> np.ndarray:
        wind = values(rows, "wind_speed_ms") * density_factor(rows, self.elevation_m)
        wind *= np.exp(self._corrections.wind_log(rows, wind))
        sector = sector_of(values(rows, "wind_direction_deg"), self.sectors)
        factor = self._corrections.power_factor(times_of(rows))
        return self.look_up("power_kw", wind, sector)[0] * factor

    def _witnessed(
        self, rows: Table, wind: np.ndarray, density: np.ndarray, expected: np.ndarray
    ) -> dict[str, np.ndarray]:
        """What a noise mode allows, and what is to be expected if the anemometer is wrong."""
        time = times_of(rows)
        curve = partial(self.look_up, "power_kw")
        power = partial(self._centre, "power_kw", None)
        factor = self._corrections.power_factor(time)
        added = {"adjusted_wind_ms": wind, "doubled_wind_kw": power(2 * wind) * factor}
        added |= {"density_factor": density, "power_factor": factor}
        added["near_change"] = self._corrections.near_change(time)
        neighbour_kw = neighbours_power(rows, self.neighbours)
        if neighbour_kw:
            added["neighbour_power_kw"] = mean_of_known(list(neighbour_kw.values()))
        # A reference of format 1 knows only a factor for each neighbour.
        calibrations = self.wind_sources or {
            WIND_PREFIX + name: [0, factors[0], _NEIGHBOUR_ERROR_MS]
            for name, factors in self.neighbours.items()
        }
        if calibrations:
            other = best_witness(
                rows, density, calibrations, neighbour_kw, curve, self.rated_kw, self.wind_seasons
            )
            powers = [
                power(np.abs(other.wind_ms + away * other.error_ms)) * factor
                for away, _ in ERROR_POINTS
            ]
            mean = np.average(powers, axis=0, weights=[weight for _, weight in ERROR_POINTS])
            mean[other.wind_ms > self.cut_out_ms * density] = 0
            added |= {
                "other_wind_ms": other.wind_ms,
                "other_error_ms": other.error_ms,
                "other_source": other.source,
                "other_vouched": other.vouched,
                "other_expected_kw": mean,
                "other_spread_kw": self._spread("power_kw", None, other.wind_ms),
                "other_error_kw": np.abs(powers[-1] - powers[0]) / (2 * ERROR_POINTS[-1][0]),
            }
            expected = np.where(np.isnan(expected), mean, expected)
        load = np.nan_to_num(expected) / self.rated_kw
        return added | {"mode_share": kept_share(self._corrections.modes, time, load)}

    def _from_neighbours(
        self, rows: Table, density: np.ndarray, sector: np.ndarray
    ) -> dict[str, np.ndarray]:
        curve = partial(self.look_up, "power_kw")
        wind = neighbour_wind(rows, self.neighbours, density, curve)
        expected, spread = curve(wind, sector)
        expected[wind > self.cut_out_ms * density] = 0
        power = partial(self._centre, "power_kw", None)
        rise = power(wind * (1 + _NEIGHBOUR_ERROR)) - power(wind * (1 - _NEIGHBOUR_ERROR))
        return {
            "neighbour_wind_ms": wind,
            "neighbour_expected_kw": expected,
            "neighbour_spread_kw": np.hypot(spread, rise / 2),
        }

    def look_up(
        self, channel: str, wind_ms: np.ndarray, sector_deg: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """A channel's usual value and spread at each corrected wind speed."""
        centre, spread = self._interpolate(channel, None, wind_ms)
        for name, sector in self._curves if sector_deg is not None else ():
            if name == channel and sector is not None:
                here = np.isclose(np.asarray(sector_deg), sector)
                centre[here], spread[here] = self._interpolate(channel, sector, wind_ms[here])
        return centre, spread

    def _points(
        self, channel: str, sector: float | None
    ) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The winds and values between which a look-up interpolates, and the winds it reaches."""
        at, mean, _ = self._curves.get((channel, sector), self._curves[channel, None])
        low, high = at[0] - self.bin_width_ms, at[-1] + self.bin_width_ms
        if channel == "power_kw":
            running = at > self.cut_in_ms
            at, mean = np.r_[self.cut_in_ms, at[running]], np.r_[0, mean[running].clip(min=0)]
            if mean[-1] >= _NEARLY_RATED * self.rated_kw:
                high = np.inf
                if mean[-1] < 0.98 * self.rated_kw:
                    at, mean = np.r_[at, at[-1] + 1.5], np.r_[mean, self.rated_kw]
            # Bins that start just above cut-in join it; a longer way down is not known.
            low = 0 if low < self.cut_in_ms + 2 else low
        return at, mean, low, high

    def _interpolate(
        self, channel: str, sector: float | None, wind_ms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._centre(channel, sector, wind_ms), self._spread(channel, sector, wind_ms)

    def _spread(self, channel: str, sector: float | None, wind_ms: np.ndarray) -> np.ndarray:
        bin_ms, _, spread = self._curves[channel, sector]
        return np.interp(wind_ms, bin_ms, spread)

    @cached_property
    def _known_points(self) -> dict[tuple[str, float | None], Any]:
        """On a few days' rows, finding the points takes longer than a look-up."""
        return {}

    def _centre(self, channel: str, sector: float | None, wind_ms: np.ndarray) -> np.ndarray:
        if (channel, sector) not in self._known_points:
            self._known_points[channel, sector] = self._points(channel, sector)
        at, mean, low, high = self._known_points[channel, sector]
        centre = np.interp(wind_ms, at, mean)
        unknown = (wind_ms < low) | (wind_ms > high)
        if channel == "power_kw":
            unknown &= wind_ms > self.cut_in_ms
        centre[unknown] = np.nan
        return centre


def power_curves(reference: Reference, rows: Table) -> list[tuple[np.ndarray, pd.DataFrame]]:
    """Each curve from which some of these rows were read: those rows, and its points."""
    year = reference._year_of(rows)
    sector = np.nan_to_num(values(rows, "sector_deg"), nan=-1)
    curves = []
    for number, centre in sorted(set(zip(year.tolist(), sector.tolist(), strict=True))):
        wind_ms, power_kw, _, _ = reference._years[number]._points("power_kw", centre)
        points = pd.DataFrame({"wind_ms": wind_ms, "power_kw": power_kw})
        curves.append(((year == number) & (sector == centre), points))
    return curves


def compare(rows: pd.DataFrame, references: Mapping[int, Reference]) -> pd.DataFrame:
    """Each row against the reference of its ``reference_version``; unknown where there is none."""
    numbers = np.asarray(rows["reference_version"])
    return with_columns(rows, each_under_its_own(rows, numbers, references))


def each_under_its_own(
    rows: Table,
    numbers: np.ndarray,
    references: Mapping[int, Reference],
    witnesses: bool = True,
) -> dict[str, Any]:
    always = ("corrected_wind_ms", "rated_kw", "expected_kw", "spread_kw", "z_power_kw")
    added = {name: np.full(len(rows), np.nan) for name in always}
    for number in set(np.unique(numbers).tolist()) & references.keys():
        own = np.flatnonzero(numbers == number)
        # From the rows before, which show the turbulence and an anemometer that sticks.
        first = max(own[0] - 2 * GUST_ROWS, 0)
        residuals = references[number]._residuals(rows[first : own[-1] + 1], witnesses)
        if len(own) == len(rows):
            return added | {name: np.full(len(rows), one, float) for name, one in residuals.items()}
        for name, column in residuals.items():
            found = column[own - first] if np.ndim(column) else column
            added.setdefault(name, np.full(len(rows), np.nan))[own] = found
    return added
