"""National Instruments' TDMS: one recording for each set of channels that ran together."""

import io
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._formats.archives import Member
from rimewatch.recordings._formats import tables
from rimewatch.recordings._formats.channels import (
    SECONDS_PER,
    TIME_WORDS,
    apply_clock,
    recording_of_series,
)
from rimewatch.recordings._formats.libraries import explained
from rimewatch.recordings.recording import Recording

_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 1 << 6
#: A relative time counts from 1904.
_EARLIEST = np.datetime64("1980")
_CLOCK_WORDS = {*TIME_WORDS, "stamp", "relative", "absolute", "s", "sec", "utc"}
_CLOCK_WORDS |= SECONDS_PER.keys()


@dataclass(frozen=True)
class _Channel:
    group: str
    name: str
    samples: np.ndarray
    rate_hz: float
    start: pd.Timestamp | None
    """With ``wf_start_offset`` added."""

    @property
    def is_clock(self) -> bool:
        words = set(words_of(self.name))
        is_named = bool(words & TIME_WORDS) and words <= _CLOCK_WORDS
        return self.samples.dtype.kind == "M" or is_named


def read_tdms(member: Member) -> list[Recording]:
    from nptdms import TdmsFile

    content = member.whole()
    _require_whole(member.source, content)
    with explained(member, "TDMS"):
        file = TdmsFile.read(io.BytesIO(content))
        # SignalExpress adds thinned copies for drawing.
        groups = [group for group in file.groups() if "Decimated Data" not in group.name]
        stored = [
            channel
            for group in groups
            for channel in group.channels()
            if len(channel) and channel.dtype.kind in "iufM"
        ]
        if any(str(one.properties.get("wf_xunit_string")).lower() == "hz" for one in stored):
            raise tables.refuse_spectrum(member.source)
        channels = [_channel(one) for one in stored]
    details = {
        key.lower(): str(value)
        for key, value in file.properties.items()
        if key.lower() in ("turbine", "blade")
    }
    takes = _takes(channels) or [[]]
    recordings = []
    for take in takes:
        source = f"{member.source}, group {take[0].group!r}" if len(takes) > 1 else member.source
        recordings.append(_recording(source, take))
        recordings[-1].details = dict(details)
    return recordings


def _require_whole(source: str, content: bytes) -> None:
    """Each segment states its length. The library would read a cut-off file as a shorter one."""
    position = 0
    while position + _LEAD_IN_BYTES <= len(content):
        (flags,) = struct.unpack_from("<I", content, position + 4)
        order = ">" if flags & _BIG_ENDIAN_FLAG else "<"
        (length,) = struct.unpack_from(f"{order}Q", content, position + 12)
        position += _LEAD_IN_BYTES + length
    if position != len(content):
        raise InputError(
            f"{source}: the TDMS file is cut off, or its logger never closed it. Copy or export it "
            "again."
        )


def _channel(stored: Any) -> _Channel:
    began = stored.properties.get("wf_start_time")
    offset_s = stored.properties.get("wf_start_offset")
    start = None
    if isinstance(began, np.datetime64) or offset_s:
        origin = began if isinstance(began, np.datetime64) else np.datetime64("1904")
        start = pd.Timestamp(origin) + pd.Timedelta(seconds=float(offset_s or 0))
    rate_hz = 1 / (stored.properties.get("wf_increment") or np.nan)
    return _Channel(stored.group_name, stored.name, stored[:], rate_hz, start)


def _takes(channels: list[_Channel]) -> list[list[_Channel]]:
    """A group's clock gives its start, and goes with that group's first signal."""
    clocks = {channel.group: channel for channel in channels if channel.is_clock}
    takes: list[list[_Channel]] = []
    for channel in (channel for channel in channels if not channel.is_clock):
        take = next((take for take in takes if _ran_with(channel, take, clocks)), None)
        if take is None:
            takes.append([channel])
        else:
            take.append(channel)
    return [[*take, clocks[take[0].group]] if take[0].group in clocks else take for take in takes]


def _ran_with(channel: _Channel, take: list[_Channel], clocks: dict[str, _Channel]) -> bool:
    first = take[0]
    own_clock = clocks.get(channel.group)
    their_clock = clocks.get(first.group)
    if own_clock and their_clock and own_clock.samples[0] != their_clock.samples[0]:
        return False
    if channel.start is not None and first.start is not None:
        apart_s = abs((channel.start - first.start).total_seconds())
        # A multiplexer samples its channels in turn, within one step.
        if apart_s >= np.fmax(1 / first.rate_hz, 1e-6):
            return False
        if first.start > _EARLIEST:
            return True
    # With no date, groups that repeat a channel's name are runs one after another.
    return all(other.name != channel.name for other in take)


def _recording(source: str, take: list[_Channel]) -> Recording:
    signals = [channel for channel in take if not channel.is_clock]
    recording = recording_of_series(
        source, [(one.name, one.rate_hz, one.samples) for one in signals]
    )
    if signals[0].start is not None and signals[0].start > _EARLIEST:
        recording.start_utc = signals[0].start.tz_localize("UTC")
    if (clock := take[-1]).is_clock and np.isnan(recording.rate_hz):
        if len(clock.samples) != recording.samples.shape[1]:
            raise InputError(
                f"{source}: the channel {clock.name!r} has {len(clock.samples)} times for "
                f"{recording.samples.shape[1]} samples. Export it again."
            )
        times = pd.Series(clock.samples)
        times = times.dt.tz_localize("UTC") if times.dtype.kind == "M" else times
        apply_clock(recording, clock.name, times, 0)
    return recording
