"""An episode's evidence in plain words."""

import json

import numpy as np

from rimewatch._icing.air import wetness
from rimewatch._icing.causes import CAUSE_WORDS, SHAPE_WORDS, Cause, Shape
from rimewatch._icing.format2.causes import CLUES
from rimewatch._icing.format2.episodes import Episodes
from rimewatch._icing.format2.model import CauseModel

#: Smaller offsets, and weaker clues, are not worth a word.
_NOTABLE_OFFSET_C = 1.0
_NOTABLE_STRENGTH = 0.5


def as_json(probabilities: np.ndarray) -> str:
    return json.dumps({cause.name.lower(): round(probabilities[cause], 3) for cause in Cause})


def evidence(episodes: Episodes, at: int, model: CauseModel, probabilities: np.ndarray) -> str:
    """What it was, the air, the clues on either side, warm weather, and the strongest rival."""
    shape = Shape(episodes.shape[at])
    rival = Cause(1 + int(np.argmax(probabilities[1:])))
    factors = {
        clue.words: clue.factors.get(Cause.ICE, 1) / clue.factors.get(rival, 1)
        for name, clue in CLUES.items()
        if episodes.clues[name][at] >= _NOTABLE_STRENGTH
    }
    if not np.isnan(moisture := episodes.moisture_pct[at]):
        factor = float(wetness(moisture))
        air = "wet" if factor > 1 else "dry"
        factors[f"the air was {air} (humidity up to {min(moisture, 100):.0f} %)"] = factor
    sentences = [
        f"{SHAPE_WORDS[shape].capitalize()} of {episodes.length_h[at]:.1f} h",
        _temperature(episodes.start_c[at], episodes.near_c[at], model.offset_c),
        _listed("For ice", [words for words, factor in factors.items() if factor > 1]),
        _listed("Against", [words for words, factor in factors.items() if factor < 1]),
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
        side = "warm" if offset_c > 0 else "cold"
        words += f"; this temperature seems to read {abs(offset_c):.1f} K too {side}"
    return words


def _listed(heading: str, clues: list[str]) -> str:
    return f"{heading}: {'; '.join(clues)}" if clues else ""
