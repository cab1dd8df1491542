"""What a controller's status values mean."""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import coded
from rimewatch.operating_state._words.senses import spaced
from rimewatch.operating_state._words.statements import Statement, statement_of
from rimewatch.series import values
from rimewatch.settings import StatusSettings


class State(IntEnum):
    """What the turbine's own records say of an interval. Where they differ, the highest wins."""

    NORMAL = 0
    CURTAILMENT = 1
    FAULT = 2
    MAINTENANCE = 3
    HEATING = 4
    ICING = 5
    EXCLUDED = 6


_EXCLUDED = re.compile(r"exclu(de|ded|sion)\b")
_STATEMENTS = {
    Statement.ICE: State.ICING,
    Statement.HEATING: State.HEATING,
    Statement.EQUIPMENT_FAILED: State.FAULT,
    Statement.EQUIPMENT_SERVICED: State.MAINTENANCE,
    Statement.EQUIPMENT_IDLE: State.NORMAL,
}
_CLAUSES = re.compile(r"[:;,()]| - ")
#: For texts that do not speak of ice. The first that fits wins.
_WORDS = {
    State.CURTAILMENT: r"curtail|derat|power limit|abregel|drossel|bridage"
    r"|power reduc|reduced power|leistungs(reduz|begrenz)|限电|限功率|出力抑制|출력제어",
    State.MAINTENANCE: r"mainten|(?<!in )\bservice|repair|wartung|manual|mantenimiento"
    r"|manutenzione|manutenção|serwis|bakım|维护|检修|点検|점검",
    State.FAULT: r"(?<!no )(fault|error|fail|alarm)|\btrip|emergency|stop|outage|störung|fehler"
    r"|\bnot (ok|running)|unavailable|\bdown\b|malfunction|défaut|panne|arrêt|avería|fallo"
    r"|parad[ao]|\b(fel|feil|fejl|vika)\b"
    r"|awaria|guasto|falha|arıza|(?<!无)故障|停机|고장",
    State.NORMAL: r"^(ok|good|on|true)$|\b(run|running|normal|produc|operat|generating|generation"
    r"|online|ready"
    r"|available|full performance|in service|betrieb|drift|no (fault|error|alarm)|lack of wind"
    r"|(low|no) wind|wind (speed )?too? low|calm|starting)|正常|发电|并网|待风",
}
#: In a wind above this, a turbine in a normal state is mostly producing.
_PRODUCTIVE_WIND_MS = 5.0
_MIN_ROWS_TO_WARN = 36


def _fold(value: str) -> str:
    return " ".join(re.sub(r"^(-?\d+)\.0+$", r"\1", value.strip()).casefold().split())


@lru_cache(maxsize=1024)
def state_of_words(text: str) -> State | None:
    """The state that a status text names, if its words are known."""
    if _EXCLUDED.match(_fold(spaced(text))):
        return State.EXCLUDED
    statement = statement_of(text)
    if statement in _STATEMENTS:
        return _STATEMENTS[statement]
    if statement == Statement.NO_ICE:
        # "Grid fault, no ice" is still a fault, but "No ice alarm" is none.
        rest = [clause for clause in _CLAUSES.split(text) if statement_of(clause) is None]
        return _state_without_ice(" ".join(rest)) or State.NORMAL
    return _state_without_ice(text)


def _state_without_ice(text: str) -> State | None:
    # Capitals may part two words, as in "NoError", or stand inside one, as in "DeRated".
    for form in (_fold(spaced(text)), _fold(text)):
        for state, words in _WORDS.items():
            if re.search(words, form):
                return state
    return None


def set_state(value: str, settings: StatusSettings) -> State | None:
    """The meaning that the settings give a value, if they give one."""
    for key, meaning in settings.meanings.items():
        if _fold(key) == _fold(value):
            return State[meaning.upper()]
    return State.NORMAL if _fold(value) in map(_fold, settings.ok) else None


def state_of(value: str, settings: StatusSettings) -> State:
    """The meaning of one status value."""
    if (state := set_state(value, settings)) is not None:
        return state
    return state_of_words(value) or (State.FAULT if settings.ok else State.NORMAL)


def states(status: pd.Series, settings: StatusSettings) -> np.ndarray:
    """The state of each row. A missing status marks nothing."""
    codes, found = coded(status)
    meanings = [state_of(value, settings) for value in found]
    return np.array([*meanings, State.NORMAL], dtype=np.int8)[codes]


def productive_statuses(rows: pd.DataFrame) -> list[str]:
    """Status values under which turbines mostly produce when there is wind."""
    power = values(rows, "power_kw")
    windy = (values(rows, "wind_speed_ms") > _PRODUCTIVE_WIND_MS) & ~np.isnan(power)
    share = pd.Series(power > 0, index=rows.index)[windy].groupby(rows["status"][windy]).mean()
    return list(share.index[share > 0.5])


def suggest_ok_statuses(rows: pd.DataFrame) -> tuple[str, ...]:
    """The values of normal operation: by their words, or else by what the turbine does."""
    if "status" not in rows:
        return ()
    productive = productive_statuses(rows)
    meanings = {value: state_of_words(value) for value in rows["status"].dropna().unique()}
    return tuple(
        sorted(
            value
            for value, named in meanings.items()
            if named == State.NORMAL or (named is None and value in productive)
        )
    )


def unlisted_productive(rows: pd.DataFrame, settings: StatusSettings) -> list[str]:
    """A warning for each status that counts as a fault although turbines produce under it."""
    if "status" not in rows or not settings.ok:
        return []
    counts = rows["status"].value_counts()
    return [
        f"Status {value!r} counts as a fault, but turbines mostly produce under it, and no ice is "
        "looked for there. If it is normal operation, add it to --ok-status ([status] ok)."
        for value in productive_statuses(rows)
        if state_of(value, settings) == State.FAULT and counts[value] >= _MIN_ROWS_TO_WARN
    ]
