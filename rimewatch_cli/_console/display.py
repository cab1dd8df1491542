"""Tables, notes and progress bars. Results go to standard output, all else to standard error."""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from rimewatch import progress

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MOST_NOTES = 12


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 1_000
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def _plain(text: object, style: str = "") -> Text:
    """Text from a user's file is never markup, and never a terminal's escape code."""
    return Text(_CONTROL.sub("�", str(text)), style=style)


def say(text: str = "", style: str = "") -> None:
    _console().print(_plain(text, style), soft_wrap=True)


def tell(text: str) -> None:
    """Say something that is no result."""
    _console(stderr=True).print(_plain(text), soft_wrap=True)


def complain(text: str) -> None:
    _console(stderr=True).print(_plain(f"Error: {text}", "red"), soft_wrap=True)


def remark(lines: Iterable[str], warning: bool = False) -> None:
    """Show each distinct note or warning once."""
    distinct = list(dict.fromkeys(lines))
    if len(distinct) > _MOST_NOTES and not warning:
        distinct[_MOST_NOTES:] = [f"... and {len(distinct) - _MOST_NOTES} more."]
    for line in distinct:
        text = _plain(f"Warning: {line}", "yellow") if warning else _plain(f"Note: {line}", "dim")
        _console(stderr=True).print(text, soft_wrap=True)


def number(value: Any, digits: int = 0, scale: float = 1) -> str:
    if value is None or math.isnan(value):
        return "unknown"
    return f"{round(value / scale, digits) + 0.0:,.{digits}f}"


def interval(low: Any, high: Any) -> str:
    """A loss's 90 % interval in MWh."""
    if math.isnan(high) and not math.isnan(low):
        return f"at least {number(low, 1, 1000)}"
    return "none" if math.isnan(low) else f"{number(low, 1, 1000)} to {number(high, 1, 1000)}"


def cost_word(totals: Any) -> str:
    """What a table of totals calls the whole cost of ice, which without heating is the loss."""
    from rimewatch.losses._totals.cost import has_heating

    return "Cost" if has_heating(totals) else "Lost"


def loss_headers(totals: Any) -> list[str]:
    word = cost_word(totals)
    return ["Actual MWh", f"{word} MWh", "90 % interval", f"{word} %", "Iced h"]


def show_cost_parts(totals: Any, labels: dict[str, Iterable[str]]) -> None:
    """Where there is heating. ``labels`` are the columns that name each row of ``totals``."""
    from rimewatch.losses._totals.cost import COST_PARTS, has_heating

    if has_heating(totals):
        parts = [[number(kwh, 1, 1000) for kwh in totals[name]] for name in COST_PARTS]
        rows = zip(*labels.values(), *parts, strict=True)
        headers = [*labels, *COST_PARTS.values()]
        show_table("The parts of the cost of ice, in MWh", headers, rows, left=len(labels))


def loss_cells(totals: Any) -> list[str]:
    """A row of totals, under ``loss_headers``."""
    return [
        number(totals.actual_kwh, 1, 1000),
        number(totals.cost_of_ice_kwh, 1, 1000),
        interval(totals.cost_of_ice_low_kwh, totals.cost_of_ice_high_kwh),
        number(totals.cost_of_ice_pct, 2),
        number(totals.icing_hours),
    ]


def show_table(
    title: str | None, headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1
) -> None:
    """The first ``left`` columns hold text; the others hold numbers."""
    columns = [
        Column(_plain(header), justify="left" if place < left else "right", overflow="fold")
        for place, header in enumerate(headers)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for row in rows:
        table.add_row(*map(_plain, row))
    if title:
        say()
        say(title, "bold")
    _console().print(table)


def show_frame(
    title: str | None, frame: "pd.DataFrame", columns: Mapping[str, tuple[str, int]]
) -> None:
    """Some columns of a frame, each with its header and decimals. Text columns come first."""
    text = [name for name in columns if frame[name].dtype.kind not in "iuf"]

    def cell(name: str, value: Any) -> object:
        return (
            value if name in text else "-" if math.isnan(value) else number(value, columns[name][1])
        )

    rows = ([cell(name, row[name]) for name in columns] for row in frame.to_dict("records"))
    show_table(title, [header for header, _ in columns.values()], rows, left=len(text))


def show_restated(title: str, restated: Sequence[Sequence[Any]]) -> None:
    """Each row has a turbine, its number of days, and their old and new loss."""
    if restated:
        rows = ([name, days, number(old), number(new)] for name, days, old, new in restated)
        show_table(title, ["Turbine", "Days", "Old kWh", "New kWh"], rows)


def show_json(value: Any) -> None:
    sys.stdout.write(json.dumps(value, indent=2, allow_nan=False, default=str) + "\n")


@contextmanager
def progress_bars(waiting: str | None = None) -> Iterator[None]:
    """Draw the library's progress, when someone is watching."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), "{task.description}", BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=_console(stderr=True), transient=True) as bars:
        tasks = {waiting: bars.add_task(waiting, total=None)} if waiting else {}

        def update(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(label)
            bars.update(tasks[label], completed=done, total=total)

        with progress.listening(update):
            yield
