"""What each clue says of each cause."""

from dataclasses import dataclass

import numpy as np

from rimewatch._icing.causes import Cause, Shape

#: A running turbine that lacks this share of its energy has a deep shortfall.
DEEP_SHARE = 0.2
#: An episode belongs to the two of these that it lies between, by the log of its length.
LENGTHS_H = (1.5, 6, 24, 96)

#: The share of icing episodes by shape and length. An icing stop is either unmarked or coded.
ICE_SHARES = {
    Shape.SLIGHT: (0.02, 0.08, 0.08, 0.03),
    Shape.DEEP: (0.06, 0.19, 0.18, 0.04),
    Shape.STOP: (0.02, 0.12, 0.15, 0.03),
    Shape.CODED_STOP: (0.02, 0.12, 0.15, 0.03),
}
#: Stops a year of any length while the air is under the cut-out. Warm weather cannot teach it.
CUT_OUT_RATE = 500.0


@dataclass(frozen=True)
class Clue:
    """A factor on each cause that it speaks of, raised to the clue's strength from 0 to 1."""

    words: str
    factors: dict[Cause, float]


CLUES = {
    "logged": Clue("the status, a log or a label reports ice", {Cause.ICE: 1000}),
    "labelled_clean": Clue("a label says that the rotor was clean", {Cause.ICE: 0.02}),
    "ice_sensor": Clue("the ice sensor was triggered", {Cause.ICE: 30}),
    "blade_mass": Clue("vibration showed added mass on a blade", {Cause.ICE: 10}),
    "heating": Clue("the blade heating started", {Cause.ICE: 10}),
    "anemometer": Clue("the anemometer was iced", {Cause.ICE: 10, Cause.SENSOR: 3}),
    "gradual": Clue("it came on gradually", {Cause.ICE: 2.5, Cause.NOISE_MODE: 0.3}),
    "slowed_first": Clue("the rotor lost power before it stopped", {Cause.ICE: 10}),
    "stopped_suddenly": Clue("the rotor ran normally until it stopped", {Cause.FAULT: 1.3}),
    "coded_after_ice": Clue("the fault came upon a loss of power", {Cause.ICE: 60}),
    "coded_suddenly": Clue("the fault did not come upon a loss of power", {Cause.ICE: 0.05}),
    "coded": Clue("the status says fault", {Cause.ICE: 0.5}),
    "fault_followed": Clue("a fault status followed as the wind rose", {Cause.FAULT: 30}),
    "shallow": Clue("it is shallow enough to be the curve's error", {Cause.CHANGED_CURVE: 100}),
    "at_change": Clue("the curve changed in those days", {Cause.CHANGED_CURVE: 30}),
    "thaw": Clue("it ended with a thaw", {Cause.ICE: 3}),
    "outlasted_thaw": Clue("it went on through warm air", {Cause.ICE: 0.15}),
    "short_when_warm": Clue("it was there before the air turned cold", {Cause.ICE: 0.2}),
    "starts_on_hour": Clue("it began on the hour", {Cause.MARKET: 5, Cause.NOISE_MODE: 3}),
    "starts_off_hour": Clue("it began within an hour", {Cause.MARKET: 0.15}),
    "ends_on_hour": Clue("it ended on the hour", {Cause.MARKET: 5, Cause.NOISE_MODE: 3}),
    "ends_off_hour": Clue("it ended within an hour", {Cause.MARKET: 0.15}),
    "neighbours_short": Clue(
        "the neighbours fell short too",
        {Cause.ICE: 2, Cause.CURTAILMENT: 2, Cause.MARKET: 2, Cause.FAULT: 0.5, Cause.SENSOR: 0.3},
    ),
    "neighbours_fine": Clue("the neighbours ran normally", {Cause.ICE: 0.7, Cause.MARKET: 0.3}),
    "negative_price": Clue("the price was negative", {Cause.MARKET: 1000, Cause.CURTAILMENT: 10}),
    "stopped_together": Clue("the neighbours stopped in the same minutes", {Cause.MARKET: 5}),
}
_CLUE_LOGS = np.log([[clue.factors.get(cause, 1) for cause in Cause] for clue in CLUES.values()])


def clue_factors(strengths: dict[str, np.ndarray]) -> np.ndarray:
    """The product of all clues, by episode and cause."""
    return np.exp(np.column_stack([strengths[name] for name in CLUES]).astype(float) @ _CLUE_LOGS)


def length_shares(length_h: np.ndarray, ongoing: np.ndarray) -> np.ndarray:
    """Each episode's weight on each of ``LENGTHS_H``. One that goes on may reach any longer one."""
    at = np.log(LENGTHS_H)
    shares = np.column_stack([np.interp(np.log(length_h), at, own) for own in np.eye(len(at))])
    return np.where(ongoing[:, None], np.cumsum(shares, axis=1), shares)
