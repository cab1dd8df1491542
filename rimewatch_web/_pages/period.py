"""The days that a person has chosen. Every link and every action keeps them."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Query, Request

from rimewatch.errors import InputError
from warehouse._reports.period_data import require_period


@dataclass(frozen=True)
class Choice:
    first: date | None = None
    last: date | None = None
    error: str | None = None
    """A mistake in the form. The usual period is shown beside it."""

    @property
    def query(self) -> dict[str, str]:
        ends = {"from": self.first, "to": self.last}
        return {name: str(day) for name, day in ends.items() if day}

    @property
    def status(self) -> int:
        return 400 if self.error else 200

    def within(self, usual: tuple[date, date] | None) -> tuple[date, date]:
        """An end that was not chosen is the usual one."""
        first, last = usual or (date.today(), date.today())
        first = self.first or min(first, self.last or first)
        return first, self.last or max(first, last)

    def link(self, path: str, **more: str) -> str:
        query = urlencode(more | self.query)
        return f"{path}?{query}" if query else path


def _chosen(
    first: Annotated[str | None, Query(alias="from")] = None,
    last: Annotated[str | None, Query(alias="to")] = None,
) -> Choice:
    try:
        days = [_day(text) if text else None for text in (first, last)]
        require_period(days[0], days[1])
    except InputError as error:
        return Choice(error=str(error))
    return Choice(days[0], days[1])


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a day. Write it as 2026-01-31.") from None


Chosen = Annotated[Choice, Depends(_chosen)]


def choice_of(request: Request) -> Choice:
    """A page whose own `from` and `to` are times gets the days as `first` and `last`."""
    given = request.query_params
    names = ("first", "last") if "first" in given else ("from", "to")
    return _chosen(given.get(names[0]), given.get(names[1]))
