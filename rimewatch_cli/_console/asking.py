"""Settle what files leave open: by asking on a terminal, else with a command to paste."""

import shlex
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import progress_bars, tell

if TYPE_CHECKING:
    from rimewatch._reading.questions import Question
    from rimewatch.settings import SiteSettings

T = TypeVar("T")
_FLAGS = {"columns": "--column", "units": "--unit"}


def as_options(answers: Mapping[str, Any]) -> list[str]:
    words = []
    for key, value in answers.items():
        if isinstance(value, dict):
            words += [word for pair in value.items() for word in (_FLAGS[key], "=".join(pair))]
        else:
            words += [f"--{key.replace('_', '-')}", value]
    return words


def read_or_ask(read: Callable[["SiteSettings"], T], site: "SiteSettings") -> T:
    from rimewatch._reading.questions import Question
    from rimewatch.readers._kinds.preview import answered

    while True:
        try:
            with progress_bars():
                return read(site)
        except Question as question:
            settled = answered(site, question.answer)
            if settled == site:
                raise
            if not (sys.stdin.isatty() and sys.stderr.isatty()) or "--json" in sys.argv:
                raise _with_command(question, read, settled) from None
            site = answered(site, _ask(question))


def _with_command(
    first: "Question", read: Callable[["SiteSettings"], Any], site: "SiteSettings"
) -> InputError:
    from rimewatch.readers._kinds.preview import merged, settle

    try:
        _, later, answers = settle(read, site)
    except InputError:
        later, answers = [], {}
    options = as_options(merged(first.answer, answers))
    texts = dict.fromkeys(map(str, (first, *later)))
    command = shlex.join(["rimewatch", *sys.argv[1:], *options])
    return InputError(
        "\n".join([*texts, "If the likeliest answers are right, run:", f"  {command}"])
    )


def _ask(question: "Question") -> dict[str, Any]:
    if not any(question.candidates.values()):
        tell(str(question))
        if not typer.confirm(f"Use {shlex.join(as_options(question.answer))}?", err=True):
            raise question
        return question.answer
    tell(str(question).partition("\n")[0])
    columns = {}
    for name, candidates in question.candidates.items():
        if not candidates:
            continue
        tell(f"Which column is {name}?")
        for number, candidate in enumerate(candidates, 1):
            tell(f"  {number}  {candidate}")
        choice = typer.prompt("Its number, or 0 for none of these", type=int, err=True)
        if not 1 <= choice <= len(candidates):
            raise question
        columns[name] = candidates[choice - 1].header
    tell(f"Next time, add {shlex.join(as_options({'columns': columns}))}")
    return {"columns": columns}
