"""The causes that compete for a shortfall, and how often each makes one.

The rivals' rates here are only a start: each turbine's own warm weather replaces them.
"""

from enum import IntEnum

import numpy as np


class Cause(IntEnum):
    ICE = 0
    FAULT = 1
    CURTAILMENT = 2
    MARKET = 3
    NOISE_MODE = 4
    LOW_TEMPERATURE = 5
    CHANGED_CURVE = 6
    SENSOR = 7


CAUSE_WORDS = {
    Cause.ICE: "ice",
    Cause.FAULT: "a fault or maintenance",
    Cause.CURTAILMENT: "curtailment",
    Cause.MARKET: "a market or grid stop",
    Cause.NOISE_MODE: "a noise mode",
    Cause.LOW_TEMPERATURE: "a low-temperature cut-out",
    Cause.CHANGED_CURVE: "a changed curve",
    Cause.SENSOR: "a bad sensor",
}


class Shape(IntEnum):
    SLIGHT = 0
    DEEP = 1
    STOP = 2
    CODED_STOP = 3


SHAPE_WORDS = {
    Shape.SLIGHT: "slight shortfall",
    Shape.DEEP: "deep shortfall",
    Shape.STOP: "unmarked stop",
    Shape.CODED_STOP: "stop with a fault status",
}
#: A segment belongs to the two of these that it lies between, by the log of its length.
LENGTHS_H = (1.5, 6, 24, 96)
#: The share of ice that begins in each shape, by length. An icing stop is unmarked or coded.
ICE_SHARES = {
    Shape.SLIGHT: (0.02, 0.08, 0.08, 0.03),
    Shape.DEEP: (0.06, 0.19, 0.18, 0.04),
    Shape.STOP: (0.02, 0.12, 0.15, 0.03),
    Shape.CODED_STOP: (0.02, 0.12, 0.15, 0.03),
}
#: Onsets a year by length, on a turbine of which nothing is known.
RIVAL_RATES = {
    (Cause.FAULT, Shape.SLIGHT): (0.2, 0.3, 0.1, 0.04),
    (Cause.FAULT, Shape.DEEP): (0.5, 0.5, 0.3, 0.1),
    (Cause.FAULT, Shape.STOP): (6, 3, 1.2, 0.5),
    (Cause.FAULT, Shape.CODED_STOP): (12, 6, 3, 1.5),
    (Cause.CURTAILMENT, Shape.SLIGHT): (0.5, 0.8, 0.15, 0.04),
    (Cause.CURTAILMENT, Shape.DEEP): (1, 1.2, 0.4, 0.1),
    (Cause.CURTAILMENT, Shape.STOP): (0.2, 0.2, 0.05, 0.01),
    (Cause.MARKET, Shape.STOP): (0.02, 0.01, 0.0005, 0.0001),
    (Cause.NOISE_MODE, Shape.SLIGHT): (0.1, 0.4, 0.02, 0),
    (Cause.NOISE_MODE, Shape.DEEP): (0.1, 0.3, 0.02, 0),
    (Cause.CHANGED_CURVE, Shape.SLIGHT): (0.1, 0.3, 0.2, 0.1),
    (Cause.CHANGED_CURVE, Shape.DEEP): (0, 0.05, 0.1, 0.1),
    (Cause.SENSOR, Shape.SLIGHT): (0.1, 0.2, 0.1, 0.05),
    (Cause.SENSOR, Shape.DEEP): (0.1, 0.2, 0.1, 0.05),
    (Cause.SENSOR, Shape.STOP): (0.1, 0.05, 0.02, 0.005),
}
#: Where a status marks faults, the share of them by length that it misses.
UNMARKED_SHARES = (0.5, 0.3, 0.15, 0.15)
#: Stops a year of any length while the air is under the cut-out. Warm weather cannot teach it.
CUT_OUT_RATE = 500.0


def rival_rates(has_status: bool) -> np.ndarray:
    """``RIVAL_RATES`` by cause, shape and length."""
    rates = np.zeros((len(Cause), len(Shape), len(LENGTHS_H)))
    for place, by_length in RIVAL_RATES.items():
        rates[place] = by_length
    if has_status:
        rates[Cause.FAULT, Shape.STOP] *= UNMARKED_SHARES
    return rates


def length_shares(length_h: np.ndarray, open_ended: np.ndarray) -> np.ndarray:
    """Each segment's weight on each of ``LENGTHS_H``. One that goes on may reach any longer one."""
    at = np.log(LENGTHS_H)
    shares = np.column_stack([np.interp(np.log(length_h), at, own) for own in np.eye(len(at))])
    return np.where(open_ended[:, None], np.cumsum(shares, axis=1), shares)
