"""The tables of ``vocabulary.toml``, which says what each is for."""

import tomllib
from dataclasses import dataclass, field
from importlib.resources import files

from rimewatch.readers._columns.headers import unaccented


@dataclass(frozen=True)
class Rule:
    """The senses by which a header fits one field."""

    ways: dict[str, float]
    beside: list[str] = field(default_factory=list)
    bonus: dict[str, float] = field(default_factory=dict)
    needs: dict[str, str] = field(default_factory=dict)


_TABLES = tomllib.loads((files(__package__) / "vocabulary.toml").read_text("utf-8"))
_NAMES = {key: text for table in _TABLES["names"].values() for key, text in table.items()}


def _names(key: str) -> list[str]:
    names: list[str] = []
    for name in unaccented(_NAMES[key]).split():
        names += _names(name[1:]) if name.startswith("@") else [name]
    return list(dict.fromkeys(names))


WORDS: dict[str, dict[str, str]] = _TABLES["words"]
NAMES = {key: _names(key) for key in _NAMES}
FIELDS = tuple(_TABLES["names"]["fields"])
LOG_COLUMNS = tuple(key.removeprefix("log_") for key in _TABLES["names"]["logs"])
TIME_PARTS = tuple(_TABLES["names"]["time_parts"])
FRAGMENTS = {key: text.split() for key, text in _TABLES["fragments"].items()}
CELLS = {key: text.split() for key, text in _TABLES["cells"].items()}
RULES = {name: Rule(**rule) for name, rule in _TABLES["rules"].items()}
