"""Decide which column of a log holds what, by known names, by words and by contents."""

import re
from collections.abc import Iterable

import numpy as np

from rimewatch.operating_state._logs.logbook import turbines_meant
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import (
    header_score,
    is_named,
    is_opaque,
    mentions,
    name_rank,
    time_name,
)
from rimewatch.readers._columns.vocabulary import CELLS, LOG_COLUMNS

_MOST_COLUMNS = 60
_DURATION_WITH_UNIT = re.compile("duration(seconds|minutes|hours|sec|min|s|h)")


def choose_log_columns(sample: Sample, known: Known, has_switch: bool) -> dict[str, int]:
    """The keys are ``LOG_COLUMNS``, and ``switch`` for a column of on and off."""
    headers = sample.table.layout.headers
    searched = range(min(len(headers), _MOST_COLUMNS))
    sample.load(searched)
    named = {name: sample.settings.columns.get(f"log_{name}") for name in LOG_COLUMNS}
    chosen = {name: headers.index(text) for name, text in named.items() if text in headers}

    def free(sense: str = "") -> list[int]:
        places = [at for at in searched if headers[at] and at not in chosen.values()]
        return [at for at in places if not sense or meaning_of(headers[at]).has(sense)]

    def choose(name: str, found: Iterable[int]) -> None:
        is_open = name not in chosen and named.get(name) != ""
        if is_open and (at := next(iter(found), None)) is not None:
            chosen[name] = at

    bare = ["duration" if _DURATION_WITH_UNIT.fullmatch(time_name(t)) else t for t in headers]
    for name in LOG_COLUMNS:
        ranks = {at: name_rank(f"log_{name}", text) for at, text in enumerate(bare)}
        best_first = sorted((rank, at) for at, rank in ranks.items() if rank is not None)
        choose(name, (at for _, at in best_first if at not in chosen.values()))
    for name in ("start", "end"):
        choose(name, (at for at in free(name) if _is_edge(sample, at)))
    choose("start", (at for at in free() if _holds_times(sample, at)))
    if "start" in chosen and "duration" not in chosen:
        choose("end", (at for at in free() if _follows(sample, chosen["start"], at)))
    for name in ("duration", "message", "category", "code"):
        choose(name, free(name))
    scores = {at: header_score("turbine_id", headers[at]) for at in free()}
    ranked = sorted(scores, key=lambda at: -scores[at])
    choose("turbine", (at for at in ranked if _names_turbines(sample, at, known)))
    choose("turbine", (at for at in ranked if scores[at] and at in free("turbine")))
    choose("message", (at for at in free("event") if _holds_words(sample, at)))
    if has_switch and chosen.keys().isdisjoint({"end", "duration"}):
        severity = [chosen["severity"]] if "severity" in chosen else []
        choose("switch", (at for at in free() + severity if _is_switch(sample, at)))
        if chosen.get("switch") in severity:
            del chosen["severity"]
    return chosen


def _holds_times(sample: Sample, at: int) -> bool:
    says_time = meaning_of(sample.table.layout.headers[at]).has("time")
    is_text = np.isnan(sample.numbers(at)).all()
    if not (says_time or is_text):
        return False
    is_time = ~np.isnat(sample.times(at))
    return bool(is_time.sum() > len(is_time) / 2)


def _is_edge(sample: Sample, at: int) -> bool:
    says_time = meaning_of(sample.table.layout.headers[at]).has("time")
    return _holds_times(sample, at) or (says_time and sample.is_empty(at))


def _follows(sample: Sample, start_at: int, at: int) -> bool:
    """A second time that is never before the first, under a header that says nothing else."""
    header = sample.table.layout.headers[at]
    if not _holds_times(sample, at) or mentions(header, "not_an_entrys_end"):
        return False
    lengths = sample.times(at) - sample.times(start_at)
    lengths = lengths[~np.isnat(lengths)].astype("int64")
    return bool(len(lengths) and (lengths >= 0).all() and lengths.any())


def _holds_words(sample: Sample, at: int) -> bool:
    return bool(
        np.isnan(sample.numbers(at)).all() and sample.texts(at) and not _holds_times(sample, at)
    )


def _names_turbines(sample: Sample, at: int, known: Known) -> bool:
    """Whether it has the name of a known turbine. Bare numbers also need a header that fits."""
    header = sample.table.layout.headers[at]
    is_numeric = np.isfinite(sample.numbers(at)).any()
    if header_score("turbine_id", header) < 0.5 and (is_numeric or not is_opaque(header)):
        return False
    names = list(dict.fromkeys(sample.texts(at)))[:50]
    return any(turbines_meant(name, False, "events", known.turbines) for name in names)


def _is_switch(sample: Sample, at: int) -> bool:
    words = {text.lower() for text in sample.texts(at)}
    allowed = {*CELLS["on"], *CELLS["off"]}
    if not is_named(sample.table.layout.headers[at], "switch"):
        allowed -= {"0", "1", "true", "false"}
    return bool(words) and words <= allowed
