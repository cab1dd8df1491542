"""Text in any usual encoding as blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Iterator

from rimewatch._reading.reading import OtherContent
from rimewatch.errors import InputError
from rimewatch.readers._formats import limits
from rimewatch.readers._formats.archives import Member

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GUESSED = "The text is not UTF-8 and was read as Windows-1252; --encoding names another code page."
#: A quoted cell runs over no more lines than this; past it, the quote is a stray one.
_LONGEST_CELL_LINES = 50


def utf8_blocks(
    member: Member, encoding: str | None, notes: list[str], size: int
) -> Iterator[bytes]:
    """Blocks of about ``size`` bytes. Only the last can end inside a line."""
    wide = _wide_encoding(member)
    decoder = codecs.getincrementaldecoder(wide)(errors="replace") if wide else None
    rest = b""
    for number, chunk in enumerate(member.chunks(size)):
        rest += decoder.decode(chunk).encode() if decoder else chunk
        rest = rest.removeprefix(codecs.BOM_UTF8) if number == 0 else rest
        end = len(rest) if len(chunk) < size else _last_row_end(rest)
        tail = len(rest) - max(rest.rfind(b"\n"), rest.rfind(b"\r")) - 1
        remedy = "This is no table; export it as CSV."
        limits.require_within(
            member.source, "a line's length in bytes", tail, limits.MAX_LINE_BYTES, remedy
        )
        if end:
            yield _as_utf8(member.source, rest[:end], encoding, notes)
        rest = rest[end:]
    if rest:
        yield _as_utf8(member.source, rest, encoding, notes)


def _wide_encoding(member: Member) -> str | None:
    start = member.start(4096)
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    if b"\0" not in start:
        return None
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    for name, zeros, others in (("le", start[1::2], start[::2]), ("be", start[::2], start[1::2])):
        if zeros.count(0) > 0.9 * len(zeros) and 0 not in others:
            return f"utf-16-{name}"
    text = start.rstrip(b"\0")
    if sum(byte < 9 for byte in text) < 0.01 * len(text):
        return None
    raise OtherContent(f"{member.source}: not a table. Export it as CSV, XLSX or Parquet.")


def _last_row_end(text: bytes) -> int:
    newline = b"\n" if b"\n" in text else b"\r"
    last = end = text.rfind(newline) + 1
    quotes = text.count(b'"', 0, end)
    for _ in range(_LONGEST_CELL_LINES):
        if quotes % 2 == 0:
            return end
        earlier = text.rfind(newline, 0, max(end - 1, 0)) + 1
        quotes, end = quotes - text.count(b'"', earlier, end), earlier
    return last


def _as_utf8(source: str, block: bytes, encoding: str | None, notes: list[str]) -> bytes:
    # Old loggers end a file with Ctrl-Z, and a crash can leave zeros there.
    block = block.rstrip(b"\x1a\0")
    if block.isascii():
        return block
    try:
        block.decode()
    except UnicodeDecodeError:
        # A stray byte in UTF-8 must not change the spelling of every name.
        mended = block.decode(errors="replace")
        if not encoding and len(mended) - len(mended.encode("ascii", "ignore")) > 2 * mended.count(
            "\ufffd"
        ):
            return mended.encode()
        if not encoding and _GUESSED not in notes:
            notes.append(_GUESSED)
        try:
            return block.decode(encoding or "cp1252", "strict" if encoding else "replace").encode()
        except UnicodeDecodeError as error:
            raise InputError(f"{source}: not {encoding} ({error}). Correct --encoding.") from None
    return block
