"""Read recordings, and complete them from their names, their sidecars and the settings."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers import OtherContent
from rimewatch.readers._formats.archives import files_in, members_of
from rimewatch.recordings.formats import read_member
from rimewatch.recordings.recording import Recording
from rimewatch.recordings.sidecars import (
    MANIFEST,
    SHARED_STEM,
    SYNONYMS,
    describes,
    is_sidecar,
    manifest_row,
    parse_sidecar,
    sidecars_on_disk,
)
from rimewatch.settings.recordings import RecordingSettings

_USUAL_NAME = (
    r"^(?P<turbine>.+?)_(?:(?:blade|b)?-?(?P<blade>[1-3ABC])_)?(?=\d{4}-?\d\d-?\d\d[T_ -])",
    r"(?P<time>\d{4}-?\d\d-?\d\d[T_ -]\d\d[-:]?\d\d(?:[-:]?\d\d)?Z?)",
    r"(?P<rate_hz>\d+(?:\.\d+)?) ?Hz",
)


def read_recordings(
    path: Path, settings: RecordingSettings, zone: str | None = None, root: Path | None = None
) -> Iterator[Recording]:
    """The recordings of a file, archive or folder, one at a time and in order of name.

    Shared sidecars count from ``root`` down. Recordings that share one start follow one another.
    """
    root = root or (path if path.is_dir() else path.parent)
    passed, count = [], 0
    for file in (
        file for file in (files_in(path) if path.is_dir() else [path]) if not is_sidecar(file.name)
    ):
        stated, elapsed = sidecars_on_disk(file, root), dict[Any, float]()
        packed = {m.name: m.whole() for m in members_of(file) if is_sidecar(m.name)}
        for member in (member for member in members_of(file) if not is_sidecar(member.name)):
            try:
                recordings = read_member(member)
            except OtherContent as other:
                passed.append(other)
                continue
            own = (
                _from_name(file.name, settings)
                | stated
                | (_from_name(member.name, settings) if member.depth else {})
            )
            own |= _packed_details(file, packed, Path(member.name))
            for recording in recordings:
                _complete(recording, own, settings, zone)
                if recording.start_utc is not None:
                    key = (
                        recording.start_utc,
                        *(str(recording.details.get(k)) for k in ("turbine", "blade")),
                    )
                    recording.start_utc += pd.Timedelta(seconds=elapsed.get(key, 0))
                    elapsed[key] = elapsed.get(key, 0) + recording.seconds
                count += 1
                yield recording
    if not count:
        raise passed[0] if passed else InputError(f"{path}: it holds no recording.")


def _packed_details(archive: Path, sidecars: dict[str, bytes], member: Path) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for name in sorted(map(Path, sidecars), key=lambda name: name.stem != SHARED_STEM):
        if describes(name, member):
            given = (f"{archive}/{name}", sidecars[name.as_posix()])
            stated |= (
                manifest_row(*given, member.relative_to(name.parent))
                if name.name == MANIFEST
                else parse_sidecar(*given)
            )
    return stated


def _from_name(name: str, settings: RecordingSettings) -> dict[str, Any]:
    patterns = [settings.name_pattern] if settings.name_pattern else _USUAL_NAME
    matches = (re.search(pattern, PurePosixPath(name).stem, re.IGNORECASE) for pattern in patterns)
    return {
        key: text for match in matches if match for key, text in match.groupdict().items() if text
    }


def _complete(
    recording: Recording, stated: dict[str, Any], settings: RecordingSettings, zone: str | None
) -> None:
    source = recording.source
    details = recording.details = {
        SYNONYMS.get(k, k): v for k, v in recording.details.items()
    } | stated
    for key in details.keys() & {
        "rate_hz",
        "temperature_c",
        "rotor_speed_rpm",
        "wind_speed_ms",
        "air_density_kg_m3",
    }:
        details[key] = _number(source, key, details[key])
    if not isinstance(details.get("healthy", True), bool):
        raise InputError(
            f"{source}: healthy is {details['healthy']!r} in its sidecar. Write true or false."
        )
    given_hz = details.pop("rate_hz", None) or settings.rate_hz or np.nan
    if np.isnan(recording.rate_hz):
        recording.rate_hz = given_hz
    else:
        recording.stated_rate_hz = settings.rate_hz or given_hz
    if not recording.rate_hz > 0:
        raise InputError(
            f"{source}: the sample rate is not known. Give --rate-hz (rate_hz in site.toml or in a "
            "sidecar), a time column, or a name such as T01_A_20240131T1350_200Hz.csv."
        )
    if "time" in details:
        recording.start_utc = _time(source, details.pop("time"))
    if recording.start_utc is not None:
        began = recording.start_utc
        began = (
            began
            if began.tz
            else began.tz_localize(zone or "UTC", ambiguous=True, nonexistent="shift_forward")
        )
        recording.start_utc = began.tz_convert("UTC").floor("us")
    names = [
        name if recording.channels.count(name) == 1 else f"{name} {at}"
        for at, name in enumerate(recording.channels, 1)
    ]
    recording.channels = names
    if settings.channels:
        rows, absent = (
            dict(zip(names, recording.samples, strict=True)),
            np.full_like(recording.samples[0], np.nan),
        )
        recording.samples = np.array([rows.get(name, absent) for name in settings.channels])
        recording.channels = list(settings.channels)


def _number(source: str, key: str, value: Any) -> float:
    match = re.fullmatch(
        r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?) ?(k?)(?:hz)?", str(value).strip(), re.IGNORECASE
    )
    if not match:
        raise InputError(f"{source}: {key} is given as {value!r}. Write a number.")
    return float(match[1]) * (1000 if match[2] else 1)


def _time(source: str, value: Any) -> pd.Timestamp:
    text = re.sub(
        r"^(\d{4})-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[-:]?(\d\d)(?:[-:]?(\d\d)(?=\D|$))?",
        lambda m: "{}-{}-{}T{}:{}:{}".format(*m.groups("00")),
        str(value),
    )
    with suppress(ValueError):
        if pd.notna(began := pd.to_datetime(text, format="ISO8601")):
            return began
    raise InputError(f"{source}: its time {value!r} cannot be read. Write it as 2024-01-31T13:50Z.")
