"""What a file leaves open, and how to ask about it."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rimewatch.errors import InputError


@dataclass(frozen=True)
class Candidate:
    """A column that may hold a field, with a few of its values."""

    header: str
    values: list[str]

    def __str__(self) -> str:
        return f"{self.header[:60]!r} ({', '.join(self.values) or 'empty'})"


Candidates = dict[str, list[Candidate]]


class Question(InputError):
    """A setting would settle it. ``answer`` has the likeliest one, as keys of ``[input]``."""

    def __init__(
        self,
        message: str,
        answer: Mapping[str, Any] | None = None,
        candidates: Candidates | None = None,
        mapping: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.answer = dict(answer or {})
        self.candidates = candidates or {}
        """For each open field, best first."""
        self.mapping = dict(mapping or {})
        """The fields that are clear."""


def likeliest(candidates: Candidates) -> dict[str, str]:
    """The best header for each field that has any, and none twice."""
    headers: dict[str, str] = {}
    for name, own in candidates.items():
        if free := [one.header for one in own if one.header not in headers.values()]:
            headers[name] = free[0]
    return headers


def open_fields(candidates: Candidates) -> str:
    """Each open field's candidates on a line, and how to choose, for a command and for a site."""
    lines = []
    for name, own in candidates.items():
        if own:
            verb = "could each be" if len(own) > 1 else "could be"
            lines.append(f"  {', '.join(map(str, own))} {verb} {name}.")
        else:
            weather = " A weather file can supply it." * (name == "temperature_c")
            lines.append(f"  No column looks like {name}.{weather}")
    if headers := likeliest(candidates):
        options = " ".join(f"--column {shlex.quote(f'{k}={v}')}" for k, v in headers.items())
        keys = ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in headers.items())
        lines.append(
            f"Choose, as in {options}. In a site, that is {keys} under [input.columns] in "
            "site.toml."
        )
    return "\n".join(lines)


def column_question(
    source: str, headline: str, candidates: Candidates, mapping: Mapping[str, str]
) -> Question:
    answer = {"columns": likeliest(candidates)}
    return Question(f"{source}: {headline}\n{open_fields(candidates)}", answer, candidates, mapping)
