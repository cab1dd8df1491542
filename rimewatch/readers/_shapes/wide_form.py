"""An export with a column for each turbine and signal, as Vestas writes it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rimewatch.quality.checks import ESSENTIAL
from rimewatch.readers._cells import values
from rimewatch.readers._columns.columns import label, listed
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.scores import CLEAR, header_score, is_opaque
from rimewatch.readers._formats.table import Cells, RawTable
from rimewatch.settings.reading import InputSettings

TURBINE_HEADER = "turbine in the header"
_TOKENS = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+|.")
#: Vestas numbers its columns.
_COLUMN_NUMBER = re.compile(r" \(\d+\)$")
_LONGEST_NAME_TOKENS = 6
_SEPARATORS = " _.:-/|#,;\\"


def from_wide_form(
    table: RawTable, settings: InputSettings, named: Mapping[str, int], notes: list[str]
) -> RawTable:
    """With the turbines' rows one after another, if the table is of this shape."""
    if "turbine_id" in named:
        return table
    headers = [_COLUMN_NUMBER.sub("", header) for header in table.layout.headers]
    names = _turbine_names(table, headers)
    if not names:
        return table
    pattern = _any_of(names)
    #: For each signal, its column by turbine. None stands for a column that all of them share.
    signals: dict[str, dict[str | None, int]] = defaultdict(dict)
    for at, header in enumerate(headers):
        match = None if at == named["timestamp"] else pattern.search(header)
        if match:
            parts = (header[: match.start()], header[match.end() :])
            signal = " ".join(part.strip(_SEPARATORS) for part in parts).replace("()", "").strip()
            signals[signal].setdefault(match[0], at)
        elif header:
            signals[table.layout.headers[at]].setdefault(None, at)
    if not _each_has_its_own_wind(signals) and not all(map(_names_a_turbine, names)):
        return table
    notes.append(f"The headers name the turbines {listed(names)}.")
    return _stacked(table, names, signals, named["timestamp"])


def _turbine_names(table: RawTable, headers: list[str]) -> list[str]:
    """What differs between headers of power, or of wind, that are otherwise the same."""
    for field in ("power_kw", *ESSENTIAL):
        alike: dict[tuple[str, str], list[str]] = defaultdict(list)
        for at, header in enumerate(headers):
            if header_score(field, label(table, at)) >= CLEAR:
                for before, name, after in _cuts(header):
                    alike[before, after].append(name)
        groups = [list(dict.fromkeys(names)) for names in alike.values()]
        if found := [names for names in groups if len(names) > 1]:
            return max(
                found, key=lambda names: (len(names), _names_a_turbine(names[0]), -len(names[0]))
            )
    return []


def _cuts(header: str) -> Iterator[tuple[str, str, str]]:
    """Every stretch of the header that could be a turbine's name, with what stands round it."""
    tokens = _TOKENS.findall(header)[:60]
    for first in range(len(tokens)):
        for last in range(first + 1, min(first + _LONGEST_NAME_TOKENS, len(tokens)) + 1):
            name = "".join(tokens[first:last])
            before = "".join(tokens[:first])
            after = "".join(tokens[last:])
            glued = first and tokens[first - 1].isalpha() and is_opaque(tokens[first - 1])
            if name[0].isalnum() and name[-1].isalnum() and not glued and _may_be_a_name(name):
                yield before, name, after


def _may_be_a_name(text: str) -> bool:
    is_measure = re.fullmatch(r"\d+ ?(s|sec|m|min|h)", text)
    senses = meaning_of(text).senses - {"turbine", "thing", "name"}
    return not is_measure and (not senses or (senses == {"filler"} and len(text) <= 4))


def _names_a_turbine(name: str) -> bool:
    return meaning_of(name).has("turbine") or bool(re.fullmatch(r"T[A-Z]?\d\d+", name))


def _any_of(names: list[str]) -> re.Pattern[str]:
    def bounded(name: str) -> str:
        before = (
            r"(?<!\d)"
            if name[0].isdigit()
            else r"(?<![A-Z])"
            if name[0].isupper()
            else r"(?<![A-Za-z])"
        )
        after = r"(?!\d)" if name[-1].isdigit() else r"(?![a-z\d])"
        return before + re.escape(name) + after

    return re.compile("|".join(map(bounded, sorted(names, key=len, reverse=True))))


def _each_has_its_own_wind(signals: Mapping[str, Mapping[str | None, int]]) -> bool:
    """Two anemometers, or three phases of power, make no farm."""
    return all(
        any(len(own) > 1 and header_score(field, signal) > 0 for signal, own in signals.items())
        for field in ("wind_speed_ms", "power_kw")
    )


def _stacked(
    table: RawTable,
    names: list[str],
    signals: Mapping[str, Mapping[str | None, int]],
    time_at: int,
) -> RawTable:
    sources = [[own.get(name, own.get(None)) for name in names] for own in signals.values()]

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        wanted = [at for at in positions if at < len(sources)]
        needed = {source for at in wanted for source in sources[at] if source is not None}
        for whole in table.blocks(sorted({time_at, *needed})):
            stamps = values.as_text(whole.columns[time_at])
            block = whole.take(
                np.flatnonzero(~values.among(stamps, [table.layout.headers[time_at]]))
            )
            count = len(block.lines)
            columns = {at: _one_after_another(block, sources[at]) for at in wanted}
            if len(sources) in positions:
                turbines = pa.array(names, pa.large_string())
                columns[len(sources)] = turbines.take(np.repeat(np.arange(len(names)), count))
            yield Cells(columns, np.tile(block.lines, len(names)), whole.broken)

    units = [table.layout.units[next(iter(own.values()))] for own in signals.values()]
    layout = replace(table.layout, headers=[*signals, TURBINE_HEADER], units=[*units, ""])
    return replace(table, layout=layout, blocks=blocks)


def _one_after_another(block: Cells, sources: list[int | None]) -> pa.Array:
    parts = {at: block.columns[at] for at in sources if at is not None}
    if len({part.type for part in parts.values()}) > 1:
        parts = {at: values.as_text(part) for at, part in parts.items()}
    absent = pa.nulls(len(block.lines), next(iter(parts.values())).type)
    return pa.concat_arrays([absent if at is None else parts[at] for at in sources])
