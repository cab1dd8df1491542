"""Tell a turbine's wind from its neighbours', for when its own anemometer is iced."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from rimewatch.series import values
from rimewatch.settings import SiteSettings
from rimewatch.settings._groups.positions import points_of

MOST_NEIGHBOURS = 4
WIND_PREFIX, POWER_PREFIX = "neighbour_wind:", "neighbour_power:"
#: Further off, a turbine stands in other weather.
_FURTHEST_M = 10_000
_MIN_ROWS, _MIN_CORRELATION = 500, 0.8
#: A neighbour that makes this much more than its wind allows has an iced anemometer itself.
_OVERPRODUCTION_SPREADS = 4.0


def candidates(site: SiteSettings, turbine_ids: Iterable[str]) -> dict[str, list[str]]:
    """Each turbine's configured neighbours, or else the nearest.

    Where positions are not known, those are the nearest by name: rows are numbered.
    """
    names = sorted(turbine_ids, key=lambda name: (len(name), name))
    known = set(names)
    by_distance = _nearest(site, names)
    near = {}
    for place, name in enumerate(names):
        first = max(0, min(place - MOST_NEIGHBOURS // 2, len(names) - MOST_NEIGHBOURS - 1))
        offered = names[first : first + MOST_NEIGHBOURS + 1]
        if name in by_distance:
            unplaced = [other for other in offered if other not in by_distance]
            offered = (by_distance[name] + unplaced)[:MOST_NEIGHBOURS]
        chosen = site.turbine(name).neighbours
        current = map(site._current_name, offered if chosen is None else chosen)
        near[name] = [other for other in current if other != name and other in known]
    return near


def _nearest(site: SiteSettings, names: list[str]) -> dict[str, list[str]]:
    """For each turbine with a position, the others within reach, nearest first."""
    known = points_of(site)
    placed = [name for name in names if name in known]
    points = np.array([known[name] for name in placed])
    nearest = {}
    for at, name in enumerate(placed):
        apart_m = np.linalg.norm(points - points[at], axis=1)
        apart_m[at] = np.inf
        closest = np.argsort(apart_m, kind="stable")[:MOST_NEIGHBOURS]
        nearest[name] = [placed[other] for other in closest if apart_m[other] <= _FURTHEST_M]
    return nearest


def learn_neighbours(warm: pd.DataFrame) -> dict[str, list[float]]:
    """For each neighbour whose wind follows ours: the factors from its wind and power to ours."""
    own, learnt = values(warm, "wind_speed_ms"), {}
    for column in warm.columns[warm.columns.str.startswith(WIND_PREFIX)]:
        name = column.removeprefix(WIND_PREFIX)
        theirs, power = values(warm, column), values(warm, POWER_PREFIX + name)
        both = (theirs > 0) & (power > 0)
        if both.sum() < _MIN_ROWS or np.ptp(theirs[both]) == 0:
            continue
        if np.corrcoef(own[both], theirs[both])[0, 1] >= _MIN_CORRELATION:
            tops = [np.quantile(p[both], 0.98) for p in (values(warm, "power_kw"), power)]
            learnt[name] = [float(own[both].sum() / theirs[both].sum()), float(tops[0] / tops[1])]
    return learnt


def neighbour_wind(
    rows: pd.DataFrame,
    factors: dict[str, list[float]],
    density: np.ndarray,
    look_up: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> np.ndarray:
    """Our corrected wind as the healthy neighbours have it; NaN where there is none."""
    estimates = []
    for name, (wind_factor, power_factor) in factors.items():
        read = values(rows, WIND_PREFIX + name)
        wind = read * wind_factor * density
        # Their anemometer is vouched for by their own power, on our curve with a wide margin.
        upper, spread = look_up(np.maximum(read * density, wind) * 1.05)
        power = values(rows, POWER_PREFIX + name) * power_factor
        stuck = np.diff(read, prepend=np.nan) == 0
        healthy = ~(power > upper + _OVERPRODUCTION_SPREADS * spread) & ~stuck
        estimates.append(np.where(healthy, wind, np.nan))
    if not estimates:
        return np.full(len(rows), np.nan)
    # A stopped neighbour cannot vouch for its anemometer. Ice only slows one, so readings far
    # under the highest are left out.
    stack = np.array(estimates)
    trusted = stack >= 0.75 * np.fmax.reduce(stack)
    count = trusted.sum(axis=0)
    return np.where(trusted, stack, 0).sum(axis=0) / np.where(count > 0, count, np.nan)
