"""Wall-clock times to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._formats.table import Layout

ZONE_NAME = r"(?:Africa|America|Arctic|Asia|Atlantic|Australia|Europe|Pacific)/[A-Za-z_/-]+"
#: Hours ahead of UTC. Abbreviations that stand for several zones, such as CST, are left out.
ABBREVIATED_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
ABBREVIATED_H |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4}

#: A zone, and what headers call its winter and its summer time.
_CIVIL = {
    "Europe/Brussels": (["cet", "mez"], ["cest", "mesz"]),
    "Europe/Helsinki": (["eet", "oez"], ["eest", "oesz"]),
    "Europe/Lisbon": (["wet"], ["west"]),
    "America/New_York": (["est"], ["edt"]),
    "America/Denver": (["mst"], ["mdt"]),
    "America/Los_Angeles": (["pst"], ["pdt"]),
}

_FIXED = re.compile(
    r"(?<![a-z])(?:utc|gmt) ?(?:([-+]) ?([01]?\d)(?::?([0-5]\d))?)?(?![a-z\d])", re.IGNORECASE
)
#: MET Norway's name for UTC+1 all year.
NORWEGIAN_MEAN = re.compile("norsk normaltid|norwegian mean time", re.IGNORECASE)
#: Local standard time, which knows no summer time.
_STANDARD = {"lst", "hnl"}
_LOCAL_WORD = re.compile(
    r"local|lokal|locale|paikallinen|ortszeit|lt|lst|hnl|[cewm]es?[tz]|[ecmp][sd]t|bst|europe|america|asia"
)


def choose_zone(
    place: str,
    header: str,
    layout: Layout,
    setting: str | None,
    notes: list[str],
    wall: np.ndarray | None = None,
) -> tzinfo:
    """The zone of stamps that carry none: the header's, the preamble's, the setting, or UTC.

    What the file says comes first, since a file in UTC often serves a site in local time.
    """
    zone: tzinfo
    preamble_zone = layout.stated(
        "time ?zone|zeitzone|fuseau horaire|zona horaria|tidszone?|tidssone"
    )
    if names := re.findall(ZONE_NAME, header):
        zone, why = _named(place, " and ".join(names)), ", as the file says"
    elif match := _FIXED.search(" ".join(re.split(r"(?<=[a-z])(?=UTC)", header))):
        zone, why = _fixed(match), ", as the header says"
    elif NORWEGIAN_MEAN.search(header):
        zone, why = timezone(timedelta(hours=1)), ", as the header says"
    elif abbreviated := _abbreviated(header, setting, wall):
        zone, why = abbreviated, ", as the header says"
    elif setting and _STANDARD.intersection(words_of(header)):
        zone, why = _standard_time(setting), f", the standard time of {setting}"
    elif preamble_zone and (not setting or _known(preamble_zone)):
        zone, why = _named(place, preamble_zone), ", as the file says"
    elif setting:
        zone, why = ZoneInfo(setting), ", as set"
    elif any(_LOCAL_WORD.fullmatch(word) for word in words_of(header)):
        raise InputError(
            f"{place}: the stamps are in local time. Give the zone, as in --timezone Europe/Oslo "
            "(timezone under [input] in site.toml)."
        )
    else:
        zone, why = UTC, "; give --timezone if they are local time"
    notes.append(f"Stamps with no zone were taken as {zone}{why}.")
    return zone


def _abbreviated(header: str, setting: str | None, wall: np.ndarray | None) -> tzinfo | None:
    """CET may or may not include summer time. None if nothing settles that."""
    words = set(words_of(header))
    for name, (winter, summer) in _CIVIL.items():
        if words.isdisjoint(winter + summer):
            continue
        standard = _standard_time(name)
        known = np.zeros(0, "datetime64[us]") if wall is None else wall[~np.isnat(wall)]
        utc = _both_readings(known, ZoneInfo(name), "NaT")[0]
        if not words.isdisjoint(summer):
            return ZoneInfo(name)
        if np.isnat(utc).any():
            return standard
        if setting and _standard_time(setting) == standard:
            return ZoneInfo(setting)
        in_winter = known - utc == standard.utcoffset(None)
        # Stamps in winter alone leave no doubt, nor do those that skip the spring's hour.
        return ZoneInfo(name) if in_winter.any() or setting else None
    return None


def _fixed(match: re.Match[str]) -> tzinfo:
    if not match[1]:
        return UTC
    return timezone(
        int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    )


def _standard_time(name: str) -> tzinfo:
    offsets = (ZoneInfo(name).utcoffset(datetime(2024, month, 15)) for month in (1, 7))
    return timezone(min(offset or timedelta(0) for offset in offsets))


def _known(name: str) -> bool:
    try:
        return bool(_named("", name))
    except InputError:
        return False


def _named(place: str, name: str) -> tzinfo:
    if match := _FIXED.fullmatch(name):
        return _fixed(match)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{place}: the file's zone {name!r} is not known. Give it as in --timezone Europe/Oslo."
        ) from None


def _both_readings(wall: np.ndarray, zone: tzinfo, skipped: str) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later UTC time of each; they differ in the repeated hour."""
    index = pd.DatetimeIndex(wall)
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent=skipped)
        .tz_convert(None)
        .to_numpy()
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def entries_to_utc(wall: np.ndarray, is_start: np.ndarray, zone: tzinfo) -> np.ndarray:
    """A log's times. In the repeated hour an entry is given the longer of its readings."""
    return np.where(is_start, *_both_readings(wall, zone, "shift_forward"))


def to_utc(wall: np.ndarray, turbines: np.ndarray, zone: tzinfo, notes: list[str]) -> np.ndarray:
    """UTC times; NaT for a time that the clocks skipped.

    In the repeated hour, a turbine's rows are in summer time until their stamps step back.
    """
    if zone is UTC:
        return wall
    utc, later = _both_readings(wall, zone, "NaT")
    repeated, unsure = utc < later, 0
    for turbine in np.unique(turbines[repeated]):
        own = turbines == turbine
        steps = np.diff(wall[own & ~np.isnat(wall)]).astype("int64")
        forward, back = (steps > 0).sum(), (steps < 0).sum()
        rows = np.flatnonzero(own & repeated)[:: 1 if forward >= back else -1]
        for day in np.unique(wall[rows].astype("datetime64[D]")):
            night = rows[wall[rows].astype("datetime64[D]") == day]
            turns = np.flatnonzero(np.diff(wall[night]).astype("int64") <= 0)
            second = pd.Index(wall[night]).duplicated()
            if len(turns) == 1:
                second = np.arange(len(night)) > turns[0]
            else:
                unsure += len(night)
            utc[night[second]] = later[night[second]]
    if unsure:
        notes.append(
            f"{unsure} rows lie in the hour that the clocks repeat, and their order does not show "
            "in which pass. A time's first row was taken as summer time."
        )
    return utc
