"""Each heated turbine beside its unheated neighbours, summed by day and icing episode.

Any period's answer is a sum of these days, so the command, the page and the report agree.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from rimewatch._heating.ratio import error_share, warm_ratio
from rimewatch._heating.sides import MOST_NEIGHBOURS, Side, stated_day, unheated_neighbours
from rimewatch.losses._intervals.money import mean_prices
from rimewatch.losses._totals.periods import local_days
from rimewatch.series import last_position
from rimewatch.settings import SiteSettings

#: What can define icing conditions, the best first.
BASES = ("neighbours", "ice sensor", "weather", "frost")
BY_NEIGHBOUR = [f"unheated_{place}_kwh" for place in range(MOST_NEIGHBOURS)]
NO_EPISODE = -1
#: Ice too slight for a verdict comes before and after one. Twice this much time parts episodes.
_MARGIN_S = 6 * 3600
#: A neighbour's heater may have been at work this long before it first showed.
_BEFORE_HEATING_S = 86_400
#: From this share of rated power on, a rotor should turn.
_WINDY_SHARE = 0.1
_USABLE_SHARE = 0.01
#: An episode's expected energy this far under the neighbours' rests on a slowed anemometer.
_SLOWED_SHARE = 0.9


@dataclass
class _Neighbour:
    """On the heated turbine's rows, and at its scale. NaN where it is no witness."""

    power_kw: np.ndarray
    expected_kw: np.ndarray
    iced: np.ndarray


def heating_days(
    side: Callable[[str], Side],
    since: Mapping[str, float],
    site: SiteSettings,
    prices: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """``since`` has every turbine's ``heated_since``. Empty if none is heated."""
    side = lru_cache(2 * MOST_NEIGHBOURS)(side)
    parts = []
    for name in sorted(name for name in since if np.isfinite(since[name])):
        own = side(name)
        names = unheated_neighbours(name, since, site)
        others = [side(other).at(own.time) for other in names]
        unheated = [own.time < since[other] - _BEFORE_HEATING_S for other in names]
        rows = _beside(own, others, unheated, site)
        rows = _priced(rows, own, site, prices)
        first = own.time >= since[name]
        if not stated_day(name, site) and (episode := rows["episode"][first].iloc[0]) != NO_EPISODE:
            first |= rows["episode"].to_numpy() == episode
        day = local_days(own.time.astype("datetime64[s]"), site.timezone)
        days = rows.assign(day=day)[first].groupby(["day", "episode"]).sum(min_count=1)
        parts.append(
            days.reset_index().assign(turbine_id=name, neighbours="\n".join(names), **rows.attrs)
        )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"turbine_id": []})


