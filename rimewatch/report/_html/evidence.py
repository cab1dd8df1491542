"""An event's evidence, which is stored as running text, as a short list for each episode."""

import re
from dataclasses import dataclass, field

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9])")
_EPISODE = re.compile(r"[A-Z][^.:]* of [\d.]+ h\.")
_OF_THE_WHOLE = re.compile(r"\d+ % of the loss rests on|The anemometer read too low")


@dataclass
class Evidence:
    episodes: list[list[str]] = field(default_factory=list)
    """Each begins with what it was."""
    remarks: list[str] = field(default_factory=list)


def listed_evidence(text: str) -> Evidence:
    found = Evidence()
    for sentence in _SENTENCE_END.split(text):
        if _EPISODE.fullmatch(sentence):
            found.episodes.append([sentence])
        elif found.episodes and not _OF_THE_WHOLE.match(sentence):
            found.episodes[-1].append(sentence)
        else:
            found.remarks.append(sentence)
    return found
