"""Tell a recording's format from its first bytes, and read it through that format's library."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.readers._formats.archives import ZIP, Member
from rimewatch.recordings._formats import tables
from rimewatch.recordings._formats.channels import recording_of_series
from rimewatch.recordings._formats.fast import is_fast, read_fast
from rimewatch.recordings._formats.libraries import explained, on_disk
from rimewatch.recordings._formats.tdms import read_tdms
from rimewatch.recordings.recording import Recording

_UFF = re.compile(rb"\s*-1\s*\r?\n\s+\d+b?\s")
_UFF_TIME_FUNCTIONS, _UFF_FREQUENCY_AXIS = (0, 1), 18


def read_member(member: Member) -> list[Recording]:
    if is_fast(member):
        return [read_fast(member)]
    start = member.start(256)
    if start.startswith((b"RIFF", b"RIFX", b"RF64")):
        return [_read_wav(member)]
    if start.startswith(b"TDSm"):
        return read_tdms(member)
    if _UFF.match(start):
        return [_read_uff(member)]
    if start.startswith(b"PAR1"):
        return [tables.read_parquet(member)]
    if start.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        return tables.read_workbook(member)
    return [tables.read_text(member)]


def _read_wav(member: Member) -> Recording:
    from scipy.io import wavfile

    with explained(member, "WAV"), warnings.catch_warnings():
        warnings.filterwarnings("error", "Reached EOF")
        warnings.filterwarnings("ignore", "Chunk")
        rate_hz, data = wavfile.read(io.BytesIO(member.whole()))
        samples = np.ascontiguousarray(data.reshape(len(data), -1).T, dtype=np.float32)
    if data.dtype.kind in "iu":
        samples /= 2.0 ** (8 * data.itemsize - 1)
    if data.dtype.kind == "u":
        # Samples of 8 bits have no sign, and their silence is 128.
        samples -= 1
    return Recording(
        member.source, [str(n + 1) for n in range(len(samples))], samples, float(rate_hz)
    )


def _read_uff(member: Member) -> Recording:
    import pyuff

    with explained(member, "UFF"), on_disk(member, ".uff") as path:
        read: Any = pyuff.UFF(path).read_sets()
    functions = [one for one in (read if isinstance(read, list) else [read]) if one["type"] == 58]
    timed = [
        f
        for f in functions
        if f["func_type"] in _UFF_TIME_FUNCTIONS
        and f["abscissa_spec_data_type"] != _UFF_FREQUENCY_AXIS
        and not np.iscomplexobj(f["data"])
    ]
    if functions and not timed:
        raise tables.refuse_spectrum(member.source)
    series = [
        (
            f"{f['rsp_ent_name']} {f['rsp_node']}:{f['rsp_dir']}",
            1 / (f["abscissa_inc"] or np.median(np.diff(f["x"]))),
            f["data"],
        )
        for f in timed
    ]
    recording = recording_of_series(member.source, series)
    for layout in ("%d-%b-%y %H:%M:%S", "%d/%b/%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S"):
        if pd.notna(began := pd.to_datetime(timed[0]["id3"], format=layout, errors="coerce")):
            recording.start_utc = began
    return recording
