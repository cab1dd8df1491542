"""Decide which column of a log holds what, by known names, by words and by contents."""

import re

import numpy as np

from rimewatch.operating_state._logs.logbook import turbines_meant
from rimewatch.readers._columns.aliases import LOG_ALIASES
from rimewatch.readers._columns.columns import time_name
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import header_score, is_opaque

ON = {
    "on",
    "active",
    "raised",
    "set",
    "start",
    "begin",
    "came",
    "come",
    "kommt",
    "gekommen",
    "ein",
    "true",
    "1",
}
OFF = {
    "off",
    "inactive",
    "cleared",
    "clear",
    "reset",
    "end",
    "went",
    "gone",
    "geht",
    "gegangen",
    "aus",
    "false",
    "0",
}
_SWITCH_HEADERS = ("value", "active", "onoff", "flag")
_MOST_COLUMNS = 60


def choose_log_columns(sample: Sample, known: Known, has_switch: bool) -> dict[str, int]:
    """The keys are those of ``LOG_ALIASES``, and ``switch`` for a column of on and off."""
    headers = sample.table.layout.headers
    sample.load(range(min(len(headers), _MOST_COLUMNS)))
    named = {name: sample.settings.columns.get(f"log_{name}") for name in LOG_ALIASES}
    chosen = {name: headers.index(text) for name, text in named.items() if text in headers}
    unwanted = {name for name, text in named.items() if text == ""}
    names = [
        re.sub("^(duration)(seconds|minutes|hours|sec|min|s|h)$", r"\1", time_name(text))
        for text in headers
    ]

    def free() -> list[int]:
        return [
            at
            for at in range(min(len(headers), _MOST_COLUMNS))
            if headers[at] and at not in chosen.values()
        ]

    def choose(name: str, found: list[int]) -> None:
        if found and name not in chosen and name not in unwanted:
            chosen[name] = found[0]

    for name, aliases in LOG_ALIASES.items():
        matches = [
            at for at in range(len(headers)) if names[at] in aliases and at not in chosen.values()
        ]
        choose(name, sorted(matches, key=lambda at: aliases.index(names[at])))
    for name in ("start", "end"):
        choose(name, [at for at in free() if _is_edge(sample, at, name)])
    choose("start", [at for at in free() if _holds_times(sample, at)])
    if "start" in chosen and "duration" not in chosen:
        choose("end", [at for at in free() if _follows(sample, chosen["start"], at)])
    for name in ("duration", "message", "category", "code"):
        choose(name, [at for at in free() if meaning_of(headers[at]).has(name)])
    scores = {at: header_score("turbine_id", headers[at]) for at in free()}
    ranked = sorted(scores, key=lambda at: -scores[at])
    choose("turbine", [at for at in ranked if _names_turbines(sample, at, known)])
    choose(
        "turbine", [at for at in ranked if meaning_of(headers[at]).has("turbine") and scores[at]]
    )
    choose(
        "message",
        [at for at in free() if meaning_of(headers[at]).has("event") and _holds_words(sample, at)],
    )
    if has_switch and chosen.keys().isdisjoint({"end", "duration"}):
        choose(
            "switch",
            [
                at
                for at in (*free(), chosen.get("severity"))
                if at is not None and _is_switch(sample, at)
            ],
        )
        if chosen.get("severity", -1) == chosen.get("switch"):
            del chosen["severity"]
    return chosen


def _holds_times(sample: Sample, at: int) -> bool:
    is_named = meaning_of(sample.table.layout.headers[at]).has("time")
    is_text = np.isnan(sample.numbers(at)).all()
    return bool((is_named or is_text) and (~np.isnat(sample.times(at))).mean() > 0.5)


def _is_edge(sample: Sample, at: int, name: str) -> bool:
    meaning = meaning_of(sample.table.layout.headers[at])
    return meaning.has(name) and (
        _holds_times(sample, at) or (meaning.has("time") and sample.is_empty(at))
    )


def _follows(sample: Sample, start_at: int, at: int) -> bool:
    """A second time that is never before the first, under a header that says nothing else."""
    if not _holds_times(sample, at) or re.search(
        "ack|quitt|updat|creat|modif|utc|local", sample.table.layout.headers[at].lower()
    ):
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
    is_named = time_name(sample.table.layout.headers[at]).endswith(_SWITCH_HEADERS)
    return (
        bool(words) and words <= ON | OFF and (is_named or not words & {"0", "1", "true", "false"})
    )
