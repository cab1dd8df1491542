"""Tell the code page of text that is not Unicode, by the words that it then makes."""

import re

from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.vocabulary import WORDS

_USUAL = "cp1252"
_OTHERS = ("gb18030", "cp932", "cp949", "cp950", "cp1250", "cp1254")
_WORDS = re.compile(r"[^\W\d_]{2,}")
_MOST_WORDS = 300
_FIRST_IDEOGRAPH = "\u3000"


def code_page(start: bytes, notes: list[str]) -> str | None:
    """One in which the headers make more sense than in Windows-1252, if there is one."""
    start = start[: start.rfind(b"\n") + 1] or start
    if b"\0" in start or _decoded(start, "utf-8") is not None:
        return None
    senses = {name: _senses(_decoded(start, name) or "") for name in _OTHERS}
    best = max(senses, key=senses.__getitem__)
    # UTF-8 with a stray byte makes sense too.
    if senses[best] <= max(_senses(start.decode(name, "replace")) for name in (_USUAL, "utf-8")):
        return None
    notes.append(f"The text is not UTF-8, and its words show {best}; --encoding names another.")
    return best


def _decoded(text: bytes, name: str) -> str | None:
    try:
        return text.decode(name)
    except UnicodeDecodeError:
        return None


def _senses(text: str) -> int:
    """How much its words with special letters mean. Half-known Latin ones count for nothing."""
    words = [word for word in dict.fromkeys(_WORDS.findall(text)) if not word.isascii()]
    meanings = [(word, meaning_of(word)) for word in words[:_MOST_WORDS]]
    return sum(
        len(meaning.senses - {"filler", *WORDS["units"]})
        for word, meaning in meanings
        if not meaning.unknown or min(word) >= _FIRST_IDEOGRAPH
    )
