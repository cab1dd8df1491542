"""What other thermometers say of a turbine's own, before its losses have had their say."""

import numpy as np

from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.series import values

#: The offsets that are weighed: how much too warm the temperature reads.
OFFSETS_C = np.arange(-1.5, 8.1, 0.5)
#: Weight, mean and deviation. Most are about right. Nacelle sensors read warm, and a weather
#: model gives the ground's temperature, which is warmer than a hill's or a blade tip's.
_USUAL = ((0.65, 0.0, 0.7), (0.35, 2.0, 2.2))
#: The weight of each comparison. A weather file may be colder because its air is.
_COMPARED = {"neighbour_temperature_c": 10.0, "weather_temperature_c": 1.5}
_COMPARED_DEVIATION_C = 0.7
_NEAR_FROST_C = (-8, 10)
_MIN_ROWS = 200


def measured_offsets(rows: ComparedRows) -> dict[str, float]:
    """The median difference near frost from the neighbours, and from the weather file."""
    own = values(rows, "temperature_c")
    near_frost = (own > _NEAR_FROST_C[0]) & (own < _NEAR_FROST_C[1])
    offsets = {}
    for column in _COMPARED:
        difference = (own - values(rows, column))[near_frost]
        if np.isfinite(difference).sum() >= _MIN_ROWS:
            offsets[column] = float(np.nanmedian(difference))
    return offsets


def offset_prior(rows: ComparedRows) -> np.ndarray:
    """The probability of each of ``OFFSETS_C``."""
    # Reading colder than the others means that they read warm, or stand lower.
    compared = [
        (_COMPARED[column], max(offset, 0), _COMPARED_DEVIATION_C)
        for column, offset in measured_offsets(rows).items()
    ]
    density = sum(
        weight / deviation * np.exp(-0.5 * ((OFFSETS_C - mean) / deviation) ** 2)
        for weight, mean, deviation in (*_USUAL, *compared)
    )
    return density / np.sum(density)
