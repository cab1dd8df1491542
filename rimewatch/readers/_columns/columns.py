"""Decides which column holds which field."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from rimewatch._reading.reading import OtherContent
from rimewatch.errors import InputError
from rimewatch.fields import REQUIRED, measured_field
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.readers._cells.units import foreign_units, is_energy
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.scores import is_named, name_rank
from rimewatch.readers._columns.vocabulary import FIELDS
from rimewatch.readers._formats.table import RawTable
from rimewatch.settings.reading import InputSettings


def names_time(header: str, settings: InputSettings) -> bool:
    """Whether this header can be the time column's."""
    named = (
        settings.columns.get(name, "").strip().casefold() for name in ("timestamp", "log_start")
    )
    return (
        header.casefold() in named
        or header.startswith("MTU")
        or is_named(header, "timestamp", "log_start", "year")
    )


def marks_the_end(header: str) -> bool:
    """Whether a time column's header says that its stamps end their intervals."""
    says_end = not {"end", "ending", "ende", "fin"}.isdisjoint(words_of(header))
    return says_end or is_named(header, "interval_end")


def is_a_log(table: RawTable) -> bool:
    headers = table.layout.headers
    return any(is_named(header, "log_end", "log_code", "log_message") for header in headers)


def recognisable(table: RawTable, name: str) -> bool:
    return any(name_rank(name, header) is not None for header in table.layout.headers)


def label(table: RawTable, position: int) -> str:
    """A column's header, with what a row of units adds to it."""
    header, unit = table.layout.headers[position], table.layout.units[position]
    return f"{header} [{unit}]" if unit else header


def listed(headers: Sequence[str]) -> str:
    """Headers for a message, cut short if there are many."""
    shown = ", ".join(repr(header[:60]) for header in headers[:12])
    return shown + (f" and {len(headers) - 12} more" if len(headers) > 12 else "")


def mapping_of(table: RawTable, chosen: Mapping[str, int]) -> dict[str, str]:
    return {name: table.layout.headers[at] for name, at in chosen.items()}


def no_time_column(table: RawTable) -> str:
    return (
        f"no time column among {listed(table.layout.headers)}. "
        "Head it 'timestamp', or name it with --column timestamp=HEADER."
    )


def unused_note(table: RawTable, used: Collection[int]) -> list[str]:
    unused = [text for at, text in enumerate(table.layout.headers) if text and at not in used]
    return [f"Columns not used: {listed(unused)}."] if unused else []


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
        is_field = header in FIELDS or measured_field(header)
        if is_field and is_open(header) and at not in found.chosen.values():
            choose(header, [other for other, text in enumerate(headers) if text == header])
    found.fixed |= found.chosen.keys()
    for name in filter(is_open, only or FIELDS):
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
        error = InputError if found.chosen.keys() >= {*REQUIRED} else OtherContent
        raise error(f"{table.source}: {no_time_column(table)}")
    return found.chosen


def date_and_clock(table: RawTable, position: int) -> tuple[int, int] | None:
    """The columns "Date" and "Time", if the file has both and this is one of them."""
    date, clock = (
        [at for at, header in enumerate(table.layout.headers) if is_named(header, name)]
        for name in ("date", "clock_beside_date")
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
        if (rank := name_rank(name, text, foreign)) is not None:
            ranks[at] = (bool(foreign), is_energy(text), rank)
    return [at for at in ranks if ranks[at] == min(ranks.values())]


def _copies(table: RawTable, positions: list[int]) -> bool:
    """Whether these columns hold the same, so that it does not matter which is read."""
    columns = (block.columns for block in table.blocks(positions))
    return all(own[positions[0]].equals(own[at]) for own in columns for at in positions[1:])
