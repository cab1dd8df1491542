"""What a text says about ice, from the order of its words' senses.

The senses are written in a row, as "stop because ice on blade", so that a rule is a pattern.
"watcher" stands for an ice detector, and the other senses are those of ``words.toml``.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from rimewatch.operating_state._words.senses import senses_of


class Statement(Enum):
    ICE = auto()
    NO_ICE = auto()
    """There is none, or it is over."""
    ICED_INSTRUMENT = auto()
    HEATING = auto()
    EQUIPMENT_FAILED = auto()
    EQUIPMENT_SERVICED = auto()
    EQUIPMENT_IDLE = auto()
    """Switched off, finished, or only said to be in order."""


#: Several senses that together make one, applied in this order.
_PHRASES = [
    # Senvion's "Icing (anemometer)" stops the rotor, and says how its ice was found.
    (r"(?<=ice )\( instrument \)", ","),
    (r"[()]", ","),
    (r"iceless", "not ice"),
    (r"(stop|stopped|failure) after", r"\1 because"),
    (r"after", "ended"),
    (r"not working", "failure"),
    (r"not (failure|alarm)", "working"),
    (r"not active", "off"),
    (r"not (ice )?(other )?ended", r"\1pending"),
    (r"ice (protection|heat)|(protection|heat) (other )?ice(?! (detector|detected|on))", "deicing"),
    # "Detection of ice" and "ice sensor" name equipment, and no ice is left over.
    (r"ice (blade )?(detector|system)( detector| system)*", "watcher"),
    (r"(detector|system)( detector| system)* ice(?! detected)", "watcher"),
    (r"(watcher|deicing|heat)( system)? stopped", r"\1 off"),
]
_ICE = "ice|watcher"
_EQUIPMENT = "watcher|detector|deicing|heat"
#: Ice that is stated outright, which stands whatever else has failed.
_FINDING = "ice detected|ice on blade|because ice"
_DENIAL = (
    "not (blade |detected |active )*(ice|watcher)"
    "|(ice|watcher)( on| blade| detected| alarm| ,)* not( detected| on blade| ,|$)"
)


@lru_cache(maxsize=4096)
def statement_of(text: str) -> Statement | None:
    """None if the text speaks neither of ice nor of equipment against it."""
    row = _cause(_row(text))
    is_heater = _names_blade_heating(row)
    if not is_heater and not _has(row, _ICE):
        return None
    if _has(row, "instrument") and not _has(row, "blade"):
        return Statement.ICED_INSTRUMENT
    is_over = _has(row, "ended") and not _has(row, "pending")
    is_denied = _has(row, _DENIAL)
    is_found = _has(row, _FINDING) and not is_denied
    if _has(row, "test"):
        return Statement.EQUIPMENT_SERVICED
    names_equipment = _has(row, _EQUIPMENT) and not is_found
    if names_equipment and (about := _about_equipment(row, is_heater, is_over)):
        return about
    is_off = _has(row, "off") and not _has(row, f"turbine|because|{_EQUIPMENT}")
    if is_denied or is_over or is_off or _has(row, "ice( ,)? working$"):
        return Statement.NO_ICE
    return Statement.ICE


def _about_equipment(row: str, is_heater: bool, is_over: bool) -> Statement | None:
    """None if the equipment only does its work of reporting ice."""
    is_heating_alarm = is_heater and _has(row, "alarm") and not _has(row, _ICE)
    if _has(row, "failure") or is_heating_alarm:
        return Statement.EQUIPMENT_IDLE if is_over else Statement.EQUIPMENT_FAILED
    if _has(row, "maintenance"):
        return Statement.EQUIPMENT_SERVICED
    is_off = _has(row, "off") and not _has(row, "turbine (other )?off")
    if is_off or _has(row, "(watcher|deicing|heat)( system)?( ,)? working"):
        return Statement.EQUIPMENT_IDLE
    if is_heater and (not _has(row, "ice") or _has(row, _DENIAL)):
        is_idle = is_over or _has(row, "not (blade )?(heat|deicing)")
        return Statement.EQUIPMENT_IDLE if is_idle else Statement.HEATING
    # A detector warms its own probe.
    return Statement.EQUIPMENT_IDLE if _has(row, "watcher heat") else None


def _row(text: str) -> str:
    row = " ".join(senses_of(text))
    for pattern, sense in _PHRASES:
        row = re.sub(pattern, sense, row)
    return row


def _cause(row: str) -> str:
    """In "No power due to ice" only the cause counts, but not in "Vane failed due to ice"."""
    effect, because, cause = row.partition("because")
    is_about_ice = _has(cause, f"{_ICE}|deicing|heat")
    if is_about_ice and not _has(effect, f"{_EQUIPMENT}|instrument|ended"):
        return because + cause
    # Ice that is blamed for a failure of equipment is not stated of the rotor.
    return row.replace("because", "other")


def _names_blade_heating(row: str) -> bool:
    """Gearboxes and cabinets are heated too. A bare "Heating" is taken for the blades'."""
    if _has(row, "deicing"):
        return True
    is_bare = row.startswith("heat") and not _has(row, "part|instrument")
    return _has(row, "heat") and (is_bare or _has(row, "blade|ice")) and not _has(row, "part")


def _has(row: str, pattern: str) -> bool:
    return re.search(rf"(?<!\S)(?:{pattern})(?!\S)", row) is not None
