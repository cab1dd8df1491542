"""What the words of a header mean, through compounds, prefixes and typos."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache

from rimewatch.readers._columns.headers import unaccented, words_of
from rimewatch.readers._columns.vocabulary import WORDS

_PIECES = re.compile(r"[a-z]+|\d+|[^a-z\d]+")
#: An averaging time, a height, or a statistic of ten minutes, is no part of a name.
_MEASURE = re.compile(r"\d+(s|sec|m|min|h)")
_SHORTEST_INSIDE = 4
_SHORTEST_TYPO = 6
_TYPO_LIKENESS = 0.84


@dataclass(frozen=True)
class Meaning:
    senses: frozenset[str]
    unknown: int
    """Words that mean nothing to us, such as a vendor's prefix."""

    def has(self, senses: str) -> bool:
        """Whether it has all of these, which are separated by commas."""
        return self.senses.issuperset(senses.split(", "))


@cache
def _senses_of_words() -> dict[str, frozenset[str]]:
    known: dict[str, frozenset[str]] = {}
    for group, table in WORDS.items():
        for key, words in table.items():
            senses = frozenset(key.split() if group == "quantities" else [key])
            for word in unaccented(words).split():
                known[word] = known.get(word, frozenset()) | senses
    return known


@lru_cache(maxsize=16_384)
def meaning_of(header: str) -> Meaning:
    senses: set[str] = set()
    unknown = 0
    for word in words_of(header[:200]):
        for piece in [] if _MEASURE.fullmatch(word) else _PIECES.findall(word):
            if not piece.isdigit():
                found, left_over = _split(piece)
                senses |= found
                unknown += left_over
    return Meaning(frozenset(senses), unknown)


@lru_cache(maxsize=16_384)
def _split(word: str) -> tuple[frozenset[str], int]:
    """The senses of a word's parts, and 1 if something is left over."""
    known = _senses_of_words()
    if word in known:
        return known[word], 0
    parts, left_over = _parts(word, 1 if not word.isascii() else 3)
    # Short parts turn up by chance, so they count only if the whole word is explained.
    if left_over > 1 and word.isascii():
        if len(word) >= _SHORTEST_TYPO and (meant := _meant(word)):
            return known[meant], 0
        parts, left_over = _parts(word, _SHORTEST_INSIDE)
    return frozenset().union(*(known[part] for part in parts)), min(left_over, 1)


def _parts(word: str, shortest: int) -> tuple[list[str], int]:
    """The known words that cover most of this one, in the fewest parts; and the letters left."""
    known = _senses_of_words()
    best: list[tuple[int, int, list[str]]] = [(0, 0, [])]
    for end in range(1, len(word) + 1):
        left_over, count, parts = best[-1]
        ways = [(left_over + 1, count, parts)]
        for start in range(max(end - 16, 0), end - shortest + 1):
            if word[start:end] in known:
                left_over, count, parts = best[start]
                ways.append((left_over, count + 1, [*parts, word[start:end]]))
        best.append(min(ways))
    return best[-1][2], best[-1][0]


def _meant(word: str) -> str | None:
    alike = [
        known
        for known in _senses_of_words()
        if known[0] == word[0] and len(known) >= _SHORTEST_TYPO and abs(len(known) - len(word)) <= 1
    ]
    return next(iter(get_close_matches(word, alike, 1, _TYPO_LIKENESS)), None)