def _beside(
    own: Side, others: list[Side], unheated: list[np.ndarray], site: SiteSettings
) -> pd.DataFrame:
    warm = own.temperature_c > site.reference.min_temperature_c
    # Whoever is iced opens an episode. Were it only the heated turbine, or only the others, a
    # heater that does nothing would show a loss, or a gain.
    icy = [own.maybe_iced, own.heated & (~warm | own.standing)]
    icy += [other.maybe_iced & free for other, free in zip(others, unheated, strict=True)]
    episode = _episodes(own.time, np.logical_or.reduce(icy))
    available = own.available & ~_down_while_heated(own)
    clean = available & (episode == NO_EPISODE)
    neighbours = [
        _neighbour(own, other, free, clean & warm)
        for other, free in zip(others, unheated, strict=True)
    ]
    unheated_kw = _mean([one.power_kw for one in neighbours], own)
    their_expected_kw = _mean([one.expected_kw for one in neighbours], own)
    potential_kw = _potential_kw(own, their_expected_kw, episode)
    wanted = available & (episode != NO_EPISODE)
    compared = wanted & ~np.isnan(unheated_kw)
    basis, icing = _conditions(own, neighbours, unheated)
    judged = icing & available & ~np.isnan(potential_kw)
    usable = judged & (potential_kw > _USABLE_SHARE * own.rated_kw)

    def over(rows: np.ndarray, per_hour: np.ndarray | float = 1) -> np.ndarray:
        return np.where(rows, per_hour * own.length_h, 0)

    unmetered = np.isnan(own.heating_kw)
    columns = {
        "episode": episode,
        "known_hours": over(~np.isnan(own.power_kw + own.expected_kw)),
        "beside_hours": over(~np.isnan(unheated_kw)),
        "heating_hours": over(own.heated),
        "unmetered_hours": over(unmetered),
        "heating_kwh": over(~unmetered, own.heating_kw),
        "compared_hours": over(compared),
        "actual_kwh": over(compared, own.power_kw),
        "unheated_kwh": over(compared, unheated_kw),
        "ice_free_kwh": over(compared, np.fmax(_either(their_expected_kw, potential_kw), 0)),
        "uncompared_kwh": over(wanted & ~compared, np.fmax(_either(potential_kw, own.power_kw), 0)),
        "icing_hours": over(usable),
        "icing_potential_kwh": over(judged, potential_kw),
        "icing_actual_kwh": over(judged, own.power_kw),
        "icing_heating_kwh": over(judged & ~unmetered, own.heating_kw),
        "icing_unmetered_hours": over(judged & unmetered),
        **{f"by {name}": over(usable & (basis == at)) for at, name in enumerate(BASES)},
        **{f"under {name}": over(basis == at) for at, name in enumerate(BASES)},
    }
    for at, column in enumerate(BY_NEIGHBOUR):
        is_witness = at < len(neighbours)
        told_kw = neighbours[at].power_kw if is_witness else np.full(len(own.time), np.nan)
        columns[column] = over(compared, _either(told_kw, unheated_kw))
        columns[f"witness_{at}_kwh"] = np.where(np.isnan(told_kw), 0, columns["ice_free_kwh"])
    rows = pd.DataFrame(columns)
    made_kwh = np.where(clean, own.power_kw * own.length_h, np.nan)
    rows.attrs = {
        "ratio_error": error_share(own.time, made_kwh, unheated_kw * own.length_h),
        "reference_error": error_share(own.time, made_kwh, own.expected_kw * own.length_h),
    }
    return rows


def _episodes(time: np.ndarray, icy: np.ndarray) -> np.ndarray:
    """A number for each stretch of ice with its margins."""
    marks = time[icy]
    if not len(marks):
        return np.full(len(time), NO_EPISODE)
    begins = np.diff(marks, prepend=-np.inf) > 2 * _MARGIN_S
    starts = marks[begins] - _MARGIN_S
    ends = marks[np.append(begins[1:], True)] + _MARGIN_S
    number = np.searchsorted(starts, time, side="right") - 1
    return np.where((number >= 0) & (time <= ends[number]), number, NO_EPISODE)


def _down_while_heated(own: Side) -> np.ndarray:
    """A stop with no sign of ice is a fault, unless this heater is one that stops the rotor."""
    windy = own.heated & own.available & (own.expected_kw > _WINDY_SHARE * own.rated_kw)
    stops_to_heat = (windy & own.standing).sum() > windy.sum() / 2
    # A cycle of de-icing begins with the stop, whereas a fault comes while the heater runs.
    began = last_position(own.heated & ~np.roll(own.heated, 1))
    stood = last_position(own.standing & ~np.roll(own.standing, 1))
    is_cycle = np.abs(began - stood) <= 1
    return windy & own.standing & ~own.maybe_iced & ~is_cycle & (not stops_to_heat)


