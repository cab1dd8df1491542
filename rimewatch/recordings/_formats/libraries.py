"""Hand a file to another library's reader."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rimewatch.errors import InputError
from rimewatch.readers._formats.archives import Member


@contextmanager
def explained(member: Member, kind: str) -> Iterator[None]:
    """These libraries raise whatever a damaged file happens to cause."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{member.source}: the {kind} file is damaged ({error}). Export it again."
        ) from None


@contextmanager
def on_disk(member: Member, suffix: str) -> Iterator[str]:
    """A copy under a name of ours, for a library that takes only paths."""
    with tempfile.TemporaryDirectory(prefix="rimewatch-") as folder:
        path = Path(folder) / f"recording{suffix}"
        path.write_bytes(member.whole())
        yield str(path)
