"""Tell a file's turbines apart where no header says how, and where names are spelt in two ways."""

import numpy as np
import pandas as pd

from rimewatch._reading.questions import Question
from rimewatch.readers._cells.rows import Rows
from rimewatch.readers._cells.values import distinct_text
from rimewatch.readers._columns.known import Known, name_key
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.scores import header_score, is_opaque

_REPEATING = 0.75


def column_that_parts_stamps(rows: Rows, unused: list[int]) -> int | None:
    """The turbine is what makes the stamps unique. Else a farm would pass for one turbine."""
    stamps, distinct = pd.factorize(rows.times[rows.kept])
    if not unused or len(distinct) > _REPEATING * len(stamps):
        return None
    most = np.bincount(stamps).max()
    head = rows.table.head(unused)
    _, ours, theirs = np.intersect1d(rows.lines[rows.kept], head.lines, return_indices=True)
    if len(np.unique(stamps[ours])) > _REPEATING * len(ours):
        return None
    headers = rows.table.layout.headers
    found = {}
    for at, cells in head.columns.items():
        names, places = distinct_text(cells)
        pairs = pd.unique(stamps[ours] * len(names) + places[theirs])
        if len(names) <= 2 * most and len(pairs) >= 0.95 * len(ours):
            found[at] = names.to_pylist()
    for at in sorted(found, key=lambda at: -header_score("turbine_id", headers[at])):
        if _may_name_turbines(headers[at], found[at]):
            return at
    if found:
        header = headers[next(iter(found))]
        raise Question(
            f"{rows.table.source}: the stamps repeat, once for each value of {header!r}. If "
            "that column names the turbine, say so with --column turbine_id=HEADER; "
            "otherwise export one row per turbine and stamp."
        )
    return None


def _may_name_turbines(header: str, names: list[str]) -> bool:
    """Not "min", "mean" and "max", nor the heights of a mast."""
    senses = set().union(*(meaning_of(name).senses for name in names[:50]))
    is_measure = "height" in header.casefold() or all("." in name for name in names)
    is_free = bool(header_score("turbine_id", header)) or (is_opaque(header) and not is_measure)
    return bool(header) and is_free and senses.isdisjoint({"mean", "statistic", "forecast"})


def unite_spellings(rows: Rows, known: Known) -> None:
    """Names that differ only in case, spacing or Unicode form become one, the commonest.

    Two that have rows at the same times are two turbines.
    """
    counts = np.bincount(rows.turbines, minlength=len(rows.names))
    first: dict[str, int] = {}
    names = list(rows.names)
    for at in np.argsort(-counts, kind="stable").tolist():
        twin = first.setdefault(name_key(names[at]), at)
        if twin == at or not _run_together(rows, twin, at):
            names[at] = known.spelling(names[at])
        if names[at] != rows.names[at]:
            rows.notes.append(f"Turbine {rows.names[at]!r} was taken as {names[at]!r}.")
        if names[at]:
            known.add_turbine(names[at])
    if names != rows.names:
        places, distinct = pd.factorize(np.array(names, object))
        rows.names = list(distinct)
        rows.turbines = places[rows.turbines]


def _run_together(rows: Rows, one: int, other: int) -> bool:
    ours, theirs = (rows.times[rows.kept & (rows.turbines == at)] for at in (one, other))
    return bool(len(theirs) > 2 and np.isin(theirs, ours).mean() > 0.5)
