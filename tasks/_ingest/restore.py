"""Bring a warehouse that was put back, or made anew, up to the site's journal."""

from tasks._ingest.withdraw import take_file_out
from warehouse._books import replay
from warehouse._books.upgrade import complete_books
from warehouse._db import journal
from warehouse._db.runs import Run
from warehouse._inbox import files, withdrawing


def catch_up_with_journal(run: Run) -> None:
    """The next run reads the files that the warehouse lacks, and scores them."""
    warehouse = run.warehouse
    if (warehouse.state.journal_bytes or 0) >= journal.length(run.site):
        run.outcome.summary = "the warehouse is sound, and has all that the journal has"
        return
    complete_books(warehouse)
    rows = replay.latest_rows(run)
    replay.keep_earlier_reports(run, rows)
    for file_id, why in replay.later_withdrawals(run, rows["files"]).items():
        take_file_out(run, withdrawing.find(run, str(file_id), (files.LOADED,)), why)
    counts = replay.replay(run, rows)
    warehouse.commit()
    added = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    run.outcome.summary = f"from the journal: {added}"
