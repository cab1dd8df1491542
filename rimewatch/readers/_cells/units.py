"""The unit that a header states, and the way from it to the catalogue's unit."""

import math
import re
from typing import NamedTuple

import numpy as np

from rimewatch.errors import InputError
from rimewatch.fields import Field
from rimewatch.readers._columns.headers import BRACKETS, words_of


class Unit(NamedTuple):
    """A value in the catalogue's unit is ``(value + offset) * scale``."""

    name: str
    scale: float = 1.0
    offset: float = 0.0
    per_interval: bool = False
    """An energy, which is divided by the interval's hours too."""

    def converted(self, numbers: np.ndarray) -> np.ndarray:
        return (numbers + self.offset) * self.scale


def _spelt(*units: tuple[str, Unit]) -> dict[str, Unit]:
    return {word: unit for words, unit in units for word in words.split()}


_UNITS = {
    "m/s": _spelt(
        ("mps ms", Unit("m/s")),
        ("kmh kph kmph", Unit("km/h", 1 / 3.6)),
        ("kn kt kts knot knots knoten knop noeuds nudos", Unit("knots", 1852 / 3600)),
        ("mph", Unit("mph", 0.44704)),
        ("cmps", Unit("cm/s", 0.01)),
        ("fps", Unit("ft/s", 0.3048)),
    ),
    "°C": _spelt(
        ("degc c celsius", Unit("°C")),
        ("degf f fahrenheit", Unit("°F", 5 / 9, -32)),
        ("k kelvin", Unit("K", 1, -273.15)),
    ),
    "kW": _spelt(
        ("kw kilowatt kilowatts", Unit("kW")),
        ("w watt watts", Unit("W", 1e-3)),
        ("mw megawatt megawatts", Unit("MW", 1e3)),
        ("gw", Unit("GW", 1e6)),
        ("wh", Unit("Wh per interval", 1e-3, per_interval=True)),
        ("kwh", Unit("kWh per interval", per_interval=True)),
        ("mwh", Unit("MWh per interval", 1e3, per_interval=True)),
    ),
    "°": _spelt(("deg degree degrees", Unit("°")), ("rad radians", Unit("rad", 180 / math.pi))),
    "rpm": _spelt(("rpm", Unit("rpm")), ("radps", Unit("rad/s", 30 / math.pi))),
    "hPa": _spelt(
        ("hpa mbar mb", Unit("hPa")),
        ("pa", Unit("Pa", 0.01)),
        ("kpa", Unit("kPa", 10)),
        ("bar", Unit("bar", 1000)),
    ),
}
# Words such as "m" and "in" are too common to show that a header of another field has a unit.
_READABLE = _UNITS | {
    "%": _spelt(("percent pct", Unit("%")), ("fraction", Unit("fraction", 100))),
    "m": _spelt(("m", Unit("m")), ("km", Unit("km", 1e3)), ("ft feet", Unit("ft", 0.3048))),
    "mm": _spelt(
        ("mm", Unit("mm")),
        ("cm", Unit("cm", 10)),
        ("m", Unit("m", 1e3)),
        ("in inch inches", Unit("inches", 25.4)),
    ),
}
_UNCONVERTIBLE = {"gwh", "kvar", "mvar", "kva", "mva", "percent", "pct", "pu"}
_UNCONVERTIBLE |= {"hz", "bft", "beaufort", "psi", "inhg", "mmhg"}
_A_RATE = re.compile(r"[(\[] ?([^\W\d]+(?: ?/ ?| per )[^\W\d]+) ?[)\]]")
_ANY_UNIT = {word for units in _UNITS.values() for word in units if len(word) > 2}
_ANY_UNIT |= _UNCONVERTIBLE | {"kw", "mw", "wh"}


def unit_words(field: Field) -> set[str]:
    """The words that state a unit in which this field can be read."""
    bare_degrees = {"deg", "degrees"} if field.unit == "°C" else set()
    return set(_READABLE.get(field.unit, ())) | bare_degrees


def states_a_unit(text: str) -> bool:
    """Whether this text holds a unit of any quantity."""
    words = words_of(text)
    alone = len(words) == 1 and any(words[0] in units for units in _UNITS.values())
    return alone or not _ANY_UNIT.isdisjoint(words)


def is_energy(header: str) -> bool:
    return not {"wh", "kwh", "mwh"}.isdisjoint(words_of(header))


def unit_named(field: Field, text: str) -> Unit:
    """The unit that a setting names."""
    units = _READABLE.get(field.unit, {})
    if found := next((units[word] for word in words_of(text) if word in units), None):
        return found
    known = ", ".join(dict.fromkeys(unit.name for unit in units.values())) or "none"
    raise InputError(f"--unit: {text!r} is no unit of {field.name}. Its units are: {known}.")


def foreign_units(field: Field, header: str) -> list[str]:
    """The units in this header that cannot be turned into the field's."""
    if not field.unit:
        return []
    return [word for word in words_of(header) if word in _ANY_UNIT - unit_words(field)]


def unit_of(source: str, field: Field, header: str, notes: list[str]) -> Unit:
    """The unit that the header states; the catalogue's own if it states none."""
    units = _READABLE.get(field.unit, {})
    words = [word for word in words_of(header) if word not in ("avg", "mean", "average")]
    bracketed = words_of(" ".join(BRACKETS.findall(header)))
    # A short word is a unit only in brackets or at the end: "W" in "W_P_avg" is part of a tag.
    found = {
        units[word]
        for at, word in enumerate(words)
        if word in units and (word in _ANY_UNIT or word in bracketed or 0 < at == len(words) - 1)
    }
    foreign = foreign_units(field, header)
    if foreign or len(found) > 1:
        cause = f"is in {foreign[0]}" if foreign else "states more than one unit"
        raise InputError(
            f"{source}: column {header!r} {cause}, and {field.name} is in {field.unit}. "
            f"Give its true unit with --unit {field.name}=UNIT, or name another column with "
            f"--column {field.name}=HEADER."
        )
    if not found and field.unit == "m/s" and (rate := _A_RATE.search(header)):
        raise InputError(
            f"{source}: column {header!r} is in {rate[1]}, which is no unit that is known. Convert "
            f"it, or give its unit with --unit {field.name}=UNIT."
        )
    if units and 0 < len(bracketed) < 3 and not found:
        notes.append(f"{header!r} states no known unit and was taken as {field.unit}.")
    return found.pop() if found else Unit(field.unit)
