"""Files of the same content, and when a name makes one of them another file."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from rimewatch.operating_state._logs.logbook import LOG_INBOXES
from rimewatch.readers._kinds.forecasts import STAMP_IN_NAME

#: A file's inbox, its digest, and what its name adds to its content.
Identity = tuple[str, str, str]


def identity_of(inbox: str, sha256: str, name: str, turbine_ids: Collection[str]) -> Identity:
    """A name may give a forecast's issue time, or a log's turbine.

    Two turbines never measure the same, so twins among SCADA files and recordings are copies.
    """
    path = PurePosixPath(name)
    said = []
    if inbox == "forecasts" and (stamp := STAMP_IN_NAME.search(path.name)):
        said = [re.sub("[-:Z]", "", stamp[0]).ljust(len("20260115T120000"), "0")]
    elif inbox in LOG_INBOXES:
        said = [
            turbine_id
            for turbine_id in sorted(turbine_ids)
            if re.search(rf"(?<![^\W_]){re.escape(turbine_id)}(?![^\W_])", path.stem, re.IGNORECASE)
        ]
    return inbox, sha256, " ".join(said)
