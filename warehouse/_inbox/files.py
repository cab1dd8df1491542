"""Know each inbox file by its content, and record what became of it."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from rimewatch._names.text import as_text
from rimewatch.readers._columns.known import Known
from rimewatch.readers._formats.archives import files_in
from rimewatch.recordings.sidecars import describes, is_sidecar
from rimewatch.settings import SiteSettings, fingerprint
from rimewatch.site import Site
from warehouse._db.runs import Run
from warehouse._db.store import Warehouse, stored_time
from warehouse._db.tables import Finding, Quarantine, SeenPath, SourceFile
from warehouse._inbox.kept import keep, kept_path, unpacked
from warehouse._inbox.settling import unsettled
from warehouse._inbox.twins import Identity, identity_of
from warehouse._models.settings_log import changed_settings
from warehouse._results import changes

LOADED, REFUSED = "loaded", "refused"
WITHDRAWN = "withdrawn"
REPLACED = "replaced"
#: A restored warehouse lacks its rows, until the next run reads it again.
LOST = "lost"
RECORDING_INBOXES = ("vibration", "loads")
_RECORDING_KEYS = {
    "rate_hz",
    "channels",
    "name_pattern",
    "windows",
    "window_seconds",
    "columns",
    "catch22",
}


@dataclass
class InboxFile:
    """A file to be loaded."""

    path: Path
    name: str
    inbox: str
    sha256: str
    size_bytes: int
    modified_ns: int
    file_id: int
    was: str | None = None
    """Its status, if it has been here before."""
    rows: int = 0
    quarantined: int = 0
    turbine_ids: set[str] = field(default_factory=set)
    mapping: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    inferred_units: dict[str, str] = field(default_factory=dict)
    first_utc: pd.Timestamp | None = None
    last_utc: pd.Timestamp | None = None
    in_inbox: bool = True
    """If not, it is read from its kept copy."""
    earlier_place: tuple[int, int] | None = None
    """When it was loaded before, so that files which are read again keep their order."""

    def stretch_over(self, stamps: pd.Series) -> None:
        known = [stamp for stamp in (self.first_utc, self.last_utc) if stamp is not None]
        if len(stamps):
            self.first_utc = min([stamps.min(), *known])
            self.last_utc = max([stamps.max(), *known])


def reading_key(settings: SiteSettings, inbox: str, turbine_ids: list[str]) -> str:
    """Changes with any setting under which these turbines' file would be read differently."""
    if inbox in RECORDING_INBOXES:
        read_by = getattr(settings, inbox).model_dump(
            include=_RECORDING_KEYS, exclude_defaults=True
        )
        return fingerprint(repr(read_by), settings.input.timezone)
    reading: list[Any] = [settings.input]
    for folder, own in sorted(settings.inputs.items()):
        if folder.partition("/")[0] == inbox:
            reading.append(f"{folder} {own.model_dump_json(exclude_unset=True)}")
    if inbox == "prices":
        return fingerprint(*reading, settings.losses.currency)
    return fingerprint(*reading, *(settings.turbine(key).rated_kw for key in turbine_ids))


