"""A segment's evidence in plain words."""

import json

import numpy as np

from rimewatch._icing.causes import CAUSE_WORDS, SHAPE_WORDS, Cause, Shape
from rimewatch._icing.clues import CLUES
from rimewatch._icing.model import CauseModel
from rimewatch._icing.segments import Phase, Segments

#: Smaller offsets, and weaker clues, are not worth a word.
_NOTABLE_OFFSET_C = 1.0
_NOTABLE_STRENGTH = 0.5


def as_json(probabilities: np.ndarray) -> str:
    return json.dumps({cause.name.lower(): round(probabilities[cause], 3) for cause in Cause})


def told(
    segments: Segments,
    at: int,
    strengths: np.ndarray,
    model: CauseModel,
    probabilities: np.ndarray,
    distrusted: list[str],
) -> str:
    """What it was, the air, the clues on either side, warm weather, and the strongest rival."""
    shape = Shape(segments.shape[at])
    rival = Cause(1 + int(np.argmax(probabilities[1:])))
    factors = {
        clue.words: model.weights[name] / clue.rivals.get(rival, 1)
        for (name, clue), strength in zip(CLUES.items(), strengths, strict=True)
        if strength >= _NOTABLE_STRENGTH
    }
    if segments.phase[at] == Phase.REPORTED:
        factors["the status, a log or a label reports ice"] = np.inf
    elif segments.previous[at] >= 0 and segments.shape[segments.previous[at]] < Shape.STOP <= shape:
        factors[CLUES["slowed_first"].words] = np.inf
    start_c, near_c = (air[at] for air in segments.air_c)
    sentences = [
        f"{SHAPE_WORDS[shape].capitalize()} of {segments.length_h[at]:.1f} h",
        _temperature(start_c, near_c, model.offset_c),
        _listed("For ice", [words for words, factor in factors.items() if factor > 1]),
        _listed("Against", [words for words, factor in factors.items() if factor < 1]),
        _listed("Not believed, and left out", [f"the {name}" for name in distrusted]),
        f"In {model.warm_hours:,.0f} h of warm weather the turbine had "
        f"{model.warm_counts[shape] or 'none'} of this kind",
        f"The likeliest other cause is {CAUSE_WORDS[rival]} ({100 * probabilities[rival]:.0f} %)",
    ]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _temperature(start_c: float, near_c: float, offset_c: float) -> str:
    if np.isnan(start_c):
        return "The temperature at its start is not known"
    words = f"It began at {start_c:.1f} °C"
    if near_c < start_c - 1:
        words += f", with {near_c:.1f} °C within hours"
    if abs(offset_c) >= _NOTABLE_OFFSET_C:
        words += f"; the turbine's own thermometer is corrected by {-offset_c:+.1f} K"
    return words


def _listed(heading: str, clues: list[str]) -> str:
    return f"{heading}: {'; '.join(clues)}" if clues else ""
