"""What each heater achieved in a period: its maintained energy, and its gain."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._heating.days import BASES, NO_EPISODE
from rimewatch._heating.gain import Gain, gain_of
from rimewatch.settings._groups.heating import HeatingSettings

Figures = dict[str, Any]
#: The reference's error in one episode, which others do not share, and that of all of them
#: beyond what ice-free months show: a standing rotor's anemometer reads differently.
_EPISODE_ERROR = 0.05
_ICED_ERROR = 0.02
_NORMAL_95 = 1.645
#: With neighbours beside it for less of its time than this, a turbine's gain is unknown.
_LEAST_BESIDE_SHARE = 0.2


def heated_turbines(
    days: pd.DataFrame, first: date, last: date, settings: HeatingSettings
) -> list[Figures]:
    """Those that had heating in the period. What is unknown is NaN."""
    if days.empty:
        return []
    since = days.groupby("turbine_id")["day"].min()
    within = days[days["day"].between(pd.Timestamp(first), pd.Timestamp(last))]
    period_h = 24 * ((last - first).days + 1)
    return [
        {"turbine_id": name, "heated_since": f"{since[name]:%Y-%m-%d}"}
        | _figures(own, period_h, settings)
        for name, own in within.groupby("turbine_id")
    ]


def _figures(days: pd.DataFrame, period_h: float, settings: HeatingSettings) -> Figures:
    by_episode = days.drop(columns=["turbine_id", "day", "neighbours"]).groupby("episode").sum()
    total = by_episode.sum()
    episodes = by_episode[by_episode.index != NO_EPISODE]
    names = days["neighbours"].iloc[0]
    is_compared = total["beside_hours"] > _LEAST_BESIDE_SHARE * total["known_hours"] > 0
    # The gain of the lesser part of the icing would pass for that of the whole.
    is_compared &= total["ice_free_kwh"] >= total["uncompared_kwh"]
    gain = Gain(np.nan, np.nan, np.nan)
    if is_compared:
        gain = gain_of(episodes, days["ratio_error"].iloc[0])
    heating_kwh = np.nan if total["unmetered_hours"] else total["heating_kwh"]
    in_episodes_kwh = total["ice_free_kwh"] + total["uncompared_kwh"]
    return {
        "coverage_pct": min(100 * total["known_hours"] / period_h, 100),
        **_maintained(days, total, settings),
        "neighbours": names.split("\n") if names and total["under neighbours"] else [],
        "episodes": int((episodes["compared_hours"] > 0).sum()),
        "compared_pct": 100 * _share(total["ice_free_kwh"], in_episodes_kwh),
        "actual_kwh": total["actual_kwh"] if is_compared else np.nan,
        "unheated_kwh": total["unheated_kwh"] if is_compared else np.nan,
        "gain_kwh": gain.kwh,
        "gain_low_kwh": gain.low_kwh,
        "gain_high_kwh": gain.high_kwh,
        "heating_hours": total["heating_hours"],
        "heating_kwh": heating_kwh,
        "net_gain_kwh": gain.kwh - heating_kwh,
        "net_gain_low_kwh": gain.low_kwh - heating_kwh,
        "net_gain_high_kwh": gain.high_kwh - heating_kwh,
        **_money(total, gain),
    }


def _maintained(days: pd.DataFrame, total: pd.Series, settings: HeatingSettings) -> Figures:
    potential_kwh = total["icing_potential_kwh"] if total["icing_hours"] else np.nan
    drawn_kwh = np.nan if total["icing_unmetered_hours"] else total["icing_heating_kwh"]
    gross_pct = 100 * _share(total["icing_actual_kwh"], potential_kwh)
    net_pct = 100 * _share(total["icing_actual_kwh"] - drawn_kwh, potential_kwh)
    # Conditions that no rotor bore out lie outside the episodes; each such day counts as one.
    spell = days["episode"].where(days["episode"] != NO_EPISODE, -1 - np.arange(len(days)))
    spells_kwh = days["icing_potential_kwh"].groupby(spell).sum()
    error = np.linalg.norm(
        [
            days["reference_error"].iloc[0],
            _ICED_ERROR,
            _EPISODE_ERROR * _share(np.linalg.norm(spells_kwh), potential_kwh),
        ]
    )
    margin = _NORMAL_95 * error
    bases = [name for name in BASES if total[f"by {name}"]]
    figures = {
        "conditions": bases or [max(BASES, key=lambda name: total[f"under {name}"])],
        "icing_hours": total["icing_hours"],
        "enough_hours": bool(total["icing_hours"] >= settings.min_hours),
        "icing_potential_kwh": potential_kwh,
        "icing_actual_kwh": total["icing_actual_kwh"],
        "icing_heating_kwh": drawn_kwh,
        "maintained_pct": net_pct,
        "maintained_low_pct": net_pct - margin * abs(net_pct),
        "maintained_high_pct": net_pct + margin * abs(net_pct),
        "maintained_gross_pct": gross_pct,
    }
    highest_pct = np.fmin(figures["maintained_high_pct"], gross_pct + margin * abs(gross_pct))
    return figures | {"warranty": _warranty(figures, highest_pct, settings.warranted_pct)}


def _warranty(figures: Figures, highest_pct: float, warranted_pct: float | None) -> str | None:
    if warranted_pct is None:
        return None
    if not figures["enough_hours"]:
        return "too few hours"
    if highest_pct < warranted_pct:
        return "missed"
    # Most frost brings no ice, and those hours would pass any heater.
    if figures["maintained_low_pct"] >= warranted_pct and "frost" not in figures["conditions"]:
        return "met"
    return "undecided"


def _money(total: pd.Series, gain: Gain) -> Figures:
    """The interval's ends are at the mean price of the episodes."""
    is_priced = total["priced_hours"] and not total["unpriced_hours"] and not np.isnan(gain.kwh)
    gain_money = total["gain_money"] if is_priced else np.nan
    net = gain_money - (np.nan if total["unmetered_hours"] else total["heating_money"])
    per_kwh = np.nan_to_num(_share(total["ice_free_money"], total["ice_free_kwh"]))
    return {
        "gain_money": gain_money,
        "net_gain_money": net,
        "net_gain_low_money": net + per_kwh * (gain.low_kwh - gain.kwh),
        "net_gain_high_money": net + per_kwh * (gain.high_kwh - gain.kwh),
    }


def _share(part: Any, whole: float) -> float:
    return float(part / whole) if whole > 0 else np.nan


def episodes_of(days: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """The compared episodes within the period, by turbine and time."""
    columns = ["turbine_id", "first_day", "last_day", "compared_hours"]
    energies = ["ice_free_kwh", "unheated_kwh", "actual_kwh", "heating_kwh"]
    if days.empty:
        return pd.DataFrame(columns=[*columns, *energies, "gain_kwh"])
    within = days["day"].between(pd.Timestamp(first), pd.Timestamp(last))
    groups = days[within & (days["compared_hours"] > 0)].groupby(["turbine_id", "episode"])
    table = groups[["compared_hours", "unmetered_hours", *energies]].sum()
    table = table.assign(
        first_day=groups["day"].min(),
        last_day=groups["day"].max(),
        heating_kwh=table["heating_kwh"].mask(table["unmetered_hours"] > 0),
        gain_kwh=table["actual_kwh"] - table["unheated_kwh"],
    )
    return table.reset_index()[[*columns, *energies, "gain_kwh"]]
