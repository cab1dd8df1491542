"""The index under each guess at how the air at the blades differs from the forecast's.

A member is one such guess: so much colder, and so much more humid. The outlook is their mean.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch._outlook.load import Air, change

_COLDER_C = np.arange(-2.0, 7.1, 1.0)
_MORE_HUMID_PCT = np.array([-20.0, -10.0, -5.0, 0.0, 5.0, 10.0])
_HUMIDITY_WEIGHTS = np.array([0.02, 0.05, 0.13, 0.4, 0.3, 0.1])
COLDER_C, MORE_HUMID_PCT = (grid.ravel() for grid in np.meshgrid(_COLDER_C, _MORE_HUMID_PCT))
#: Mean and deviation. A model gives the ground's temperature, and turbines stand on hills.
_FROM_GROUND_C = (2.5, 1.5)
#: The same for a forecast that was corrected to the nacelle's thermometer, which reads warm.
_FROM_NACELLE_C = (0.7, 1.5)
#: Air of unknown moisture is taken as this humid, so that only the wettest members ice.
_UNKNOWN_HUMIDITY_PCT = 78

#: The load at which the rotor is as likely iced as not, and the least that an iced one has.
_EVEN_KG_M = 0.07
_ICED_KG_M = 0.3
_MOST_PROBABILITY = 0.97
#: The index runs this long before an issue, and is set right wherever the rotor was seen.
SPIN_UP_HOURS = 96
#: A day of those that a member had quite wrong divides its weight by e to this power.
_RECENT_RATE = 0.6
#: Ice that was seen, but that few members would have grown, may be a fault or a curtailment.
#: Trust in it fades over this time. The share is that of the members which may disagree.
_UNEXPLAINED_HOURS = 18
_EXPLAINING = 0.75


def default_weights(thermometer_weight: float) -> np.ndarray:
    def normal(mean: float, deviation: float) -> np.ndarray:
        density = np.exp(-0.5 * ((_COLDER_C - mean) / deviation) ** 2)
        return density / density.sum()

    colder = thermometer_weight * normal(*_FROM_NACELLE_C)
    colder += (1 - thermometer_weight) * normal(*_FROM_GROUND_C)
    return np.outer(_HUMIDITY_WEIGHTS, colder).ravel()


@dataclass(frozen=True)
class Ahead:
    """By start, hour ahead and member."""

    load_kg_m: np.ndarray
    probability: np.ndarray
    fit: np.ndarray
    """By start and member: how well it would have told the last few days."""

    def shares(self, weights: np.ndarray) -> np.ndarray:
        """The members' weights, given the rotor's recent state."""
        weighed = weights * self.fit
        return weighed / weighed.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Runs:
    """The members over a row of hours, to be started at any of them."""

    kept: np.ndarray
    gained: np.ndarray
    """By hour and member, as ``change`` gives them."""
    iced: np.ndarray
    """By hour: what was seen of the rotor."""

    def ahead(self, starts: np.ndarray, reach: int) -> Ahead:
        """Nothing seen from a start on is used."""
        free, load, recent_error = np.zeros((3, len(starts), len(COLDER_C)))
        for hour in starts + np.arange(-SPIN_UP_HOURS, 0)[:, None]:
            seen = self.iced[hour, None]
            free = self._stepped(free, hour)
            recent_error += np.nan_to_num((probability_of(free) - seen) ** 2) / 24
            load = self._stepped(load, hour)
            load = np.where(seen >= 0.5, np.maximum(load, _ICED_KG_M), load)
            load = np.where(seen < 0.5, 0, load)
        grown = np.minimum(free, load)
        explained = np.quantile(probability_of(grown), _EXPLAINING, axis=1, keepdims=True)
        loads = []
        probabilities = []
        for lead in range(reach):
            load = self._stepped(load, starts + lead)
            grown = self._stepped(grown, starts + lead)
            trust = explained + (1 - explained) * np.exp(-lead / _UNEXPLAINED_HOURS)
            loads.append(load)
            probabilities.append(trust * probability_of(load) + (1 - trust) * probability_of(grown))
        fit = np.exp(-_RECENT_RATE * (recent_error - recent_error.min(axis=1, keepdims=True)))
        return Ahead(np.stack(loads, axis=1), np.stack(probabilities, axis=1), fit)

    def _stepped(self, load: np.ndarray, hour: np.ndarray) -> np.ndarray:
        return np.maximum(load * self.kept[hour] + self.gained[hour], 0)


def runs_through(air: pd.DataFrame, iced: np.ndarray, hub_height_m: float) -> Runs:
    def column(name: str) -> np.ndarray:
        return air[name].to_numpy(dtype=float)[:, None]

    moisture = air[["humidity_pct", "cloud_base_m", "precipitation_mm"]]
    is_unknown = moisture.isna().all(axis=1).to_numpy()[:, None]
    humidity = np.where(is_unknown, _UNKNOWN_HUMIDITY_PCT, column("humidity_pct"))
    members = Air(
        temperature_c=column("temperature_c") - COLDER_C,
        wind_ms=column("wind_speed_ms"),
        humidity_pct=humidity + MORE_HUMID_PCT,
        # A cloud base falls by about 25 m for each point of humidity.
        cloud_base_m=column("cloud_base_m") - 25 * MORE_HUMID_PCT,
        precipitation_mm_h=column("precipitation_mm"),
        hub_height_m=hub_height_m,
    )
    return Runs(*change(members, 1.0), iced)


def probability_of(load_kg_m: np.ndarray) -> np.ndarray:
    return _MOST_PROBABILITY * load_kg_m**2 / (load_kg_m**2 + _EVEN_KG_M**2)
