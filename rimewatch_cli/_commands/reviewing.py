"""Commands for a month's end: reviews, closings, statements and the pages."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import number, progress_bars, remark, say
from rimewatch_cli._console.options import FirstDay, LastDay, SiteFolder

if TYPE_CHECKING:
    from rimewatch.site import Site

By = Annotated[str, typer.Option(metavar="NAME", help="Who decides.")]
Note = Annotated[str | None, typer.Option(metavar="TEXT")]
Month = Annotated[str, typer.Argument(metavar="YYYY-MM")]
PAGES_PORT = 4201


def _opened(folder: Path) -> "Site":
    """With reports that this release has published."""
    from rimewatch.site import Site
    from warehouse._books.queue import waiting
    from warehouse._db.reading import require_readable
    from warehouse._reports.published import is_of_this_release

    site = Site.open(folder)
    require_readable(site)
    if not is_of_this_release(site) or (waiting(site) and _is_free(site)):
        _apply(site)
    return site


def _is_free(site: "Site") -> bool:
    from filelock import Timeout

    from warehouse._db.lock import write_lock

    with suppress(Timeout), write_lock(site, wait=False):
        return True
    return False


def _apply(site: "Site") -> None:
    from flows._runs.by_hand import apply_decisions

    with progress_bars():
        remark(apply_decisions(site).notes)


@contextmanager
def _showing_the_change(site: "Site", said: str) -> Iterator[None]:
    """Apply the decision that the block requests, and say what it does to the loss."""
    from warehouse._reports.published import total_loss_kwh

    before_kwh, _ = total_loss_kwh(site)
    yield
    _apply(site)
    after_kwh, pending_kwh = total_loss_kwh(site)
    say(
        f"{said} The site's loss was {number(before_kwh, 1, 1000)} MWh, and is "
        f"{number(after_kwh, 1, 1000)} MWh."
    )
    if pending_kwh:
        say(f"In closed months, {pending_kwh / 1000:+,.1f} MWh are pending.")


def review(
    folder: SiteFolder,
    cause: Annotated[
        str,
        typer.Option(
            "--as",
            metavar="CAUSE",
            help="icing, fault, maintenance, curtailment, excluded, or auto to undo.",
        ),
    ],
    by: By,
    event_id: Annotated[str | None, typer.Argument(metavar="[EVENT_ID]")] = None,
    turbine: Annotated[str | None, typer.Option(metavar="ID", help="With no event.")] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="In the site's zone.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Exclusive.")] = None,
    note: Note = None,
) -> None:
    """Decide an event's cause, move its start or end, or add one that was missed."""
    from warehouse._books.requests import request_review, utc_of

    site = _opened(folder)
    first, last = (utc_of(text, site.settings.timezone) if text else None for text in (start, end))
    with _showing_the_change(site, "The review is saved."):
        request_review(site, cause, by, note, event_id, turbine, first, last)


def close_month(folder: SiteFolder, month: Month, by: By, note: Note = None) -> None:
    """Freeze a month's figures. Later changes are shown as pending adjustments."""
    from warehouse._books.requests import month_of, request_closing

    site = _opened(folder)
    request_closing(site, month_of(month), by, note)
    _apply(site)
    say(f"{month} is closed.")


def reopen_month(folder: SiteFolder, month: Month, by: By) -> None:
    """Let a closed month's pending adjustments take effect."""
    from warehouse._books.requests import month_of, request_closing

    site = _opened(folder)
    with _showing_the_change(site, f"{month} is open again."):
        request_closing(site, month_of(month), by, reopen=True)


def statement(
    folder: SiteFolder,
    start: FirstDay,
    end: LastDay,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .pdf, .xlsx or .html. Default: a PDF, here."),
    ] = None,
) -> None:
    """Write the statement of a period: the loss, its events, reviews and restatements."""
    from rimewatch.report._statements.files import render
    from rimewatch.report._statements.statement import compose
    from warehouse._reports.period_data import read_statement

    out = out or Path(f"statement-{start:%Y-%m-%d}-{end:%Y-%m-%d}.pdf")
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file.")
    composed = compose(read_statement(_opened(folder), start.date(), end.date()))
    content = render(composed, out.suffix.lower().lstrip("."))
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(content)
    say(composed.headline)
    say(f"Wrote {out}.")


def ui(
    folders: Annotated[list[Path], typer.Argument(metavar="SITE...", help="One or more sites.")],
    host: Annotated[
        str, typer.Option(help="Beyond loopback, set RIMEWATCH_UI_PASSWORD.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = PAGES_PORT,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further name of this machine. Repeatable."),
    ] = None,
) -> None:
    """Serve the review pages, until Ctrl-C."""
    from rimewatch_web._server.app import listen, pages
    from rimewatch_web._server.guard import Guard

    guard = Guard(host, allow_host or ())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        listen(host, port) as listener,
        pages(folders, guard, listener) as url,
    ):
        say(f"The review pages are at {url} until Ctrl-C.")
        while True:
            time.sleep(3600)
