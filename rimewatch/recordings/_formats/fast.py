"""FAST and OpenFAST output, text and binary, through openfast_io."""

import re
import struct
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.readers._formats.archives import Member
from rimewatch.recordings._formats.libraries import explained, on_disk
from rimewatch.recordings._formats.tables import recording_of
from rimewatch.recordings.recording import Recording

_HEADER = re.compile(r"^\s*Time\s.*\n\s*\((?:s|sec)\)\s", re.MULTILINE)


def is_fast(member: Member) -> bool:
    name = member.name.lower()
    return name.endswith(".outb") or (
        name.endswith(".out") and bool(_HEADER.search(member.start(2**16).decode("latin-1")))
    )


def read_fast(member: Member) -> Recording:
    from openfast_io import FAST_output_reader as reader

    with explained(member, "FAST"), on_disk(member, ".out") as path:
        content = Path(path).read_bytes()
        if member.name.lower().endswith(".outb"):
            _require_whole(member.source, content)
            data, info = reader.load_binary_output(path)[:2]
        else:
            # The reader wants the headers on its own lines, in the system's encoding.
            text = content.decode("latin-1").replace("\r\n", "\n")
            found = _HEADER.search(text)
            Path(path).write_text(
                text[found.start() if found else 0 :].strip(), encoding="ascii", errors="replace"
            )
            data, info = reader.load_ascii_output(
                path, headerLines=2, descriptionLine=0, attributeLine=0, unitLine=1
            )
    headers = [
        f"{name} [{unit}]"
        for name, unit in zip(info["attribute_names"], info["attribute_units"], strict=True)
    ]
    return recording_of(member.source, pd.DataFrame(np.asarray(data)), headers, {}, 0)


def _require_whole(source: str, content: bytes) -> None:
    """The reader trusts the sizes in the header, and would ask for any amount of memory."""
    (kind,) = struct.unpack_from("<h", content)
    channels, steps = struct.unpack_from("<ii", content, 4 if kind == 4 else 2)
    if kind not in (1, 2, 3, 4) or not 0 < 2 * channels * steps <= len(content) or channels < 0:
        raise InputError(f"{source}: the FAST file is damaged or cut off. Copy it again.")
