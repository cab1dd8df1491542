"""The channels of a load recording, and how a file's own are mapped to them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers._columns.headers import BRACKETS, words_of
from rimewatch.recordings import checks
from rimewatch.recordings.recording import Recording

FLAPWISE, EDGEWISE, COMMANDS = (
    [name.format(n) for n in (1, 2, 3)]
    for name in ("flapwise_{}_knm", "edgewise_{}_knm", "flap_command_{}")
)
OPERATION, TOWER = (
    ["pitch_deg", "rotor_speed_rpm", "power_kw"],
    ["tower_fore_aft_ms2", "tower_side_ms2"],
)
CHANNELS = (*OPERATION, *FLAPWISE, *EDGEWISE, *TOWER, "azimuth_deg", *COMMANDS)
REQUIRED = [*OPERATION, *FLAPWISE]
#: FAST's names come first. The last two pairs are root moments in and out of the rotor's plane.
_NAMES = {
    "pitch_deg": "bldpitch1 ptchpmzc1 pitch pitchangle",
    "rotor_speed_rpm": "rotspeed rotorspeed",
    "power_kw": "genpwr power generatorpower activepower",
    "tower_fore_aft_ms2": "yawbrtaxp ncimutaxs towerforeaft",
    "tower_side_ms2": "yawbrtayp ncimutays towerside",
    "azimuth_deg": "azimuth rotorazimuth",
    "wind_speed_ms": "wind1velx windvxi windspeed",
    **{name: f"rootmyb{n} rootmflp{n} flapwise{n}" for n, name in enumerate(FLAPWISE, 1)},
    **{name: f"rootmxb{n} rootmedg{n} edgewise{n}" for n, name in enumerate(EDGEWISE, 1)},
    **{name: f"flapcommand{n} flapcommand" for n, name in enumerate(COMMANDS, 1)},
    **{f"out_of_plane_{n}_knm": f"rootmyc{n} rootmoop{n}" for n in (1, 2, 3)},
    **{f"in_plane_{n}_knm": f"rootmxc{n} rootmip{n}" for n in (1, 2, 3)},
}
_SCALES = {
    "knm": {"knm": 1, "nm": 1e-3, "mnm": 1e3},
    "kw": {"kw": 1, "w": 1e-3, "mw": 1e3},
    "deg": {"deg": 1, "rad": 180 / np.pi},
    "rpm": {"rpm": 1, "radps": 30 / np.pi, "hz": 60},
}


def _in_our_unit(source: str, name: str, header: str, samples: np.ndarray) -> np.ndarray:
    scales, unit = (
        _SCALES.get(name.rsplit("_", 1)[1]),
        "".join(words_of("".join(BRACKETS.findall(header)))),
    )
    if scales and unit and unit not in scales:
        raise InputError(
            f"{source}: the unit of {header!r} is not one of {', '.join(scales)}. Correct its "
            "header."
        )
    return samples * np.float32(scales[unit]) if scales and unit else samples


def map_channels(recording: Recording, columns: Mapping[str, str]) -> None:
    """Leave the recording with ``CHANNELS``, NaN where it has none, and its mean wind in
    ``details``.

    With no command in a channel or in the details, the flaps count as commanded off.
    """
    if unknown := columns.keys() - _NAMES.keys():
        raise InputError(f"[loads.columns]: {unknown.pop()!r} is not one of {', '.join(_NAMES)}.")
    bare = [BRACKETS.sub("", header).strip() for header in recording.channels]
    compact = [re.sub(r"[\W_]", "", text.lower()) for text in bare]
    found = {}
    for name, aliases in _NAMES.items():
        if name in columns:
            places = [
                at
                for at, header in enumerate(recording.channels)
                if columns[name] in (header, bare[at])
            ]
            if not places:
                raise InputError(
                    f"{recording.source}: it has no channel {columns[name]!r}. Correct "
                    "[loads.columns]."
                )
        else:
            places = [
                compact.index(alias)
                for alias in (name.replace("_", ""), *aliases.split())
                if alias in compact
            ]
        if places:
            found[name] = _in_our_unit(
                recording.source, name, recording.channels[places[0]], recording.samples[places[0]]
            )
    absent = np.full(recording.samples.shape[1], np.nan, np.float32)
    pitch = np.radians(found.get("pitch_deg", absent))
    for n, (flapwise, edgewise, command) in enumerate(
        zip(FLAPWISE, EDGEWISE, COMMANDS, strict=True), 1
    ):
        out, within = (found.get(f"{plane}_plane_{n}_knm", absent) for plane in ("out_of", "in"))
        found.setdefault(flapwise, out * np.cos(pitch) + within * np.sin(pitch))
        found.setdefault(edgewise, within * np.cos(pitch) - out * np.sin(pitch))
        found.setdefault(command, np.full_like(absent, _stated_command(recording, n)))
    if "wind_speed_ms" in found and np.isfinite(wind_ms := found["wind_speed_ms"].mean()):
        recording.details.setdefault("wind_speed_ms", float(wind_ms))
    recording.channels, recording.samples = (
        list(CHANNELS),
        np.array([found.get(name, absent) for name in CHANNELS]),
    )


def _stated_command(recording: Recording, blade: int) -> float:
    """From ``flap_command`` as one value or three, such as 1 or "0 1 0"; else from the label."""
    implied = int(str(recording.details.get("state", "")).startswith("on"))
    given = re.findall(r"\w+(?:\.0)?", str(recording.details.get("flap_command", implied)).lower())
    if len(given) not in (1, 3) or not set(given) <= {
        "0",
        "1",
        "0.0",
        "1.0",
        "on",
        "off",
        "true",
        "false",
    }:
        raise InputError(
            f"{recording.source}: flap_command must be 0 or 1, for all blades or for each."
        )
    return float(given[(blade - 1) % len(given)] in ("1", "1.0", "on", "true"))


def measure_loads(recording: Recording) -> pd.DataFrame:
    """As ``checks.measure``. Only gauges must keep moving, and only some channels must be there."""
    table = checks.measure(recording)
    steady = ~table["channel"].isin([*FLAPWISE, *EDGEWISE])
    gaps = (
        np.isnan(recording.samples).mean(axis=1) * (table["absent"] == 0) + recording.missing_share
    )
    table.loc[steady, ["dead", "clipped_share"]] = 0
    table.loc[steady, "dropped_share"] = gaps[steady]
    return table.assign(absent=table["absent"] * table["channel"].isin(REQUIRED))
