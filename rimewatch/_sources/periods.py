"""Pull rows into a file for each day while they may still change, and for each month before."""

import math
import re
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import PurePosixPath
from typing import Protocol

from rimewatch._sources.parquet import Rows, join_files, joint_digest, write_rows
from rimewatch._sources.state import Pull
from rimewatch.errors import InputError
from rimewatch.settings._groups.links import SourceSettings

Sums = dict[str, float]
_DAY = timedelta(days=1)
#: Prices and forecasts reach into the future. What lies further is a wrong clock.
_AHEAD = timedelta(days=17)
_PERIOD = re.compile(r"\d{4}-\d\d(-\d\d)?")


class Timed(Protocol):
    """A source whose rows can be had by day. No span includes its end."""

    stem: str
    columns: list[str]

    def days(self, start: date, end: date) -> tuple[date, date] | None:
        """The first and the last day with rows."""

    def rows(self, start: date, end: date) -> Iterator[Rows]: ...

    def sums(self, start: date, end: date) -> Sums:
        """Cheap figures that change with the rows. Empty if the source has none."""


@dataclass(frozen=True)
class Period:
    name: str

    @property
    def start(self) -> date:
        return date.fromisoformat(f"{self.name}-01"[:10])

    @property
    def end(self) -> date:
        is_month = self.name.count("-") == 1
        return (self.start + 31 * _DAY).replace(day=1) if is_month else self.start + _DAY


def takes_in(name: str, other: str) -> bool:
    """Whether a pulled file is a later edition of another, or the month of its day."""
    own, theirs = PurePosixPath(name).parent, PurePosixPath(other).parent
    is_period = _PERIOD.fullmatch(own.name) and _PERIOD.fullmatch(theirs.name)
    return bool(is_period) and own.parent == theirs.parent and theirs.name.startswith(own.name)


def whole_span(settings: SourceSettings) -> tuple[date, date]:
    return settings.since or date(1971, 1, 1), datetime.now(UTC).date() + _AHEAD


def pull_periods(source: Timed, settings: SourceSettings, pull: Pull, thorough: bool) -> None:
    """It can stop anywhere, and goes on from the watermark."""
    state = pull.state
    _compare_columns(source, settings, pull)
    since, horizon = whole_span(settings)
    look_back = math.ceil(settings.look_back_hours / 24) * _DAY
    start = (
        max(date.fromisoformat(state.watermark) - look_back, since) if state.watermark else since
    )
    today = datetime.now(UTC).date()
    if found := source.days(start, horizon):
        past = source.days(start, today + _DAY)
        newest = past[1] if past else today
        periods = _periods(found[0], found[1] + _DAY, newest - look_back, state.parts)
        pull.total = len(periods)
        for pull.done, period in enumerate(periods, 1):
            _fetch(source, period, since, pull)
            reached = min(period.end - _DAY, newest).isoformat()
            state.watermark = max(reached, state.watermark or "")
            pull.save()
    if thorough:
        _check(source, max(start - settings.check_days * _DAY, since), start, since, pull)


def _compare_columns(source: Timed, settings: SourceSettings, pull: Pull) -> None:
    known = pull.state.columns
    new = [name for name in source.columns if name not in known]
    gone = [name for name in known if name not in (*source.columns, *settings.dropped_columns)]
    if gone:
        raise InputError(
            f"its columns have changed: {', '.join(gone)} went, and {', '.join(new) or 'none'} "
            "came. Give the old names in a query, or list them in dropped_columns."
        )
    if known and new:
        pull.notes.append(f"it has new columns: {', '.join(new)}.")
    pull.state.columns = source.columns


def _periods(start: date, end: date, open_from: date, known: Collection[str]) -> list[Period]:
    """A month is one period, unless it is still open or was begun in days."""
    in_days = {name[:7] for name in known if name.count("-") == 2}
    periods = []
    while start < end:
        month = Period(f"{start:%Y-%m}")
        is_whole = month.name in known or (month.end <= open_from and month.name not in in_days)
        periods.append(month if is_whole else Period(start.isoformat()))
        start = periods[-1].end
    return periods


def _fetch(source: Timed, period: Period, since: date, pull: Pull) -> None:
    """A period that has lost all its rows keeps its file."""

    def batches() -> Iterator[Rows]:
        for rows in source.rows(start, period.end):
            pull.answered()
            yield rows

    start = max(period.start, since)
    # Taken first, so that a row which comes meanwhile shows in the next check.
    sums = source.sums(start, period.end)
    pull.answered()
    digest = write_rows(source.columns, batches(), pull.draft)
    if digest is None:
        return
    if digest == pull.state.parts.get(period.name, {}).get("digest"):
        pull.draft.unlink()
    else:
        pull.land(f"{period.name}/{source.stem}.parquet")
    pull.state.parts[period.name] = {"digest": digest, "sums": sums}


def _check(source: Timed, start: date, end: date, since: date, pull: Pull) -> None:
    """Fetch what has changed before the look-back. Fewer rows mean that old ones are purged."""
    for period in _periods(start, end, end, pull.state.parts):
        now = source.sums(max(period.start, since), period.end)
        pull.answered()
        before = pull.state.parts.get(period.name, {}).get("sums") or {"rows": 0}
        is_same = all(
            math.isclose(now[key], before[key], rel_tol=1e-11) for key in now.keys() & before
        )
        if not is_same and now["rows"] >= before["rows"]:
            pull.notes.append(f"{period.name} has late or corrected rows.")
            _fetch(source, period, since, pull)
            pull.save()


def join_days(pull: Pull, stem: str, open_from: date, loaded: Collection[str]) -> None:
    """Make one file of a finished month, from the files here: the source may have purged it.

    ``loaded`` has the periods that are in the warehouse. A withdrawn day must not come back.
    """
    parts = pull.state.parts
    for month in sorted({name[:7] for name in parts if name.count("-") == 2}):
        days = sorted(name for name in parts if name.startswith(f"{month}-"))
        paths = [pull.inbox / day / f"{stem}.parquet" for day in days]
        is_here = all(day in loaded for day in days) and all(path.exists() for path in paths)
        if Period(month).end > open_from or not is_here:
            continue
        join_files(paths, pull.draft)
        pull.land(f"{month}/{stem}.parquet")
        joined = [parts.pop(day) for day in days]
        sums = [part.get("sums", {}) for part in joined]
        shared = set.intersection(*map(set, sums))
        parts[month] = {
            "digest": joint_digest(int(part["digest"], 16) for part in joined),
            "sums": {key: sum(own[key] for own in sums) for key in shared},
        }
        pull.save()
        for path in paths:
            shutil.rmtree(path.parent)
