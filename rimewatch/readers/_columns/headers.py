"""Splits a header into lower-case words, with each unit as one word."""

import re
import unicodedata
from functools import lru_cache

BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")

# These come first, or "kW" would be split at its capital and read as watts.
_CAPITAL_UNITS = re.compile(r"(?:[kKMG]Wh?|[hk]Pa|[kM]VA[rR]?)(?![a-z])")
_CAPITALS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_SPELLINGS = [
    (re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])"), word)
    for pattern, word in [
        (
            r"m ?/ ?s(?:ec|ek)?|m[ _.·]?s\^?[-−]1|m_s|м ?/ ?с(?:ек)?|米 ?/ ?秒"
            r"|met(?:er|re)s?(?: ?/ ?| per )s(?:ec(?:ond)?)?",
            "mps",
        ),
        (r"cm ?/ ?s", "cmps"),
        (r"g ?/ ?kg|kg ?/ ?kg|g ?/ ?m\^?3", "gkg"),
        (r"dry[ _-]bulb", "drybulb"),
        (r"wet[ _-]bulb", "wetbulb"),
        (r"km ?[/_] ?(?:hr?|t)", "kmh"),
        (r"ft ?/ ?s", "fps"),
        (r"(?:mi|mp|miles?)(?: ?/ ?| per )h(?:r|our)?", "mph"),
        (r"rad ?/ ?s", "radps"),
        (r"(?:1|r|u|rev) ?/ ?min", "rpm"),
        (r"(?:°|deg(?:rees?)?|grad)[ _.-]?c", "degc"),
        (r"(?:°|deg(?:rees?)?)[ _-]?f", "degf"),
        (r"(?:°|deg(?:rees?)?)[ _-]?k", "kelvin"),
        (r"°", "deg"),
        (r"%", "percent"),
        (r"p temp", "ptemp"),
        (r"w spd", "wspd"),
        (r"w dir", "wdir"),
        (r"k w", "kw"),
        (r"m w", "mw"),
        (r"10[ _-]?min(?:utes?)?", "10min"),
        (r"p\.u\.?", "pu"),
    ]
]
_SIGNS = str.maketrans({"°": " °", "º": " °", "˚": " °", "℃": " °C", "℉": " °F", "%": " % "})


_LETTERS = str.maketrans({"ß": "ss", "ø": "o", "æ": "ae", "⌀": "o", "ı": "i", "ł": "l", "đ": "d"})
# A degree sign that was saved in one code page and read in another.
_GARBLED_DEGREE = re.compile(r"(?<![^\s\[(_])(?:Â°|[^\x00-\x7f]|\?)(?=[CF](?![^\W_])|[\])])")
# IEC 61400-25 numbers its nodes, and names active power "W", which is no unit there.
_NODE = re.compile(r"\b(WTUR|WMET|WNAC|WROT|WGEN)\d*([._ ]W(?![a-z]))?", re.IGNORECASE)


def unaccented(text: str) -> str:
    split = unicodedata.normalize("NFKD", text.translate(_LETTERS))
    return "".join(letter for letter in split if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """``"WindSpeed [m/s]"`` gives ``("wind", "speed", "mps")``."""
    header = _NODE.sub(r"\1 ", _GARBLED_DEGREE.sub("°", header))
    text = _CAPITAL_UNITS.sub(lambda unit: f" {unit[0].lower()} ", header.translate(_SIGNS))
    text = unaccented(_CAPITALS.sub(" ", text).lower())
    for pattern, word in _SPELLINGS:
        text = pattern.sub(f" {word} ", text)
    return tuple(re.findall(r"[^\W_]+", text))
