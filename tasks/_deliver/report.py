"""Publish what the warehouse holds."""

from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from tasks._engine.declare import writer_task
from warehouse._db.runs import Outcome, Run
from warehouse._heating.days import renew_days
from warehouse._reports import publish
from warehouse._reports.postgres import mirror_reports
from warehouse._reports.report_data import report_data


@writer_task
def publish_reports(run: Run) -> None:
    if publish.is_current(run.warehouse):
        run.outcome.summary = "reports.duckdb is up to date"
        return
    publish.publish(run.warehouse)
    run.outcome.summary = "reports.duckdb published"


@writer_task
def write_pages(run: Run) -> None:
    warehouse, folder = run.warehouse, run.site.reports_folder
    if (folder / "index.html").exists() and warehouse.state.pages_edition == publish.edition(
        warehouse
    ):
        return
    from rimewatch.report._html.pages import write_report

    run.outcome.summary += f"; open {write_report(report_data(warehouse), folder)}"
    warehouse.state.pages_edition = publish.edition(warehouse)
    warehouse.changed = True


@writer_task
def compare_heating(run: Run) -> None:
    """For the heating's page, which cannot wait for the warehouse."""
    renew_days(run.site, run.warehouse.execute)


def publish_to_postgres(folder: str, outcome: Outcome) -> None:
    """The warehouse is free for others meanwhile. After a failure, the next run publishes."""
    try:
        if changed := mirror_reports(Site.open(folder)):
            outcome.notes.append(f"{changed:,} rows were added or removed in PostgreSQL.")
    except RimewatchError as error:
        outcome.failed["the link to PostgreSQL"] = str(error)
