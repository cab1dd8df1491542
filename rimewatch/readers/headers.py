"""Splits a header into lower-case words, with each unit as one word."""

import re
from functools import lru_cache

BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")

# These come first, or "kW" would be split at its capital and read as watts.
_CAPITAL_UNITS = re.compile(r"(?:[kKMG]Wh?|[hk]Pa|[kM]VA[rR]?)(?![a-z])")
_CAPITALS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_SPELLINGS = [
    (re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])"), word)
    for pattern, word in [
        (r"m ?/ ?s(?:ec)?|m[ _.]?s\^?-1|m_s", "mps"),
        (r"km ?[/_] ?hr?", "kmh"),
        (r"ft ?/ ?s", "fps"),
        (r"mi ?/ ?h", "mph"),
        (r"rad ?/ ?s", "radps"),
        (r"(?:1|r|u|rev) ?/ ?min", "rpm"),
        (r"(?:°|deg(?:rees?)?)[ _-]?c", "degc"),
        (r"(?:°|deg(?:rees?)?)[ _-]?f", "degf"),
        (r"(?:°|deg(?:rees?)?)[ _-]?k", "kelvin"),
        (r"°", "deg"),
        (r"%", "percent"),
        (r"p\.u\.?", "pu"),
    ]
]
_SIGNS = str.maketrans({"°": " °", "º": " °", "˚": " °", "℃": " °C", "℉": " °F", "%": " % "})


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """``"WindSpeed [m/s]"`` gives ``("wind", "speed", "mps")``."""
    text = _CAPITAL_UNITS.sub(lambda unit: f" {unit[0].lower()} ", header.translate(_SIGNS))
    text = _CAPITALS.sub(" ", text).lower()
    for pattern, word in _SPELLINGS:
        text = pattern.sub(f" {word} ", text)
    return tuple(re.findall(r"[^\W_]+", text))
