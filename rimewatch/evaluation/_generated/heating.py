"""Heaters whose true gain is known: written into a real farm's rows, or simulated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._heating.days import heating_days
from rimewatch._heating.period import Figures, heated_turbines
from rimewatch._heating.sides import Side, heated_since, side_of
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline.analysis import Analysis, analyze_inputs
from rimewatch.readers.inputs import Inputs
from rimewatch.settings import SiteSettings
from rimewatch.settings._groups.heating import HeatingSettings
from rimewatch.simulation.farm import FarmSettings, simulate_farm

HEATER_KW = 60.0
FLAGS = ("own loss", "all frost", "random")
_STEP_H = 1 / 6
_TRUTHS = ["true_gain_kwh", "ice_free_kw", "truly_iced"]


def analysed(scada: pd.DataFrame, site: SiteSettings) -> Analysis:
    return analyze_inputs(Inputs(scada, weather=None, quarantine=pd.DataFrame()), site)


def sides_of(scada: pd.DataFrame, site: SiteSettings) -> dict[str, Side]:
    """As a site would have them, from ten-minute rows sorted by turbine and time."""
    scada = scada.drop(columns=_TRUTHS, errors="ignore").assign(interval_s=600)
    sides = {}
    for turbine in analysed(scada, site).turbines:
        name = turbine.turbine_id
        rows = prepare(Records(scada[scada["turbine_id"] == name]), site)
        sides[name] = side_of(name, turbine.scored.intervals, rows, site)
    return sides


def days_of(sides: Mapping[str, Side], site: SiteSettings) -> pd.DataFrame:
    since = {name: heated_since(name, side, site) for name, side in sides.items()}
    return heating_days(sides.__getitem__, since, site)


def with_heaters(
    scada: pd.DataFrame, loss_kw: np.ndarray, flag: str, share: float, seed: int = 0
) -> pd.DataFrame:
    """The rows with heaters that give back a share of the loss, and each ``true_gain_kwh``."""
    quarter_day = ((scada["timestamp"] - scada["timestamp"].min()) // pd.Timedelta("6h")).to_numpy()
    on = {
        "own loss": loss_kw != 0,
        "all frost": scada["temperature_c"].to_numpy() <= 1,
        "random": (np.random.default_rng(seed).random(quarter_day.max() + 1) < 0.1)[quarter_day],
    }[flag]
    given_kw = share * loss_kw
    heated = scada.assign(
        power_kw=scada["power_kw"] + given_kw,
        heating_on=on,
        heating_kw=HEATER_KW * on,
        true_gain_kwh=given_kw * _STEP_H,
    )
    if "pitch_deg" in scada:
        # A rotor that produces is not feathered.
        heated["pitch_deg"] = scada["pitch_deg"].mask((given_kw > 0) & (scada["pitch_deg"] > 30), 0)
    return heated


def simulated(settings: FarmSettings) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """A farm's rows with no heating, and with each kind of it on every turbine.

    "de-icing" stops the rotor, and its truth is the same turbine simulated with no heater.
    "anti-icing" runs in all frost and gives back 70 % of the loss.
    """
    farm = simulate_farm(settings)
    truth = farm.truth[farm.truth["recorded"]]
    known = {"ice_free_kw": truth["ice_free_kw"].to_numpy(), "truly_iced": truth["iced"].to_numpy()}
    plain = farm.scada.assign(**known)
    stopping = simulate_farm(replace(settings, heating_kw=HEATER_KW)).scada
    gain_kwh = (stopping["power_kw"] - plain["power_kw"]) * _STEP_H
    return plain, {
        "de-icing": stopping.assign(**known, true_gain_kwh=gain_kwh),
        "anti-icing": with_heaters(plain, truth["loss_kwh"].to_numpy() / _STEP_H, "all frost", 0.7),
    }


def trials(
    days: pd.DataFrame, heated: pd.DataFrame, periods: Sequence[tuple[date, date]]
) -> Iterator[dict[str, Any]]:
    """Each heated turbine's figures in each period of days in UTC, with the truth."""
    day = heated["timestamp"].dt.tz_localize(None).dt.normalize()
    for first, last in periods:
        within = heated[day.between(pd.Timestamp(first), pd.Timestamp(last))]
        for figures in heated_turbines(days, first, last, HeatingSettings()):
            own = within[within["turbine_id"] == figures["turbine_id"]]
            truth = {"first": first, "last": last, "true_gain_kwh": own["true_gain_kwh"].sum()}
            yield figures | truth | _true_maintained(within, own, figures)


def _true_maintained(farm: pd.DataFrame, own: pd.DataFrame, figures: Figures) -> dict[str, float]:
    """While a neighbour truly had ice, against the power that the turbine truly would have had."""
    if "truly_iced" not in farm:
        return {}
    iced = farm[farm["turbine_id"].isin(figures["neighbours"]) & farm["truly_iced"]]
    rows = own[own["timestamp"].isin(iced["timestamp"]) & (own["status"] == "OK")]
    if rows.empty:
        return {}
    kept_kw = (rows["power_kw"] - rows["heating_kw"]).sum()
    return {"true_maintained_pct": 100 * kept_kw / rows["ice_free_kw"].sum()}
