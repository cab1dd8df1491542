"""What the entries of logs, labels and exclusions say about each of a turbine's intervals."""

import re
import unicodedata
from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np
import pandas as pd

from rimewatch.operating_state._words.statements import Statement, statement_of
from rimewatch.operating_state.status import State, set_state, state_of_words
from rimewatch.series import seconds, values
from rimewatch.settings import StatusSettings

LOG_INBOXES = ("events", "labels", "exclusions")
EVERY_TURBINE = "*"
#: The texts of an entry: what a file's column is called in `--column log_NAME`, and its field.
TEXTS = {"code": "code", "message": "message", "category": "category", "severity": "entry_type"}
#: Two entries that agree in these are one entry, and the later file has its end.
ENTRY_KEY = ["inbox", "turbine_id", "start_utc", "code", "message"]
ENTRY_COLUMNS = [
    *ENTRY_KEY,
    "end_utc",
    "until_next",
    "category",
    "entry_type",
    "named_by_file",
    "line",
]

#: The categories of IEC 61400-26, as Greenbyte writes them.
IEC_CATEGORIES = {
    "full performance": State.NORMAL,
    "partial performance": State.CURTAILMENT,
    "technical standby": State.FAULT,
    "out of environmental specification": State.NORMAL,
    "requested shutdown": State.CURTAILMENT,
    "out of electrical specification": State.FAULT,
    "scheduled maintenance": State.MAINTENANCE,
    "planned corrective action": State.MAINTENANCE,
    "forced outage": State.FAULT,
    "suspended": State.FAULT,
    "force majeure": State.FAULT,
    "information unavailable": State.NORMAL,
}
_REMARKS = {"informational", "information", "info", "warning", "communication"}
_NO_ICE = re.compile(
    r"0|n|no|false|off|ok|normal|clean|clear|none|no[ _]ic(e|ing)|not[ _]iced|ice[ _-]free"
)
_LOW_WIND = re.compile(
    r"(low|no|little|lack of|absence of|waiting (for|on)) wind|calm|windmangel|kein wind|flaute"
    r"|wind( ?speed)? ?(<|(too |is )?low|below)|schwachwind"
    r"|(poco|pouco|bajo|falta de) vi?ento|待风|小风|低风"
)
_SET_POINT = re.compile(r"set[ -]?point|sollwert|consigna|consigne")
_PERCENT = re.compile(r"(\d+)(?:[.,]\d+)? ?%")
#: These say that the turbine is able to run. Every other category is one of standing still.
_RUNNING_CATEGORIES = {"full performance", "partial performance", "information unavailable"}
#: Not understood, and understood as a stop. Both are faults only while the turbine stands.
_UNKNOWN = -1
_WHILE_STANDING = -2
#: An entry ends once the turbine has produced for this long under it, whatever end it states.
_STOP_PRODUCING_S = 24 * 3600
_OTHER_PRODUCING_S = 7 * 24 * 3600
_PRODUCING_KW = 10
_FOREVER = np.iinfo(np.int64).max


