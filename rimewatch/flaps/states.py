"""The seven states of a flap, their three levels of detail, and the ranges that each get a
model."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from rimewatch.errors import InputError

Level = Literal["primary", "degraded", "detailed"]
#: What the controller commands, and how far the flap is really out.
STATES = {
    "off": (0, 0.0),
    "on": (1, 1.0),
    "off_fault": (0, 1.0),
    "on_fault": (1, 0.0),
    "on_25": (1, 0.25),
    "on_50": (1, 0.5),
    "on_75": (1, 0.75),
}
HEALTHY = ("off", "on")
#: The check routine's verdict when it cannot tell stuck in from stuck out.
STUCK = "stuck"
WORDS = {
    STUCK: "does not move",
    "off_fault": "is stuck out",
    "on_fault": "is stuck in",
    "on_degraded": "moves only part of the way",
    **{f"on_{pct}": f"moves only {pct} % of the way" for pct in (25, 50, 75)},
}
PRE_STARTUP = "1-3.5"
WIND_RANGES = {
    PRE_STARTUP: (1, 3.5),
    "3.5-9.5": (3.5, 9.5),
    "9.5-16.5": (9.5, 16.5),
    "16.5-25": (16.5, 25),
}


def at_level(state: str, level: Level) -> str | None:
    """A state's class at a level; None for a partial state at the primary level, which has none."""
    if not state[-1].isdigit() or level == "detailed":
        return state
    return "on_degraded" if level == "degraded" else None


def flap_positions(state: str, blades: int) -> np.ndarray:
    """With the fault on the first blade alone, the others do as they are told."""
    command, position = STATES[state]
    return np.array([position, *[position if blades == 3 else command] * 2], dtype=float)


def wind_range(wind_ms: float, producing: bool) -> str | None:
    """Wind only chooses the model. It is no feature, because the nacelle measures it poorly."""
    if not producing:
        return PRE_STARTUP if wind_ms <= WIND_RANGES[PRE_STARTUP][1] + 1 else None
    return next(
        (
            name
            for name, (_, high) in list(WIND_RANGES.items())[1:]
            if wind_ms <= high + 1.5 * (high == 25)
        ),
        None,
    )


def blade_states(details: Mapping[str, Any]) -> list[str]:
    """Each blade's state by a manifest's ``state`` and ``blade``. The other blades do as they are
    told."""
    state, blade = details["state"], str(details.get("blade", "all"))
    if state not in STATES or blade not in ("1", "2", "3", "all"):
        raise InputError(
            f"the label {state!r} of blade {blade!r} is not known. The states are "
            f"{', '.join(STATES)}, and the blade is 1, 2, 3 or all."
        )
    return [state if blade in (name, "all") else HEALTHY[STATES[state][0]] for name in "123"]
