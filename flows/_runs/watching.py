"""Tell the channels of failures, refused files and recoveries, and the heartbeat of good runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from rimewatch.alarms._messages.delivery import deliver_threads, failure_words
from rimewatch.alarms._messages.notify import Refusal, beat
from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site
from rimewatch.site._upkeep.health import Health, changing_health, now_text
from warehouse._books.queue import set_aside_names

_SITE = "site"
_MOST_NAMED = 5
#: A feed whose every file is refused would otherwise send a message every ten minutes.
_REFUSALS_A_DAY = 4


def open_site(folder: str | Path) -> Site:
    """A site that cannot be opened is a fault."""
    try:
        site = Site.open(folder)
        if site.warehouse_path.exists() and not (site.folder / "inbox").is_dir():
            raise InputError(f"{site.folder / 'inbox'} has gone. Put it back, or make it anew.")
    except (RimewatchError, OSError) as error:
        report_failure(folder, _SITE, f"The site cannot be opened, and nothing is watched. {error}")
        raise
    return site


@contextmanager
def failures_reported(folder: str | Path, flow: str) -> Iterator[Site]:
    site = open_site(folder)
    try:
        yield site
    except Exception as error:
        kind = "" if isinstance(error, RimewatchError) else f"{type(error).__name__}: "
        report_failure(folder, flow, f"A run failed. {kind}{error}", site)
        raise


def report_failure(folder: str | Path, key: str, reason: str, site: Site | None = None) -> None:
    with changing_health(Path(folder).resolve()) as health:
        if site:
            _learn(health, site)
        health.raise_fault(key, "failure", reason)
        _send(health)


def report_run(site: Site, flow: str, failed: str = "") -> list[str]:
    """After a run that came to its end, perhaps with turbines that failed. Returns warnings."""
    from warehouse._reports.status import refused_files

    refused = dict(refused_files(site))
    with changing_health(site.folder) as health:
        _learn(health, site)
        health.clear_fault(_SITE, "The site can be opened again.")
        if failed:
            health.raise_fault(flow, "failure", f"A run failed. {failed}")
        else:
            # A night's work holds all of an update's.
            for key in (flow, *["update"] * (flow == "nightly")):
                health.clear_fault(key, f"The {key} flow runs well again.")
        _note_missing_inbox(health, site)
        _note_refusals(health, refused)
        _note_set_aside(health, site)
        is_good = flow in ("update", "nightly") and not failed and "inbox" not in health.faults
        if is_good:
            health.last_good_utc = now_text()
        warnings = _send(health)
    return warnings + list(filter(None, [beat() if is_good else None]))


def _learn(health: Health, site: Site) -> None:
    health.name = site.settings.name
    health.notifications = site.settings.notifications.model_dump(mode="json")


def _note_missing_inbox(health: Health, site: Site) -> None:
    if site.inbox("scada").is_dir():
        health.clear_fault("inbox", "The inbox is back.")
    else:
        health.raise_fault(
            "inbox", "failure", f"{site.inbox('scada')} has gone, so no data arrives."
        )


def _note_set_aside(health: Health, site: Site) -> None:
    names = [f"queue/set-aside/{name}" for name in set_aside_names(site)]
    for key in [key for key in health.faults if key.startswith("queue/") and key not in names]:
        health.clear_fault(key, f"{key} has been dealt with.")
    for name in names[:_MOST_NAMED]:
        reason = f"{name} holds no decision that can be read. Make it again, and delete the file."
        health.raise_fault(name, "failure", reason)


def _note_refusals(health: Health, refused: dict[str, str]) -> None:
    for key, fault in list(health.faults.items()):
        if fault["kind"] == "refusal" and refused.keys().isdisjoint(fault["files"]):
            health.clear_fault(
                key, f"No longer refused: {', '.join(fault['files'][:_MOST_NAMED])}."
            )
    known = [fault for fault in health.faults.values() if fault["kind"] == "refusal"]
    told = {name for fault in known for name in fault["files"]}
    new = [name for name in refused if name not in told]
    since = datetime.now(UTC) - timedelta(days=1)
    lately = sum(datetime.fromisoformat(fault["raised_utc"]) > since for fault in known)
    if new and lately < _REFUSALS_A_DAY:
        lines = [f"Refused {name}: {refused[name]}" for name in new[:_MOST_NAMED]]
        lines += [f"... and {len(new) - _MOST_NAMED} more."] * (len(new) > _MOST_NAMED)
        health.raise_fault(f"refusal {new[0]}", "refusal", "\n".join(lines), files=new)


def _send(health: Health) -> list[str]:
    channels = {name.lower() for name in health.settings().channels}
    unsent = [one for one in health.unsent if one["recipient"] in channels]
    threads = {
        name: [[(at, one["message"]) for at, one in enumerate(unsent) if one["recipient"] == name]]
        for name in {one["recipient"] for one in unsent}
    }
    results = deliver_threads(threads)
    done = {at for at, why in results.items() if not why or isinstance(why, Refusal)}
    health.unsent = [one for at, one in enumerate(unsent) if at not in done]
    return [failure_words(unsent[at]["recipient"], why) for at, why in results.items() if why]