def merge_entries(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One row per entry, by start. A later frame wins, but an open entry never reopens a closed
    one."""
    entries = pd.concat(frames, ignore_index=True)
    ranked = entries.iloc[np.argsort(entries["end_utc"].notna(), kind="stable")]
    kept = ranked.drop_duplicates(ENTRY_KEY, keep="last").sort_index()
    return kept.sort_values("start_utc", kind="stable", ignore_index=True)


@lru_cache(maxsize=65_536)
def _tokens(name: str) -> str:
    parts = re.findall(r"[^\W\d_]+|[0-9]+", unicodedata.normalize("NFKC", name).casefold())
    return " ".join(part.lstrip("0") or "0" for part in parts)


def turbines_meant(name: str, by_file: bool, inbox: str, turbine_ids: Collection[str]) -> list[str]:
    """The turbines that a log's name stands for: "Kelmarsh 2" is "kelmarsh_02".

    A file's name may hold more than its turbine's. If it names none, exclusions are the whole
    farm's, and any other log is that of the site's only turbine.
    """
    if name in turbine_ids:
        return [name]
    if name == EVERY_TURBINE:
        return list(turbine_ids)
    own = _tokens(name)
    found = [other for other in turbine_ids if _tokens(other) == own]
    if by_file and not found:
        found = [other for other in turbine_ids if f" {_tokens(other)} " in f" {own} "]
        if not found and (inbox == "exclusions" or len(turbine_ids) == 1):
            return list(turbine_ids)
    return found if len(found) == 1 else []


def by_turbine(
    entries: pd.DataFrame, turbine_ids: Collection[str]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each turbine's entries, and the names in the logs that stand for no turbine."""
    places: dict[str, list[np.ndarray]] = {}
    unknown = []
    for key, rows in entries.groupby(["turbine_id", "named_by_file", "inbox"]).indices.items():
        meant = turbines_meant(key[0], key[1], key[2], turbine_ids)
        unknown += [] if meant else [key[0]]
        for turbine_id in meant:
            places.setdefault(turbine_id, []).append(rows)
    # Two exports of one log may name the turbine differently, or only by their files' names.
    return {
        key: merge_entries([entries.iloc[np.sort(np.concatenate(own))].assign(turbine_id=key)])
        for key, own in places.items()
    }, unknown


def by_file_note(entries: pd.DataFrame, turbine_ids: Collection[str]) -> list[str]:
    """Says where the entries of a log with no turbine column went."""
    by_file = entries[entries["named_by_file"].astype(bool)].drop_duplicates("turbine_id")
    return [
        f"There is no turbine column, so its entries were given to {str(meant[:5])[1:-1]}"
        f"{' and the others' * (len(meant) > 5)}. If there is one, name it with --column "
        "log_turbine=HEADER."
        for name, inbox in zip(by_file["turbine_id"], by_file["inbox"], strict=True)
        if (meant := sorted(turbines_meant(name, True, inbox, turbine_ids)))
    ]


def unknown_turbines_note(names: list[str]) -> str:
    return (
        f"No SCADA data has the turbine {', '.join(map(repr, names[:5]))}, so its log entries are "
        "not used. Give the log a turbine column with the names that the SCADA data has."
    )


def meaning(
    code: str, message: str, category: str, entry_type: str, settings: StatusSettings
) -> State | None:
    """The state that an entry's texts name; None if they are not understood."""
    for text in filter(None, (code, message, category, entry_type)):
        if (state := set_state(text, settings)) is not None:
            return state
    iec, said = IEC_CATEGORIES.get(category.casefold()), state_of_words(message or code)
    if entry_type.casefold() in _REMARKS:
        return iec if iec == State.CURTAILMENT else said if said == State.HEATING else State.NORMAL
    if said in (State.ICING, State.HEATING, State.EXCLUDED):
        return said
    typed = _state_of_heading(entry_type, message)
    filed = _state_of_heading(category, message)
    # "Stop" says less than a message that names the reason.
    ranked = (iec, filed, None if typed == State.FAULT else typed, said, typed)
    default = State.NORMAL if re.fullmatch(r"0( ?: ?\d+)?", code) else None
    return next((state for state in ranked if state is not None), default)


def _state_of_heading(heading: str, message: str) -> State | None:
    """A heading such as "Ice detection" also stands over the faults of that equipment."""
    state = state_of_words(heading)
    if state in (State.ICING, State.HEATING):
        return state_of_words(f"{heading}: {message}")
    return state


def _mark(code: str, message: str, category: str, entry_type: str, settings: StatusSettings) -> int:
    """What an entry does to the rows that it touches: a state, or a fault while standing."""
    state = meaning(code, message, category, entry_type, settings)
    texts = filter(None, (code, message, category, entry_type))
    words = message.casefold()
    is_set = any(set_state(text, settings) is not None for text in texts)
    if state is not None and (is_set or state > State.CURTAILMENT):
        return state
    if _SET_POINT.search(words) and state != State.CURTAILMENT:
        state = State.CURTAILMENT
    # A set-point of 100 % lifts the limit, but a reduction of 100 % may be a stop.
    if state == State.CURTAILMENT and _PERCENT.findall(words) == ["100"]:
        return _WHILE_STANDING if "reduc" in words else State.NORMAL
    is_stop = state_of_words(entry_type) == State.FAULT or (
        category.casefold() in IEC_CATEGORIES.keys() - _RUNNING_CATEGORIES
    )
    if state == State.NORMAL and is_stop and not _LOW_WIND.search(words):
        return _WHILE_STANDING
    return _UNKNOWN if state is None else state


def _meanings(entries: pd.DataFrame, settings: StatusSettings) -> np.ndarray:
    """Each entry's mark."""
    texts = pd.MultiIndex.from_frame(entries[list(TEXTS.values())].fillna(""))
    places, distinct = texts.factorize()
    marks = [_mark(code, text, category, kind, settings) for code, text, category, kind in distinct]
    return np.array(marks, dtype=np.int8)[places]


def describe_entries(entries: pd.DataFrame, settings: StatusSettings) -> list[str]:
    """Notes on how a log's entries were understood."""
    events = entries[entries["inbox"] == "events"]
    if events.empty:
        return []
    states = _meanings(events, settings)
    states[states == _WHILE_STANDING] = State.FAULT
    counts = [f"{(states == s).sum():,} {s.name.lower()}" for s in State if (states == s).any()]
    notes = [f"Log entries: {', '.join(counts)}."] if counts else []
    texts = events["message"].fillna(events["code"])[states < 0].value_counts()
    if len(texts):
        notes.append(
            f"{texts.sum():,} log entries such as {', '.join(map(repr, texts.index[:3]))} are not "
            "understood, and count as faults while the turbine stands. Say what they mean with "
            "--meaning TEXT=STATE ([status.meanings] in site.toml)."
        )
    return notes


def apply_entries(
    rows: pd.DataFrame, entries: pd.DataFrame, settings: StatusSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's state by the logs, and its label: 1 iced, 0 clean, NaN where none is given.

    An entry marks every interval that it touches. A stop with no end of its own lasts until the
    turbine produces again. Only a curtailment with a stated end outlasts a week of production.
    """
    states, touched = _reach(rows, entries, settings)
    producing = values(rows, "power_kw") > _PRODUCING_KW
    state = np.where(touched(states < 0) & ~producing, State.FAULT, State.NORMAL).astype(np.int8)
    for known in list(State)[1:]:
        state[touched(states == known) & (state < known)] = known
    text = entries["message"].fillna(entries["entry_type"]).fillna(entries["category"]).fillna("")
    labels = entries["inbox"].to_numpy() == "labels"
    clean = text.isin([one for one in text[labels].unique() if _denies_ice(one)]).to_numpy()
    return state, np.select([touched(labels & ~clean), touched(labels & clean)], [1.0, 0.0], np.nan)


def logged_categories(
    rows: pd.DataFrame, entries: pd.DataFrame, settings: StatusSettings
) -> np.ndarray:
    """Each row's place in ``IEC_CATEGORIES`` by the entries that mark it. The later one wins."""
    found = np.zeros(len(rows), dtype=np.int8)
    named = entries["category"].fillna("").astype("str").str.casefold().to_numpy()
    if not IEC_CATEGORIES.keys() & set(named):
        return found
    states, touched = _reach(rows, entries, settings)
    for place, name in enumerate(IEC_CATEGORIES):
        found[touched((named == name) & (states != State.NORMAL))] = place
    return found


def _reach(
    rows: pd.DataFrame, entries: pd.DataFrame, settings: StatusSettings
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Each entry's mark, and a function from some of the entries to the rows that they touch."""
    begin = seconds(rows["timestamp"])
    finish = begin + np.asarray(rows["interval_s"])
    producing = values(rows, "power_kw") > _PRODUCING_KW
    start, end = _spans(entries)
    inbox = entries["inbox"].to_numpy()
    states = np.select(
        [inbox == "exclusions", inbox == "labels"],
        [State.EXCLUDED, State.NORMAL],
        _meanings(entries, settings),
    )
    allowed_s = _production_allowed_s(states, entries["end_utc"].notna().to_numpy())
    produced_s = np.append(0, np.cumsum((finish - begin)[producing]))
    before_s = produced_s[np.searchsorted(begin[producing], start + 600)]
    restarts = np.append(finish[producing], _FOREVER)
    end = np.minimum(end, restarts[np.searchsorted(produced_s[1:], before_s + allowed_s)])
    first = np.searchsorted(finish, start, side="right")
    last = np.searchsorted(begin, end)

    def touched(which: np.ndarray) -> np.ndarray:
        which = which & (end > start)
        steps = [np.bincount(edge[which], minlength=len(rows) + 1) for edge in (first, last)]
        return np.cumsum(steps[0] - steps[1])[:-1] > 0

    return states, touched


def _denies_ice(label: str) -> bool:
    return bool(_NO_ICE.fullmatch(label.lower())) or statement_of(label) == Statement.NO_ICE


def _production_allowed_s(marks: np.ndarray, has_end: np.ndarray) -> np.ndarray:
    is_stop = (marks < 0) | np.isin(marks, [State.FAULT, State.MAINTENANCE])
    is_ice = marks == State.ICING
    unlimited = np.isin(marks, [State.NORMAL, State.EXCLUDED]) | (
        has_end & (marks == State.CURTAILMENT)
    )
    return np.select(
        [unlimited, (is_stop | is_ice) & ~has_end, is_stop],
        [np.inf, 1, _STOP_PRODUCING_S],
        _OTHER_PRODUCING_S,
    )


def _spans(entries: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Seconds. An entry of a log with starts only lasts until that log's next one."""
    start = seconds(entries["start_utc"])
    end = np.where(entries["end_utc"].isna(), _FOREVER, seconds(entries["end_utc"]))
    for inbox in LOG_INBOXES:
        chain = np.flatnonzero((entries["inbox"] == inbox) & entries["until_next"].astype(bool))
        end[chain[:-1]] = start[chain[1:]]
    return start, end
