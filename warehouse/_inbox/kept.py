"""A packed copy of every table file that was loaded, whatever then becomes of it in the inbox.

A withdrawal, or a corrected setting, reads files again, and must not depend on the inbox.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from rimewatch.errors import InputError
from rimewatch.site import Site

_CHUNK_BYTES = 2**22


def kept_path(site: Site, sha256: str) -> Path:
    return site.folder / "kept" / sha256[:2] / f"{sha256}.zst"


def keep(site: Site, path: Path, sha256: str) -> None:
    """Nothing is kept of a file that has changed since it was read."""
    import pyarrow as pa

    target = kept_path(site, sha256)
    if (target.exists() and is_intact(target)) or not path.is_file():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".part")
    digest = hashlib.sha256()
    with path.open("rb") as source, pa.CompressedOutputStream(str(draft), "zstd") as packed:
        while chunk := source.read(_CHUNK_BYTES):
            digest.update(chunk)
            packed.write(chunk)
    if digest.hexdigest() != sha256:
        draft.unlink()
        return
    with draft.open("r+b") as written:
        os.fsync(written.fileno())
    draft.replace(target)


def is_intact(kept: Path) -> bool:
    """Its name is the digest of its content."""
    import pyarrow as pa

    digest = hashlib.sha256()
    with suppress(OSError), pa.input_stream(str(kept), "zstd") as packed:
        while chunk := packed.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest() == kept.stem


@contextmanager
def unpacked(site: Site, name: str, sha256: str) -> Iterator[Path]:
    """The kept copy under the file's own name, which may name its turbine."""
    import pyarrow as pa

    kept = kept_path(site, sha256)
    if not is_intact(kept):
        raise InputError(f"{name} has no sound copy at {kept}. Put the file into the inbox again.")
    with tempfile.TemporaryDirectory(prefix="rimewatch-") as folder:
        path = Path(folder) / PurePosixPath(name).name
        with pa.input_stream(str(kept), "zstd") as packed, path.open("wb") as out:
            shutil.copyfileobj(packed, out, _CHUNK_BYTES)
        yield path
