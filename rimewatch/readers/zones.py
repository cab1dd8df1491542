"""Wall-clock times to UTC."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers.headers import words_of

_FIXED = re.compile(
    r"(?<![a-z])(?:utc|gmt) ?(?:([-+]) ?([01]?\d)(?::?([0-5]\d))?)?(?![a-z\d])", re.IGNORECASE
)
_LOCAL_WORD = re.compile(r"local|lt|[cewm]es?[tz]|[ecmp][sd]t|bst|europe|america|asia")
# The share of steps in one direction from which a file counts as in order of time.
_ORDERED_SHARE = 0.9


def choose_zone(
    place: str, header: str, preamble_zone: str | None, setting: str | None, notes: list[str]
) -> tzinfo:
    """The zone of stamps that carry none: the header's, the setting, the preamble's, or UTC.

    The header comes first, since a weather file in UTC often serves a site in local time.
    """
    zone: tzinfo
    if match := _FIXED.search(" ".join(re.split(r"(?<=[a-z])(?=UTC)", header))):
        zone, why = _fixed(match), ", as the header says"
    elif setting:
        zone = ZoneInfo(setting)
        why = f", as set; the file says {preamble_zone}" if preamble_zone else ", as set"
    elif preamble_zone:
        zone, why = _named(place, preamble_zone), ", as the file says"
    elif any(_LOCAL_WORD.fullmatch(word) for word in words_of(header)):
        raise InputError(
            f"{place}: the stamps are in local time. Give the zone, as in --timezone Europe/Oslo."
        )
    else:
        zone, why = UTC, "; give --timezone if they are local time"
    notes.append(f"Stamps with no zone were taken as {zone}{why}.")
    return zone


def _fixed(match: re.Match[str]) -> tzinfo:
    if not match[1]:
        return UTC
    return timezone(
        int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    )


def _named(place: str, name: str) -> tzinfo:
    if match := _FIXED.fullmatch(name):
        return _fixed(match)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{place}: the file's zone {name!r} is not known. Give it as in --timezone Europe/Oslo."
        ) from None


def to_utc(wall: np.ndarray, turbines: np.ndarray, zone: tzinfo) -> np.ndarray:
    """UTC times; NaT for a time that the clocks skipped, or repeated with no way to tell which.

    A time in the repeated hour is placed when its turbine has it twice and is in order of time.
    """
    if zone is UTC:
        return wall
    index = pd.DatetimeIndex(wall)

    def localised(summer: bool) -> np.ndarray:
        local = index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        return local.tz_convert(None).to_numpy()

    one, other = localised(True), localised(False)
    earlier, later = np.minimum(one, other), np.maximum(one, other)
    repeated = earlier < later
    utc = earlier.copy()
    utc[repeated] = np.datetime64("NaT", "us")
    for turbine in np.unique(turbines[repeated]):
        own = turbines == turbine
        steps = np.diff(wall[own & ~np.isnat(wall)]).astype("int64")
        # The step back at the change of clocks is no sign of disorder.
        allowed = max(1, (1 - _ORDERED_SHARE) * np.count_nonzero(steps))
        forward, back = (steps > 0).sum(), (steps < 0).sum()
        if min(forward, back) > allowed or forward == back:
            continue
        rows = np.flatnonzero(own & repeated)[:: 1 if forward > back else -1]
        for time in np.unique(wall[rows]):
            pair = rows[wall[rows] == time]
            if len(pair) == 2:
                utc[pair] = earlier[pair[0]], later[pair[1]]
    return utc