def _neighbour(own: Side, other: Side, unheated: np.ndarray, warm: np.ndarray) -> _Neighbour:
    # Ice only slows an anemometer, so the higher of the two expectations is the safer.
    level = np.fmax(own.expected_kw / own.rated_kw, other.expected_kw / other.rated_kw)
    level = _either(level, own.power_kw / own.rated_kw)
    # With its anemometer slowed, a fault passes for a calm.
    is_down = other.standing & ~other.iced & (own.power_kw > 2 * _WINDY_SHARE * own.rated_kw)
    witness = other.available & unheated & ~is_down
    warm_h = np.where(warm & witness, own.length_h, 0)
    ratio = warm_ratio(own.time, own.power_kw, other.power_kw, own.direction_deg, level, warm_h)
    has_verdict = witness & ~np.isnan(other.expected_kw)
    return _Neighbour(
        power_kw=np.where(witness, ratio * other.power_kw, np.nan),
        expected_kw=np.where(witness & ~other.wind_too_low, ratio * other.expected_kw, np.nan),
        iced=np.where(has_verdict, other.iced, np.nan),
    )


def _potential_kw(own: Side, their_kw: np.ndarray, episode: np.ndarray) -> np.ndarray:
    """By its own reference, unless its anemometer was iced: that would flatter the heating."""
    expected_kw = np.where(own.wind_too_low, np.nan, own.expected_kw)
    both = ~np.isnan(expected_kw + their_kw)
    mine, theirs = (
        np.bincount(episode + 1, np.where(both, power_kw, 0))[episode + 1]
        for power_kw in (expected_kw, their_kw)
    )
    is_slowed = (episode != NO_EPISODE) & (mine < _SLOWED_SHARE * theirs)
    return np.where(is_slowed, _either(their_kw, expected_kw), _either(expected_kw, their_kw))


def _conditions(
    own: Side, neighbours: list[_Neighbour], unheated: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place in ``BASES``, and whether it had icing conditions.

    The heated turbine's own power has no say. While its unheated neighbours are merely down, the
    conditions are unknown, and no weaker witness stands in.
    """
    unknown = np.full(len(own.time), np.nan)
    beside = np.zeros(len(own.time), dtype=bool)
    for one, free in zip(neighbours, unheated, strict=True):
        known = own.time[~np.isnan(one.iced)]
        if len(known):
            beside |= free & (own.time >= known[0]) & (own.time <= known[-1])
    frost = own.temperature_c <= 0
    has = [beside, ~np.isnan(own.sensor), ~np.isnan(own.moist)]
    shows = [
        np.fmax.reduce([unknown, *(one.iced for one in neighbours)]) > 0,
        own.sensor > 0,
        frost & (own.moist > 0),
    ]
    # A reading that is missing for a while changes no basis either.
    has[1:] = [np.full(len(own.time), known.mean() > 0.5) for known in has[1:]]
    return np.select(has, range(len(has)), len(has)), np.select(has, shows, frost)


def _priced(
    rows: pd.DataFrame, own: Side, site: SiteSettings, prices: pd.DataFrame | None
) -> pd.DataFrame:
    """At the prices of its time. The flat price fills the gaps."""
    flat = site.losses.price_per_mwh
    price = np.full(len(rows), np.nan if flat is None else flat)
    if prices is not None:
        stamps = {"timestamp": own.time.astype("datetime64[s]"), "interval_s": own.length_h * 3600}
        price = _either(mean_prices(pd.DataFrame(stamps).round({"interval_s": 0}), prices), price)
    gain_kwh = rows["actual_kwh"] - rows["unheated_kwh"]
    counts = (rows["compared_hours"] > 0) | (rows["heating_kwh"] > 0)
    known = np.nan_to_num(price) / 1000
    return rows.assign(
        unpriced_hours=np.where(counts & np.isnan(price), own.length_h, 0),
        priced_hours=np.where(np.isnan(price), 0, own.length_h),
        gain_money=gain_kwh * known,
        heating_money=rows["heating_kwh"] * known,
        ice_free_money=rows["ice_free_kwh"] * np.abs(known),
    )


def _either(best: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(best), otherwise, best)


def _mean(series: list[np.ndarray], own: Side) -> np.ndarray:
    stack = np.reshape(series, (len(series), len(own.time)))
    count = (~np.isnan(stack)).sum(axis=0)
    return np.nansum(stack, axis=0) / np.where(count > 0, count, np.nan)
