"""Decides which column holds which field."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from rimewatch._reading.reading import OtherContent
from rimewatch.errors import InputError
from rimewatch.fields import REQUIRED, measured_field
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.readers._cells.units import foreign_units, is_energy, states_a_unit, unit_words
from rimewatch.readers._columns.aliases import (
    ALIASES,
    CLOCKS,
    DATES,
    ENDS,
    FILLERS,
    LOG_ALIASES,
    NEED_A_UNIT,
    STARTS,
)
from rimewatch.readers._columns.headers import BRACKETS, words_of
from rimewatch.readers._columns.vocabulary import TIME_PARTS
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._time.zones import ZONE_NAME
from rimewatch.settings.reading import InputSettings

_ZONE_WORD = re.compile(
    r"(?:utc|gmt)\d*|local|lokal|z|[cew]es?t|mes?z|\d\d?|unix|epoch|s|ms|excel|iso"
)


def names_time(header: str, settings: InputSettings) -> bool:
    """Whether this header can be the time column's."""
    named = (
        settings.columns.get(name, "").strip().casefold() for name in ("timestamp", "log_start")
    )
    return header.casefold() in named or time_name(header) in (
        *ALIASES["timestamp"],
        *LOG_ALIASES["start"],
        *TIME_PARTS["year"].split(),
    )


def marks_the_end(header: str) -> bool:
    """Whether a time column's header says that its stamps end their intervals."""
    return time_name(header) in ENDS or not {"end", "ending", "ende", "fin"}.isdisjoint(
        words_of(header)
    )


def is_a_log(table: RawTable) -> bool:
    names = set(map(time_name, table.layout.headers))
    return any(names.intersection(LOG_ALIASES[name]) for name in ("end", "code", "message"))


def recognisable(table: RawTable, name: str) -> bool:
    return any(_rank(name, header) is not None for header in table.layout.headers)


def label(table: RawTable, position: int) -> str:
    """A column's header, with what a row of units adds to it."""
    header, unit = table.layout.headers[position], table.layout.units[position]
    return f"{header} [{unit}]" if unit else header


def listed(headers: Sequence[str]) -> str:
    """Headers for a message, cut short if there are many."""
    shown = ", ".join(repr(header[:60]) for header in headers[:12])
    return shown + (f" and {len(headers) - 12} more" if len(headers) > 12 else "")


@dataclass
class _Names:
    """What the headers say, where one was given for a field or is a known name of it."""

    chosen: dict[str, int] = field(default_factory=dict)
    ties: dict[str, list[int]] = field(default_factory=dict)
    fixed: set[str] = field(default_factory=set)
    """The fields that the user has settled, or that a header names exactly."""


def columns_by_name(
    table: RawTable, named: Mapping[str, str], notes: list[str], only: Collection[str] = ()
) -> _Names:
    headers = table.layout.headers
    found = _Names(fixed={name for name, header in named.items() if not header})

    def choose(name: str, positions: list[int]) -> None:
        if len(positions) > 1 and not _copies(table, positions):
            found.ties[name] = positions
        elif positions:
            found.chosen[name] = positions[0]

    def is_open(name: str) -> bool:
        return name not in {*found.chosen, *found.ties, *found.fixed} and (not only or name in only)

    for name, header in named.items():
        if name.startswith("log_") or not header:
            continue
        if not (matches := headed(table, header)):
            notes.append(f"There is no column {header!r}, so {name} was looked for by name.")
        choose(name, matches)
    for at, header in enumerate(headers):
        is_field = header in ALIASES or measured_field(header)
        if is_field and is_open(header) and at not in found.chosen.values():
            choose(header, [other for other, text in enumerate(headers) if text == header])
    found.fixed |= found.chosen.keys()
    for name in filter(is_open, only or ALIASES):
        free = [at for at in range(len(headers)) if at not in found.chosen.values()]
        choose(name, _best_named(table, name, free))
    return found


def headed(table: RawTable, header: str) -> list[int]:
    """The columns with this header; failing that, in any case."""
    headers = table.layout.headers
    wanted = header.strip()
    exact = [at for at, text in enumerate(headers) if text.strip() == wanted]
    return exact or [at for at, text in enumerate(headers) if text.casefold() == wanted.casefold()]


def choose_columns(
    table: RawTable, named: Mapping[str, str], notes: list[str], only: Collection[str] = ()
) -> dict[str, int]:
    """The position of each field: the header named for it, else the best-known name."""
    found = columns_by_name(table, named, notes, only)
    for name, positions in found.ties.items():
        tie = (
            f"{listed([label(table, at) for at in positions])} could each be {name}. "
            f"Choose with --column {name}=HEADER, after renaming any that share a header."
        )
        if name not in MOISTURE:
            raise InputError(f"{table.source}: {tie}")
        notes.append(f"{tie} None was read.")
    if "timestamp" not in found.chosen:
        # With wind and power it is SCADA data all the same, and must not be passed over.
        raise (InputError if found.chosen.keys() >= {*REQUIRED} else OtherContent)(
            f"{table.source}: no time column among {listed(table.layout.headers)}. "
            "Head it 'timestamp', or name it with --column timestamp=HEADER."
        )
    return found.chosen


def date_and_clock(table: RawTable, position: int) -> tuple[int, int] | None:
    """The columns "Date" and "Time", if the file has both and this is one of them."""
    names = [time_name(header) for header in table.layout.headers]
    date, clock = (
        [at for at, name in enumerate(names) if name in own]
        for own in (DATES, [*CLOCKS, "tmstamp", *STARTS])
    )
    return (date[0], clock[0]) if date and clock and position in (date[0], clock[0]) else None


def _best_named(table: RawTable, name: str, free: list[int]) -> list[int]:
    spec = measured_field(name)
    headers = table.layout.headers
    ranks = {}
    for at in free:
        # A unit that does not fit is refused later, so that the message can name it.
        foreign = foreign_units(spec, label(table, at)) if spec else []
        if foreign and name not in (*REQUIRED, "temperature_c"):
            continue
        text = label(table, at) if spec and spec.unit else headers[at]
        if (rank := _rank(name, text, foreign)) is not None:
            ranks[at] = (bool(foreign), is_energy(text), rank)
    return [at for at in ranks if ranks[at] == min(ranks.values())]


def _rank(name: str, header: str, foreign: Collection[str] = ()) -> int | None:
    """Every word must be accounted for, which keeps out "max", "reactive" and "gearbox"."""
    if name == "timestamp":
        compact = time_name(header)
    else:
        spec = measured_field(name)
        units = unit_words(spec) if spec else set()
        # Brackets after a flag explain its values, unless they hold a unit: "Heating [kW]".
        whole = (spec and spec.unit) or states_a_unit(header)
        words = words_of(header if whole else BRACKETS.sub("", header))
        compact = "".join(word for word in words if word not in {*FILLERS, *units, *foreign})
        if compact in NEED_A_UNIT and units.isdisjoint(words):
            return None
    return ALIASES[name].index(compact) if compact in ALIASES[name] else None


def time_name(header: str) -> str:
    """A header as one word, without its brackets and its zone."""
    words = words_of(re.sub(ZONE_NAME, "", BRACKETS.sub("", header)))
    return "".join(word for word in words if not _ZONE_WORD.fullmatch(word))


def _copies(table: RawTable, positions: list[int]) -> bool:
    """Whether these columns hold the same, so that it does not matter which is read."""
    columns = (block.columns for block in table.blocks(positions))
    return all(own[positions[0]].equals(own[at]) for own in columns for at in positions[1:])
