"""Blank the values that a historian's quality flag marks as bad. A dead link is no stop."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch.readers._cells import values
from rimewatch.readers._columns.headers import unaccented, words_of
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.vocabulary import CELLS, NAMES
from rimewatch.readers._formats.table import Cells, RawTable

IsBad = Callable[[str], bool]
_MOST_FLAGS = 16
#: OPC DA's good codes, and the first of OPC UA's uncertain and bad ones.
_DA_GOOD = range(192, 256)
_UA_UNCERTAIN = 2**30
_FLAG_WORDS = {*NAMES["quality_word"], *NAMES["good_word"], *NAMES["bad_word"]}
_IDLE_WORDS = {"is", "data", "value", "flag", "code", "opc", "status", "state", "signal", "tag"}


def without_bad_values(
    table: RawTable, sample: Sample, keys: Collection[int], notes: list[str], by_codes: bool = True
) -> RawTable:
    """A flag holds for the columns that its header names, or else for all but the ``keys``."""
    headers = table.layout.headers
    maybe = [at for at, text in enumerate(headers) if at not in keys and _may_be_a_flag(text)]
    sample.load(maybe)
    flags = {at: is_bad for at in maybe if (is_bad := _rule(table, sample, at, by_codes))}
    others = [at for at in range(len(headers)) if at not in keys and at not in flags]
    covered = {at: _covered(headers, at, others) for at in flags}
    flags = {at: is_bad for at, is_bad in flags.items() if covered[at]}
    if not flags:
        return table
    names = ", ".join(repr(headers[at]) for at in list(flags)[:6])
    notes.append(f"Values that {names} marks as bad or uncertain were taken as missing.")

    def blocks(positions: Sequence[int]) -> Iterator[Cells]:
        needed = [at for at in flags if not covered[at].isdisjoint(positions)]
        for block in table.blocks(sorted({*positions, *needed})):
            columns = {at: block.columns[at] for at in positions}
            for at in needed:
                texts, places = values.distinct_text(block.columns[at])
                bad = np.array([flags[at](text) for text in texts.to_pylist()], bool)[places]
                for own in covered[at].intersection(positions) if bad.any() else ():
                    columns[own] = _blanked(columns[own], bad)
            yield replace(block, columns=columns)

    plain = ["" if at in flags else text for at, text in enumerate(headers)]
    return replace(table, layout=replace(table.layout, headers=plain), blocks=blocks)


def _may_be_a_flag(header: str) -> bool:
    """A historian's "Status" may hold a value's quality too."""
    words = set(words_of(header))
    return bool(words & _FLAG_WORDS) or bool(words and words <= _IDLE_WORDS - {"value", "tag"})


def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", "", unaccented(text.lower()))


def _verdict(text: str) -> bool | None:
    """Whether a flag's word means bad. None if it is no such word."""
    plain = _plain(text)
    if plain.startswith(tuple(CELLS["bad"])):
        return True
    return False if plain.startswith(tuple(CELLS["good"])) else None


def _rule(table: RawTable, sample: Sample, at: int, by_codes: bool) -> IsBad | None:
    texts, places = values.distinct_text(table.head([at]).columns[at])
    counts = dict(zip(texts.to_pylist(), np.bincount(places, minlength=len(texts)), strict=True))
    counts.pop("", None)
    words = set(words_of(table.layout.headers[at]))
    is_named = bool(words & _FLAG_WORDS)
    if not counts or len(counts) > _MOST_FLAGS:
        return None
    verdicts = [_verdict(text) for text in counts]
    if None not in verdicts or (is_named and any(one is not None for one in verdicts)):
        return lambda text: bool(text) and _verdict(text) is not False and _plain(text) != "ok"
    if not is_named:
        return None
    yes = {*CELLS["yes"], "1", "1.0", "ok"}
    no = {*CELLS["no"], "0", "0.0"}
    given = {text.lower() for text in counts}
    if given <= yes | no and words & {*NAMES["bad_word"]}:
        return lambda text: text.lower() in yes
    if given <= yes | no and (words & {*NAMES["good_word"]} or not given & {"0", "0.0"}):
        return lambda text: text.lower() in no
    if "ok" in given:
        return lambda text: text.lower() not in ("", "ok")
    return _by_code(counts) if by_codes and np.isfinite(sample.numbers(at)).any() else None


def _code(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _by_code(counts: dict[str, int]) -> IsBad:
    codes = [_code(text) for text in counts]
    if any(abs(code) >= _UA_UNCERTAIN for code in codes):
        return lambda text: abs(_code(text)) >= _UA_UNCERTAIN
    if any(code in _DA_GOOD for code in codes):
        return lambda text: _code(text) < _DA_GOOD[0]
    if max(codes) == 100:
        return lambda text: _code(text) < 50
    # Of a historian's own codes, the commonest is the good one.
    usual = _code(max(counts, key=lambda text: counts[text]))
    return lambda text: bool(text) and _code(text) != usual


def _covered(headers: list[str], flag: int, others: list[int]) -> set[int]:
    named = set(words_of(headers[flag])) - _FLAG_WORDS - _IDLE_WORDS
    if not named:
        return set(others)
    if found := {at for at in others if named <= set(words_of(headers[at]))}:
        return found
    senses = meaning_of(" ".join(named)).senses
    if not senses:
        return set(others)
    return {at for at in others if senses <= meaning_of(headers[at]).senses}


def _blanked(cells: pa.Array, bad: np.ndarray) -> pa.Array:
    """As "not a number" where it can be, which unlike an absent value ends one that is held."""
    if pa.types.is_integer(cells.type):
        cells = cells.cast(pa.float64(), safe=False)
    if pa.types.is_floating(cells.type):
        return pc.if_else(bad, pa.scalar(np.nan, cells.type), cells)
    return pc.if_else(bad, pa.scalar("" if values.is_text(cells) else None, cells.type), cells)
