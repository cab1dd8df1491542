"""Publish what the warehouse holds."""

from tasks.declare import writer_task
from warehouse import publish
from warehouse.runs import Run


@writer_task
def publish_reports(run: Run) -> None:
    if publish.is_current(run.warehouse):
        run.outcome.summary = "reports.duckdb is up to date"
        return
    publish.publish(run.warehouse)
    run.outcome.summary = "reports.duckdb published"
