"""Apply people's decisions at once. It queues on the write lock, and needs no Prefect server."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rimewatch.site import Site
from tasks._icing.decisions import (
    apply_queued,
    catch_up,
    in_this_process,
    publish_and_dequeue,
    review_effect,
)
from tasks._ingest.restore import catch_up_with_journal
from warehouse._books.requests import Draft
from warehouse._books.reviews import Effect
from warehouse._db.replacing import put_in_place
from warehouse._db.runs import RESTORE, Outcome, Run, running
from warehouse._db.store import Warehouse


def apply_decisions(site: Site) -> Outcome:
    """With nothing queued, it only renews reports that are out of date."""
    with running(site, "review") as run:
        _bring_up_to_date(run)
    return run.outcome


def restore_site(source: Path, folder: Path) -> Outcome:
    """From a backup, or in place. A run then brings the figures back."""
    with running(put_in_place(source, folder), RESTORE) as run:
        catch_up_with_journal(run)
    return run.outcome


def try_review(site: Site, draft: Draft) -> Effect:
    """After the decisions that wait, and without saving it."""
    with running(site, "review") as run:
        catch_up(run, in_this_process)
        _bring_up_to_date(run)
        return review_effect(run, draft)


@contextmanager
def books_at_rest(site: Site) -> Iterator[Warehouse]:
    """The warehouse, with reports that show just what it holds."""
    with running(site, "review") as run:
        _bring_up_to_date(run)
        yield run.warehouse


def _bring_up_to_date(run: Run) -> None:
    publish_and_dequeue(run, apply_queued(run, in_this_process))
