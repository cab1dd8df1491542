"""The files in a file: itself, or the members of an archive. Nothing is unpacked to disk."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rimewatch._names.text import as_text
from rimewatch.errors import InputError
from rimewatch.readers._formats import limits

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"Rar!")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".ods"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)
_MAX_DEPTH = 3
#: Files of editors, spreadsheets and transfers still under way.
_PASSING = (
    ".tmp",
    ".part",
    ".partial",
    ".filepart",
    ".crdownload",
    "thumbs.db",
    "desktop.ini",
    "~",
)


def is_clutter(parts: Iterable[str]) -> bool:
    """Whether a path, below the folder that was named, is hidden or only passing through."""
    names = list(parts)
    hidden = any(name.startswith((".", "~$", "__MACOSX")) and name != ".." for name in names)
    return hidden or not names or names[-1].lower().endswith(_PASSING)


def files_in(folder: Path) -> list[Path]:
    """The files in and below a folder, in name order."""
    found = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return [path for path in found if not is_clutter(path.relative_to(folder).parts)]


@dataclass(frozen=True)
class Member:
    """Bytes that can be read from the start any number of times."""

    source: str
    """For messages: the path, and the way through any archives."""
    name: str
    opener: Callable[[], IO[bytes]]
    packed_bytes: int
    """The size of the file on disk."""
    depth: int = 0

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _reading(self.source), self.opener() as stream:
            yield stream

    def chunks(self, size: int) -> Iterator[bytes]:
        total = 0
        with self.open() as stream:
            while chunk := stream.read(size):
                total += len(chunk)
                limits.require_unpackable(self.source, total, self.packed_bytes)
                yield chunk

    def start(self, size: int = 8) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def whole(self) -> bytes:
        content = bytearray()
        for chunk in self.chunks(2**24):
            content += chunk
            limit = limits.MAX_IN_MEMORY_BYTES
            limits.require_within(self.source, "the size in bytes", len(content), limit, "Use CSV.")
        return bytes(content)


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{source}: the archive is damaged ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(
            f"{source}: cannot be opened ({error.strerror or error}). "
            "Check the path and its rights."
        ) from None


def members_of(path: Path) -> Iterator[Member]:
    """The file, or what it holds. A workbook is a zip too, but stays whole."""
    with _reading(str(path)):
        size = path.stat().st_size
    limits.require_within(str(path), "the size in bytes", size, limits.MAX_FILE_BYTES, "Split it.")
    return _unpacked(Member(as_text(path), as_text(path.name), lambda: path.open("rb"), size))


def _unpacked(member: Member) -> Iterator[Member]:
    start, source, depth = member.start(262), member.source, member.depth + 1
    unpack = next((opens for magic, opens in _STREAMS.items() if start.startswith(magic)), None)
    is_book = PurePosixPath(member.name).suffix.lower() in _WORKBOOK_SUFFIXES
    if start.startswith(_OTHER_ARCHIVES) or start[257:] == b"ustar":
        raise InputError(f"{source}: this kind of archive is not read. Unpack it, or use zip.")
    if not unpack and (is_book or not start.startswith(ZIP)):
        yield member
        return
    limits.require_within(source, "the nesting of archives", depth, _MAX_DEPTH, "Unpack it.")
    if unpack:
        packed = member.name.lower().endswith((".gz", ".gzip", ".bz2", ".xz"))
        name = member.stem if packed else member.name
        opener = partial(_through, member.opener, unpack)
        yield from _unpacked(Member(source, name, opener, member.packed_bytes, depth))
        return
    with member.open() as stream, zipfile.ZipFile(stream) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield member
            return
        for entry in _entries(member, archive):
            inner = f"{source}/{entry.filename}"
            opener = partial(archive.open, entry)
            yield from _unpacked(Member(inner, entry.filename, opener, member.packed_bytes, depth))


def _through(opener: Callable[[], IO[bytes]], unpack: Callable[..., Any]) -> Any:
    """A decompressing stream that closes the stream under it too."""

    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with opener() as packed, unpack(packed) as stream:
            yield stream

    return opened()


def _entries(member: Member, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    entries = archive.infolist()
    limits.require_within(
        member.source, "the number of files", len(entries), limits.MAX_MEMBERS, "Split it."
    )
    limits.require_unpackable(member.source, sum(e.file_size for e in entries), member.packed_bytes)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{member.source}: the archive has a password. Unpack it first.")
    kept = [
        e for e in entries if not e.is_dir() and not is_clutter(PurePosixPath(e.filename).parts)
    ]
    if not kept:
        raise InputError(f"{member.source}: the archive is empty. Export it again.")
    return sorted(kept, key=lambda entry: entry.filename)
