"""Commands for a month's end: reviews, closings and the pages."""

import shlex
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch_cli._console.display import number, progress_bars, remark, say
from rimewatch_cli._console.options import SiteFolder

if TYPE_CHECKING:
    from rimewatch.site import Site

By = Annotated[str, typer.Option(metavar="NAME", help="Who decides.")]
Note = Annotated[str | None, typer.Option(metavar="TEXT")]
Month = Annotated[str, typer.Argument(metavar="YYYY-MM")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first on a terminal.")]
PAGES_PORT = 4201


def opened(folder: Path) -> "Site":
    """With reports that this release has published."""
    from rimewatch.site import Site
    from warehouse._books.queue import unreadable, waiting
    from warehouse._db.lock import is_free
    from warehouse._db.reading import require_readable
    from warehouse._reports.published import is_of_this_release

    site = Site.open(folder)
    require_readable(site)
    if not is_of_this_release(site) or ((waiting(site) or unreadable(site)) and is_free(site)):
        _apply(site)
    return site


def _apply(site: "Site") -> None:
    from flows._runs.by_hand import apply_decisions

    with progress_bars():
        outcome = apply_decisions(site)
    remark(outcome.notes)
    remark(outcome.warnings, warning=True)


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


def _ask_first(question: str, yes: bool) -> None:
    """Only on a terminal, so that a script goes on."""
    if not yes and sys.stdin.isatty() and not typer.confirm(question, err=True):
        say("Nothing was changed.")
        raise typer.Exit(1)


def review(
    folder: SiteFolder,
    cause: Annotated[
        str,
        typer.Option(
            "--as",
            metavar="CAUSE",
            help="icing, fault, maintenance, curtailment, excluded, or auto for the method's own.",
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
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show its effect, and save nothing.")
    ] = False,
    yes: Yes = False,
) -> None:
    """Decide an event's cause, move its start or end, or add one that was missed."""
    from flows._runs.by_hand import try_review
    from warehouse._books.requests import draft_review, sign, utc_of
    from warehouse._db.store import now
    from warehouse._reports.published import review_of

    site = opened(folder)
    first, last = (utc_of(text, site.settings.timezone) if text else None for text in (start, end))
    draft = draft_review(site, cause, event_id, turbine, first, last)
    if dry_run or first or last:
        with progress_bars():
            say(try_review(site, draft).words(draft))
        if dry_run:
            return
        _ask_first("Save it?", yes)
    began = now()
    with _showing_the_change(site, "The review is saved."):
        sign(site, draft, by, note)
    review_id = review_of(site, began, by.strip())
    say(f"To take it back: rimewatch undo {shlex.quote(str(folder))} {review_id} --by NAME")


def undo(
    folder: SiteFolder,
    review_id: Annotated[int, typer.Argument(metavar="REVIEW_ID", help="From the table reviews.")],
    by: By,
    note: Note = None,
) -> None:
    """Take back one review. The figures become what they would be had it never been made."""
    from warehouse._books.requests import request_undo

    site = opened(folder)
    with _showing_the_change(site, f"Review {review_id} is undone."):
        request_undo(site, review_id, by, note)


def close_month(folder: SiteFolder, month: Month, by: By, note: Note = None) -> None:
    """Freeze a month's statement. Later changes are shown as pending adjustments."""
    from rimewatch.report._statements.statement import closing_words, compose
    from warehouse._books.intervals import last_day
    from warehouse._books.requests import month_of, request_closing
    from warehouse._reports.period_data import read_statement

    site = opened(folder)
    first = month_of(month)
    request_closing(site, first, by, note)
    _apply(site)
    contents = read_statement(site, first, last_day(first))
    say(f"{month} is closed. {compose(contents).headline}")
    for closing in contents["closings"]:
        say(closing_words(closing))
    remark(contents["cautions"], warning=True)


def reopen_month(
    folder: SiteFolder, month: Month, by: By, note: Note = None, yes: Yes = False
) -> None:
    """Let a closed month's pending adjustments take effect. Its statement is kept."""
    from warehouse._books.requests import month_of, request_closing
    from warehouse._reports.published import pending_kwh

    site = opened(folder)
    first = month_of(month)
    if (moved_kwh := pending_kwh(site, first)) is not None:
        _ask_first(f"That moves {month} by {moved_kwh / 1000:+,.1f} MWh. Reopen it?", yes)
    with _showing_the_change(site, f"{month} is open again."):
        request_closing(site, first, by, note, reopen=True)


def ui(
    folders: Annotated[list[Path], typer.Argument(metavar="SITE...", help="One or more sites.")],
    host: Annotated[
        str, typer.Option(help="Beyond loopback, set RIMEWATCH_UI_PASSWORD or set up sign-in.")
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
