"""The five steps, and the nightly flow over them. Each takes the site's folder."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect import flow
from prefect.runtime import flow_run

from flows.fan_out import fan_out
from rimewatch.site import Site
from tasks.ingest import describe, find_files, load_scada, load_weather
from tasks.ingest_logs import load_logs
from tasks.refresh import Refresh
from tasks.report import publish_reports
from tasks.score import Score
from tasks.train import Train
from warehouse.runs import Outcome, Run, running


@contextmanager
def _running(site: str, step: str) -> Iterator[Run]:
    with running(Site.open(site), step, flow_run.id) as run:
        yield run


@flow(persist_result=False)
def ingest(site: str) -> Outcome:
    """Load the inbox's new files through the Great Expectations gate."""
    with _running(site, "ingest") as run:
        arrivals = find_files(run)
        if arrivals.due:
            load_weather(run, arrivals)
            load_scada(run, arrivals)
            load_logs(run, arrivals)
        run.outcome.summary = describe(arrivals)
    return run.outcome


@flow(persist_result=False)
def refresh(site: str) -> Outcome:
    """Rebuild the warm-weather reference bins."""
    with _running(site, "refresh") as run:
        step = Refresh(run)
        for seeded in (False, True):
            step.plan(seeded)
            fan_out(step)
        step.finish()
    return run.outcome


@flow(persist_result=False)
def train(site: str, only_due: bool = False) -> Outcome:
    """Train the detectors on the warm data."""
    with _running(site, "train") as run:
        step = Train(run, only_due)
        fan_out(step)
        step.finish()
    return run.outcome


@flow(persist_result=False)
def score(site: str) -> Outcome:
    """Find alarms, events and losses in the data that is new or has changed."""
    with _running(site, "score") as run:
        step = Score(run)
        fan_out(step)
        step.finish()
    return run.outcome


@flow(persist_result=False)
def report(site: str) -> Outcome:
    """Publish reports.duckdb."""
    with _running(site, "report") as run:
        publish_reports(run)
    return run.outcome


@flow(persist_result=False)
def nightly(site: str) -> list[Outcome]:
    """A night's work."""
    return [ingest(site), refresh(site), train(site, only_due=True), score(site), report(site)]
