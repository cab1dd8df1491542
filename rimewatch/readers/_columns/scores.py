"""How well a header fits a column: as one of its known names, and by its words."""

import re
from collections.abc import Collection
from functools import cache, lru_cache

from rimewatch.fields import measured_field
from rimewatch.readers._cells.units import states_a_unit, unit_words
from rimewatch.readers._columns.headers import BRACKETS, words_of
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.vocabulary import FRAGMENTS, NAMES, RULES, WORDS
from rimewatch.readers._time.zones import ZONE_NAME

#: From here on the header is enough, unless the contents contradict it.
CLEAR = 0.6
#: From here on it makes a candidate, which the contents must confirm.
HINT = 0.25
_PER_UNKNOWN_WORD = 0.04
_MOST_UNKNOWN_WORDS = 4
#: What qualifiers add to any measured field.
_QUALIFIED = {"mean": 0.03, "instant": -0.06, "other place": -0.15}
#: Each of these rules a field out, unless its rule names it.
_TELLING = {"hub", *WORDS["others"], *WORDS["units"], *" ".join(WORDS["quantities"]).split()}
_TELLING -= {"turbine", "thing", "active", "base"}
_ZONE_WORD = re.compile(
    r"(?:utc|gmt)\d*|local|lokal|z|[cew]es?t|mes?z|\d\d?|unix|epoch|s|ms|excel|iso"
)


def header_score(name: str, header: str) -> float:
    """How well the header's words fit this field, from 0 to about 1."""
    rule = RULES[name]
    meaning = meaning_of(header)
    best = max((score for way, score in rule.ways.items() if meaning.has(way)), default=0)
    if not best or any(meaning.has(a) and not meaning.has(b) for a, b in rule.needs.items()):
        return 0.0
    allowed = {*", ".join(rule.ways).split(", "), *rule.beside, *rule.bonus}
    if not _TELLING.isdisjoint(meaning.senses - allowed):
        return 0.0
    added = sum((_QUALIFIED | rule.bonus).get(sense, 0) for sense in meaning.senses)
    return best + added - _PER_UNKNOWN_WORD * min(meaning.unknown, _MOST_UNKNOWN_WORDS)


def name_rank(name: str, header: str, foreign: Collection[str] = ()) -> int | None:
    """The header's place among the known names of this column, without the ``foreign`` units.

    Every word must be accounted for, which keeps out "max", "reactive" and "gearbox".
    """
    spec = measured_field(name)
    if spec or name == "turbine_id":
        units = unit_words(spec) if spec else set()
        # Brackets after a flag explain its values, unless they hold a unit: "Heating [kW]".
        whole = (spec and spec.unit) or states_a_unit(header)
        words = words_of(header if whole else BRACKETS.sub("", header))
        idle = {*NAMES["padding"], *units, *foreign}
        compact = "".join(word for word in words if word not in idle)
        if compact in NAMES["needs_a_unit"] and units.isdisjoint(words):
            return None
    else:
        compact = time_name(header)
    return NAMES[name].index(compact) if compact in NAMES[name] else None


def is_named(header: str, *names: str) -> bool:
    """Whether the header is a known name of any of these columns, none of them a measured one."""
    return bool(_any_name_of(names).fullmatch(time_name(header)))


@cache
def _any_name_of(names: tuple[str, ...]) -> re.Pattern[str]:
    known = "|".join(re.escape(own) for name in names for own in NAMES[name])
    return re.compile(known.replace(r"\*", ".*"))


def mentions(header: str, fragment: str) -> bool:
    return any(text in header.lower() for text in FRAGMENTS[fragment])


def is_opaque(header: str) -> bool:
    """Whether a header says nothing of what the column holds, as "sensor_12" does."""
    return _TELLING.isdisjoint(meaning_of(header).senses)


@lru_cache(maxsize=4096)
def time_name(header: str) -> str:
    """A header as one word, without its brackets and its zone."""
    words = words_of(re.sub(ZONE_NAME, "", BRACKETS.sub("", header)))
    return "".join(word for word in words if not _ZONE_WORD.fullmatch(word))
