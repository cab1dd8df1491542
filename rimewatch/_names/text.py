"""Names from the file system and the environment, which are bytes, as text that can be stored."""

import os


def is_text(text: str) -> bool:
    """False if it holds bytes that are not UTF-8, which Python passes on as lone surrogates."""
    return text == text.encode(errors="replace").decode()


def as_text(name: str | os.PathLike[str]) -> str:
    """Such bytes are read as Latin-1, so that two names stay two."""
    text = os.fspath(name)
    return text if is_text(text) else "".join(map(_letter, text))


def _letter(letter: str) -> str:
    code = ord(letter)
    if 0xDC80 <= code <= 0xDCFF:
        return chr(code - 0xDC00)
    return "\N{REPLACEMENT CHARACTER}" if 0xD800 <= code <= 0xDFFF else letter