def due_files(run: Run, inboxes: tuple[str, ...]) -> list[InboxFile]:
    """Files that are new, or whose settings have changed, oldest first.

    Refused files come again with any new one, which may supply what they lacked.
    """
    warehouse = run.warehouse
    turbine_ids = list(changes.spans(warehouse))
    known = {
        identity_of(row.inbox, row.sha256, row.file_name, turbine_ids): row
        for row in warehouse.frame(
            "SELECT file_id, inbox, file_name, sha256, file_status, turbine_ids, settings_key, "
            "size_bytes, run_id, coalesce(load_order, file_id) AS load_order FROM files"
        ).itertuples()
    }
    keys = {
        (inbox, ids): reading_key(run.settings, inbox, json.loads(ids))
        for inbox, ids in {(row.inbox, row.turbine_ids) for row in known.values()}
    }
    next_id = warehouse.next_id(SourceFile, "file_id")
    due, refused, described, sidecars = [], [], [], []
    twins: dict[Identity, list[tuple[InboxFile, bool]]] = {}
    for file, first_sight in _scan(run, inboxes):
        identity = identity_of(file.inbox, file.sha256, file.name, turbine_ids)
        twins.setdefault(identity, []).append((file, first_sight))
    gone = {identity: row for identity, row in known.items() if identity not in twins}
    # A refused file that was renamed keeps its record, so that its refusal goes.
    renamed = {key[:2]: row for key, row in gone.items() if row.file_status == REFUSED}
    for identity, group in twins.items():
        before = known.get(identity) or renamed.pop(identity[:2], None)
        file, first_sight = _one_of(run, group, before)
        if before is None and is_sidecar(file.name):
            sidecars.append(file.path)
        if before is None:
            file.file_id, next_id = next_id, next_id + 1
            due.append(file)
            continue
        file.file_id, file.was = before.file_id, before.file_status
        if file.was == WITHDRAWN:
            run.outcome.notes += [f"{file.name} was withdrawn, and is not read."] * first_sight
        elif file.was == REPLACED or (file.was == REFUSED and file.name != before.file_name):
            due.append(file)
        elif file.was == LOST or before.settings_key != keys[file.inbox, before.turbine_ids]:
            file.earlier_place = None if file.was == REFUSED else (before.run_id, before.load_order)
            due.append(file)
        elif file.was == REFUSED:
            refused.append(file)
        elif file.inbox in RECORDING_INBOXES and not is_sidecar(file.name):
            described.append(file)
    # A recording is read again when what is said about it changes.
    due += [
        file for file in described if any(describes(sidecar, file.path) for sidecar in sidecars)
    ]
    due += [_from_kept_copy(run.site, row) for row in gone.values() if row.file_status == LOST]
    due += [
        _from_kept_copy(run.site, row)
        for row in gone.values()
        if row.file_status == LOADED
        and row.settings_key != keys[row.inbox, row.turbine_ids]
        and kept_path(run.site, row.sha256).exists()
    ]
    return sorted(due + refused, key=_turn) if due else []


def _one_of(run: Run, twins: list[tuple[InboxFile, bool]], before: Any) -> tuple[InboxFile, bool]:
    """The name under which it was read. One that was not read gets a try under each new name."""
    is_open = before is None or before.file_status == REFUSED
    name = before.file_name if before else None
    chosen = max(twins, key=lambda twin: (is_open and twin[1], twin[0].name == name))
    name = chosen[0].name if is_open else name
    for file, first_sight in twins:
        if first_sight and file.name != name:
            run.outcome.notes.append(f"{file.name} has the same content as {name}: not read again.")
            if is_open:
                # Its turn comes in the next run, if the chosen one is refused in this.
                run.warehouse.execute("DELETE FROM seen_paths WHERE file_name = $it", it=file.name)
    return chosen


def _turn(file: InboxFile) -> tuple[Any, ...]:
    return file.earlier_place or (math.inf, 0), file.modified_ns, file.name


def _from_kept_copy(site: Site, row: Any) -> InboxFile:
    path = site.folder / "inbox" / row.file_name
    file = InboxFile(
        path, row.file_name, row.inbox, row.sha256, row.size_bytes, 0, row.file_id, row.file_status
    )
    file.in_inbox = False
    file.earlier_place = (row.run_id, row.load_order)
    return file


@contextmanager
def readable(site: Site, file: InboxFile) -> Iterator[Path]:
    if file.in_inbox:
        yield file.path
    else:
        with unpacked(site, file.name, file.sha256) as path:
            yield path


def keep_earlier_files(run: Run) -> None:
    """Once, for a site of format 1: copy the loaded files that are still in the inbox."""
    if run.warehouse.state.has_kept_files:
        return
    loaded = run.warehouse.execute(
        "SELECT inbox, file_name, sha256 FROM files WHERE file_status = 'loaded'"
    )
    for inbox, name, sha256 in loaded.fetchall():
        if inbox not in RECORDING_INBOXES:
            keep(run.site, run.site.folder / "inbox" / name, sha256)
    run.warehouse.state.has_kept_files = True


