"""What earlier files, and the settings, say about the next one."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rimewatch.settings import SiteSettings

#: "T1 1" is not "T11".
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")


def name_key(name: str) -> str:
    """The same for names that differ only in case, spacing or Unicode form."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    visible = "".join(letter for letter in folded if unicodedata.category(letter) != "Cf")
    return _IDLE_SPACE.sub("", " ".join(visible.split()))


@dataclass
class Known:
    """A file of ten minutes cannot show what a file of a year did. Readers add to this."""

    rated_kw: float | None = None
    """Where all turbines have about the same."""
    units: dict[str, str] = field(default_factory=dict)
    """By header."""
    headers: dict[str, set[str]] = field(default_factory=dict)
    """By field."""
    turbines: set[str] = field(default_factory=set)
    _spellings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_site(cls, site: SiteSettings, turbine_ids: Iterable[str] = ()) -> "Known":
        stated = {site.turbine(name).rated_kw for name in site.turbines} or {site.defaults.rated_kw}
        levels = sorted(level for level in stated if level)
        known = cls(levels[-1] if levels and levels[-1] < 2 * levels[0] else None)
        for name in (*turbine_ids, *site.turbines):
            known.add_turbine(site._current_name(name))
        for name, own in site.turbines.items():
            known._spellings |= dict.fromkeys(map(name_key, own.former_names), name)
        return known

    def add_turbine(self, name: str) -> None:
        self.turbines.add(name)
        self._spellings.setdefault(name_key(name), name)

    def add_mapping(self, mapping: Mapping[str, str]) -> None:
        for name, header in mapping.items():
            self.headers.setdefault(name, set()).add(header)

    def copy(self) -> "Known":
        headers = {name: set(own) for name, own in self.headers.items()}
        return Known(
            self.rated_kw, dict(self.units), headers, set(self.turbines), dict(self._spellings)
        )

    def take_over(self, before: "Known", after: "Known") -> bool:
        """Add what was learnt from files that were read elsewhere, knowing only ``before``.

        False, and nothing is added, if they could have been read otherwise with all this.
        """
        new = after.turbines - before.turbines
        is_same = (self.units, self.headers) == (before.units, before.headers)
        if not is_same or any(self.spelling(name) != name for name in new):
            return False
        self.units = after.units
        self.headers = after.headers
        for name in sorted(new):
            self.add_turbine(name)
        return True

    def renamed(self, name: str) -> str:
        """For a log, whose names are otherwise kept as they are spelt."""
        return name if name_key(self.spelling(name)) == name_key(name) else self.spelling(name)

    def spelling(self, name: str) -> str:
        """The name under which this turbine was first seen."""
        return name if name in self.turbines else self._spellings.get(name_key(name), name)
