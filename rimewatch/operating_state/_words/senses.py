"""Turns a text into the senses of its words, by ``words.toml``."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

_CAPITALS = re.compile(r"(?<=[a-zà-öø-ÿ])(?=[A-ZÀ-ÖØ-Þ])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
#: Without its accents, the Polish "błąd", an error, would be the Nordic "blad", a blade.
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ı": "i", "ł": "l", "ą": "on"})
#: Chinese, Japanese and Korean, whose words are not told apart by spaces.
_UNSPACED = "\u3040-\u9fff\uac00-\ud7af"
_TOKENS = re.compile(rf"[{_UNSPACED}]+|[^\W\d{_UNSPACED}]+|\d+|[(),]")
_BRACKETS = str.maketrans("[]", "()")
_PAUSE = re.compile(r"[:;/|=、。]|\s[-–—]+\s")
_FLAG_OFF = re.compile(r"= ?0$")
#: Only nouns lead a compound, or "office" would be "off" and "ice".
_LEADING = {"ice", "deicing", "heat", "protection", "detector", "system", "blade", "instrument"}
_LEADING |= {"part", "turbine", "failure", "test", "maintenance", "stop", "alarm"}
_NEVER_JOINED = {"filler", "on", "because", "not"}
#: What may follow a part of a compound: a link, or a Nordic article.
_LINKS = ("", "s", "n", "en", "et")
_LONGEST_WORD = 200


@dataclass(frozen=True)
class _Lexicon:
    senses: dict[str, str]
    stems: re.Pattern[str]
    """Finds the entries that count inside a word that is otherwise unknown."""
    phrases: re.Pattern[str]
    company: dict[str, tuple[str, ...]]


def spaced(text: str) -> str:
    """``"IceDetected_A"`` gives ``"Ice Detected A"``."""
    # Dutch writes both letters of "ij" as capitals.
    return _CAPITALS.sub(" ", text.replace("IJs", "Ijs")).replace("_", " ")


def _plain(text: str) -> str:
    split = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    bare = "".join(letter for letter in split if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare)


@cache
def _lexicon() -> _Lexicon:
    tables = tomllib.loads((files(__package__) / "words.toml").read_text("utf-8"))
    entries = {
        entry: sense for sense, text in tables["senses"].items() for entry in _plain(text).split()
    }
    longest_first = sorted(entries, key=lambda entry: -len(entry.strip("*")))
    stems = [
        entry.strip("*") if entry[0] == "*" or not entry.endswith("*") else f"^{entry[:-1]}"
        for entry in longest_first
        if entry.endswith("*") or re.match(f"[{_UNSPACED}]", entry)
    ]
    phrases = [entry.replace("_", r"[ .-]+") for entry in longest_first if "_" in entry]
    return _Lexicon(
        senses={entry.strip("*"): sense for entry, sense in entries.items()},
        stems=re.compile("|".join(stems)),
        phrases=re.compile(rf"\b(?:{'|'.join(phrases)})\b"),
        company={
            _plain(word): tuple(_plain(starts).split())
            for word, starts in tables["ice_in_company"].items()
        },
    )


def senses_of(text: str) -> list[str]:
    """The senses in order, with "other" for an unknown word, brackets, and "," for any pause."""
    lexicon = _lexicon()
    plain = _FLAG_OFF.sub(", no", _plain(spaced(text)))
    plain = _PAUSE.sub(",", plain).translate(_BRACKETS)
    joined = lexicon.phrases.sub(lambda phrase: re.sub(r"\W+", "_", phrase[0]), plain)
    tokens = _TOKENS.findall(joined)
    senses: list[str] = []
    for token in tokens:
        if token in "(),":
            senses.append(token)
        elif token in lexicon.company and _has_company(token, plain):
            senses.append("ice")
        else:
            senses += _senses_of_word(token)
    return [sense for sense in senses if sense != "filler"]


def _has_company(word: str, text: str) -> bool:
    others = [token for token in _TOKENS.findall(text) if token != word and token.isalpha()]
    starts = _lexicon().company[word]
    # A short start is a whole word: "på" must not be found in "paused".
    return not others or any(
        token == start or (len(start) > 4 and token.startswith(start))
        for token in others
        for start in starts
    )


@lru_cache(maxsize=16_384)
def _senses_of_word(word: str) -> tuple[str, ...]:
    lexicon = _lexicon()
    if word in lexicon.senses:
        return (lexicon.senses[word],)
    if word in lexicon.company or len(word) > _LONGEST_WORD:
        return ("other",)
    if parts := _compound(word):
        return parts
    stems = list(lexicon.stems.finditer(word))
    if not stems:
        return ("other",)
    lead = _compound(word[: stems[0].start()])
    return (*lead, *(lexicon.senses[stem[0]] for stem in stems))


@lru_cache(maxsize=16_384)
def _compound(word: str) -> tuple[str, ...]:
    """The senses of the known words that make up all of this one, if any do."""
    lexicon = _lexicon()
    for end in range(len(word), 1, -1):
        head = word[:end]
        sense = "ice" if head in lexicon.company else lexicon.senses.get(head)
        if sense is None or sense in _NEVER_JOINED:
            continue
        tail = word[end:]
        # "Eisen" is iron, so ice takes no ending.
        if not tail or (tail in _LINKS and sense != "ice"):
            return (sense,)
        for link in _LINKS if sense in _LEADING else ():
            if tail.startswith(link) and (rest := _compound(tail.removeprefix(link))):
                return (sense, *rest)
    return ()