def _scan(run: Run, inboxes: tuple[str, ...]) -> list[tuple[InboxFile, bool]]:
    """The files at rest, each with whether it is new or has changed since the last run."""
    warehouse, root = run.warehouse, run.site.folder / "inbox"
    seen = {row[0]: row[1:] for row in warehouse.execute("FROM seen_paths").fetchall()}
    listed, found, fresh = [], [], []
    for inbox, path in ((kind, one) for kind in inboxes for one in files_in(root / kind)):
        name = as_text(path.relative_to(root).as_posix())
        with suppress(FileNotFoundError):
            stat = path.stat()
            size, modified, sha256 = seen.get(name, (None, None, ""))
            file = InboxFile(path, name, inbox, sha256, stat.st_size, stat.st_mtime_ns, file_id=0)
            listed.append((file, (size, modified) != (stat.st_size, stat.st_mtime_ns)))
    copying = unsettled(
        [file.path for file, new in listed if new], run.settings.schedules.settle_seconds
    )
    for file, first_sight in listed:
        if file.path in copying:
            run.outcome.leave_a_file()
            run.outcome.notes.append(
                f"{file.name} is still being written, and waits for the next run."
            )
            continue
        if first_sight:
            try:
                with file.path.open("rb") as content:
                    file.sha256 = hashlib.file_digest(content, "sha256").hexdigest()
                if file.inbox in RECORDING_INBOXES and is_sidecar(file.name):
                    # What a sidecar means depends on where it lies, and the same one may come back.
                    file.sha256 = hashlib.sha256(
                        f"{file.name} {file.modified_ns} {file.sha256}".encode()
                    ).hexdigest()
            except OSError as error:
                run.outcome.warnings.append(f"{file.name} cannot be read ({error.strerror}).")
                continue
            fresh.append((file.name, file.size_bytes, file.modified_ns, file.sha256))
        found.append((file, first_sight))
    warehouse.replace(SeenPath, pd.DataFrame(fresh, columns=list(SeenPath.model_fields)))
    return found


def known_so_far(run: Run) -> Known:
    """What the loaded files showed of the site's turbines, headers and units."""
    known = Known.of_site(run.settings, changes.spans(run.warehouse))
    layouts = run.warehouse.execute(
        "SELECT DISTINCT mapping, inferred_units FROM files "
        "WHERE inbox = 'scada' AND file_status = $s",
        s=LOADED,
    )
    for mapping, units in layouts.fetchall():
        known.add_mapping(json.loads(mapping))
        known.units |= json.loads(units or "{}")
    return known


def unload(run: Run, files: list[InboxFile]) -> None:
    """Take out what these files loaded, so that they can be read again under new settings."""
    warehouse, ids = run.warehouse, [file.file_id for file in files]
    run.changed_by = changed_settings(warehouse)
    changes.record_everywhere(
        run, changes.REREAD, turbine_ids=_touched(warehouse, ids), restate="current"
    )
    for table in ("scada", "weather", "entries", "forecasts", "prices"):
        warehouse.execute(f"DELETE FROM {table} WHERE list_contains($ids, file_id)", ids=ids)
    forget(warehouse, ids)
    changes.recount_spans(warehouse)


def _touched(warehouse: Warehouse, ids: list[int]) -> list[str] | None:
    lists = warehouse.execute(
        "SELECT turbine_ids FROM files WHERE list_contains($ids, file_id)", ids=ids
    ).fetchall()
    turbines = [json.loads(text) for (text,) in lists]
    current = {warehouse.site.settings._current_name(name) for own in turbines for name in own}
    return sorted(current) if all(turbines) else None


def forget(warehouse: Warehouse, ids: list[int]) -> None:
    """Remove the record of an earlier attempt at these files."""
    for table in (SourceFile, Quarantine, Finding) if ids else ():
        warehouse.execute(
            f"DELETE FROM {table.__tablename__} WHERE list_contains($ids, file_id)", ids=ids
        )


def record_file(run: Run, file: InboxFile, refusal: str | None = None) -> None:
    turbine_ids = sorted(file.turbine_ids)
    counts: dict[str, Any] = {} if refusal else {"rows": file.rows, "quarantined": file.quarantined}
    if not refusal and file.in_inbox and file.inbox not in RECORDING_INBOXES:
        keep(run.site, file.path, file.sha256)
    run.files_recorded += 1
    run.warehouse.session.add(
        SourceFile(
            file_id=file.file_id,
            inbox=file.inbox,
            file_name=file.name,
            sha256=file.sha256,
            size_bytes=file.size_bytes,
            file_status=REFUSED if refusal else LOADED,
            reason=refusal,
            turbine_ids=json.dumps(turbine_ids),
            mapping=json.dumps(file.mapping, ensure_ascii=False),
            notes=as_text(" ".join(dict.fromkeys(file.notes))) or None,
            settings_key=reading_key(run.settings, file.inbox, turbine_ids),
            run_id=run.run_id,
            load_order=run.files_recorded,
            first_utc=file.first_utc and stored_time(file.first_utc),
            last_utc=file.last_utc and stored_time(file.last_utc),
            inferred_units=None if refusal else json.dumps(file.inferred_units, ensure_ascii=False),
            **counts,
        )
    )
