"""Read SCADA files on the workers, with the result of reading them one after the other."""

from collections import deque
from collections.abc import Iterator, Sequence

from rimewatch.readers import Reading, read_scada
from rimewatch.readers._columns.known import Known
from rimewatch.settings.reading import InputSettings
from tasks._engine.workers import Submitted, Workers
from tasks._ingest.scada_jobs import ReadingJob, Result, faults_as_refusals
from warehouse._db.runs import Run
from warehouse._inbox import files
from warehouse._inbox.files import InboxFile

#: A larger file is read in parts, by the flow's process.
_LARGEST_BYTES = 32_000_000
_TASK_BYTES = 12_000_000
#: A file's fixed cost, and that of a turbine-day, as so many bytes to read.
_FILE_BYTES = 300_000
_DAY_BYTES = 10_000


def work_days(due: Sequence[InboxFile]) -> float:
    return sum(map(_cost, due)) / _DAY_BYTES


def some_of(names: Sequence[str], most: int = 1) -> str:
    """As in "a.csv and 3 more"."""
    named = ", ".join(names[:most])
    return f"{named} and {len(names) - most} more" if len(names) > most else named


def _cost(file: InboxFile) -> int:
    return file.size_bytes + _FILE_BYTES


def read_files(
    run: Run, due: Sequence[InboxFile], workers: Workers | None
) -> Iterator[tuple[InboxFile, Iterator[Reading]]]:
    """Each file with its parts, which raise its errors. Use them up before taking the next."""
    known = files.known_so_far(run)
    # A worker of our own that has only just started would keep a few small files waiting.
    is_little = sum(map(_cost, due)) < _TASK_BYTES
    readers = workers if workers and (workers.is_remote or not is_little) else None
    waiting = deque(_groups(run, due))
    flying: deque[tuple[list[InboxFile], Submitted | None]] = deque()
    while waiting or flying:
        while waiting and len(flying) <= (readers.width if readers else 0):
            group = waiting.popleft()
            flying.append((group, _submit(run, readers, group, known)))
        group, task = flying.popleft()
        results: list[Result] = []
        if task:
            ((results, learnt),) = task.results()
            if not known.take_over(task.jobs[0].known, learnt):
                flying.appendleft((group, _submit(run, readers, group, known)))
                continue
        for file, result in zip(group, results, strict=False):
            yield file, _as_parts(result)
        for file in group[len(results) :]:
            yield file, _parts(run, file, known)


def _is_for_workers(file: InboxFile) -> bool:
    return file.in_inbox and file.size_bytes <= _LARGEST_BYTES


def _groups(run: Run, due: Sequence[InboxFile]) -> Iterator[list[InboxFile]]:
    def way(file: InboxFile) -> tuple[bool, InputSettings]:
        return _is_for_workers(file), run.settings._input_of(file.name)

    group: list[InboxFile] = []
    for file in due:
        is_full = sum(map(_cost, group)) >= _TASK_BYTES
        if group and (is_full or way(file) != way(group[0])):
            yield group
            group = []
        group.append(file)
    if group:
        yield group


def _submit(
    run: Run, workers: Workers | None, group: list[InboxFile], known: Known
) -> Submitted | None:
    """None if the flow's process has to read them."""
    if workers is None or not _is_for_workers(group[0]):
        return None
    paths = [file.path for file in group]
    try:
        contents = [path.read_bytes() for path in paths] if workers.is_remote else None
    except OSError:
        return None
    job = ReadingJob(paths, contents, run.settings._input_of(group[0].name), known.copy())
    return workers.submit([job], f"read {some_of([file.name for file in group])}")


def _as_parts(result: Result) -> Iterator[Reading]:
    if isinstance(result, Exception):
        raise result
    yield result


def _parts(run: Run, file: InboxFile, known: Known) -> Iterator[Reading]:
    with faults_as_refusals(), files.readable(run.site, file) as path:
        yield from read_scada(path, run.settings._input_of(file.name), known)
