"""The steps, and the scheduled flows over them. Each takes the site's folder."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock
from prefect import flow
from prefect.runtime import flow_run

from flows._runs.artifacts import conclude, first_name, name_run
from flows._runs.memory import old_objects_frozen
from flows._runs.watching import failures_reported, report_run
from flows._workers.fan_out import fan_out
from flows._workers.pool import shared_processes
from flows._workers.workers import end_workers_after, workers_for
from rimewatch._sources.pulling import Pulled
from rimewatch.alarms._messages.delivery import deliver_threads
from rimewatch.site import Site
from rimewatch.site._upkeep.login import login
from rimewatch.site._upkeep.rest import inputs_state
from tasks._deliver.day_ahead import issue_day_ahead
from tasks._deliver.notify import collect_messages, record_delivery
from tasks._deliver.report import compare_heating, publish_reports, publish_to_postgres, write_pages
from tasks._deliver.watch import watch_clocks, watch_silence
from tasks._engine.step import TurbineStep
from tasks._icing.decisions import apply_queued, publish_and_dequeue
from tasks._icing.refresh import Refresh
from tasks._icing.score import Score
from tasks._icing.train import Train
from tasks._ingest.ingest import Arrivals, describe, find_files, load_scada, load_weather
from tasks._ingest.ingest_logs import load_forecasts, load_logs, load_prices
from tasks._ingest.ingest_recordings import load_recordings
from tasks._ingest.scada_reading import work_days
from tasks._ingest.sources import drop_earlier_editions, pull
from tasks._ingest.withdraw import restore_file, withdraw_file
from tasks._methods.flaps import ScoreFlaps, TrainFlaps
from tasks._methods.outlook import IssueOutlook
from tasks._methods.tiger_score import ScoreTiger
from tasks._methods.tiger_train import TrainTiger
from tasks._methods.vibration import ScoreVibration, TrainVibration
from warehouse._books.replay import restate_since_restore
from warehouse._db.reading import check_warehouse
from warehouse._db.runs import Outcome, Run, failures, running
from warehouse._db.store import kept_open
from warehouse._inputs.blade_ice import note_blade_ice
from warehouse._results.resting import note_if_at_rest


@contextmanager
def step(site: str, name: str) -> Iterator[Run]:
    """Hold the site's warehouse for one step of the current flow run."""
    with running(Site.open(site), name, flow_run.id) as run:
        yield run
    if flow_run.flow_name == name:
        name_run(site, [run.outcome])


def _work_off(work: TurbineStep) -> None:
    fan_out(work)
    work.finish()


def _load_inbox(run: Run) -> None:
    arrivals = find_files(run)
    if arrivals.due:
        load_weather(run, arrivals)
        _load_scada(run, arrivals)
        load_logs(run, arrivals)
        load_forecasts(run, arrivals)
        load_prices(run, arrivals)
        load_recordings(run, arrivals)
        drop_earlier_editions(run, arrivals)
    run.outcome.summary = describe(arrivals)


def _load_scada(run: Run, arrivals: Arrivals) -> None:
    if due := arrivals.of("scada"):
        days = work_days(due)
        with (
            workers_for(run.settings.workers, days, run.warehouse) as workers,
            old_objects_frozen(),
        ):
            if workers.is_this_process:
                load_scada(run, arrivals)
            else:
                # Not as a task, because it submits tasks of its own.
                load_scada.fn(run, arrivals, workers)
        end_workers_after(work_days(due))


@flow(persist_result=False, flow_run_name=first_name)
def ingest(site: str, thorough: bool = False) -> Outcome:
    """Pull the sources, and load the inbox's new files through the Great Expectations gate.

    With ``thorough``, the databases' past is checked for late and corrected rows.
    """
    pulled = pull(site, thorough) if Site.open(site).settings.sources else Pulled()
    with step(site, "ingest") as run:
        run.outcome.notes += pulled.notes
        run.outcome.failed |= pulled.failed
        _load_inbox(run)
    return run.outcome


@flow(persist_result=False, flow_run_name=first_name)
def refresh(site: str, only_missing: bool = False) -> Outcome:
    """Rebuild the warm-weather reference bins."""
    with step(site, "refresh") as run:
        work = Refresh(run, only_missing)
        for seeded in (False, True):
            work.plan(seeded)
            fan_out(work)
        work.finish()
    return run.outcome


@flow(persist_result=False, flow_run_name=first_name)
def train(site: str, only_due: bool = False, only_missing: bool = False) -> Outcome:
    """Train the detectors and blade models on warm data, and TIGER and flap models on labels."""
    with step(site, "train") as run:
        _work_off(Train(run, only_due, only_missing))
        if not only_missing:
            _work_off(TrainTiger(run, only_due))
        _work_off(TrainVibration(run, only_missing))
        _work_off(TrainFlaps(run, only_missing, only_due))
    return run.outcome


@flow(persist_result=False, flow_run_name=first_name)
def score(site: str, may_train: bool = False) -> Outcome:
    """Find alarms, events and losses in the data that is new or has changed.

    With ``may_train``, TIGER learns from the first events of a site that has no labels.
    """
    with step(site, "score") as run:
        _work_off(ScoreVibration(run))
        note_blade_ice(run)
        if applied := apply_queued(run, fan_out):
            publish_and_dequeue(run, applied)
        _work_off(Score(run))
        restate_since_restore(run)
        if may_train and (training := TrainTiger(run, only_due=True)).queue:
            _work_off(training)
        _work_off(ScoreTiger(run))
        _work_off(IssueOutlook(run))
        _work_off(ScoreFlaps(run))
        watch_silence(run)
        watch_clocks(run)
    return run.outcome


@flow(persist_result=False, flow_run_name=first_name)
def report(site: str, pages: bool = True) -> Outcome:
    """Publish reports.duckdb, and write the HTML pages."""
    with step(site, "report") as run:
        publish_reports(run)
        if pages:
            write_pages(run)
            compare_heating(run)
    if run.settings.publish.url:
        publish_to_postgres(site, run.outcome)
    return run.outcome


@flow(persist_result=False, flow_run_name=first_name)
def notify(site: str) -> Outcome:
    """Send what is in the outbox. The warehouse is free for others while the messages are out."""
    with FileLock(Site.open(site).folder / ".notify.lock"):
        with step(site, "notify") as run:
            threads = collect_messages(run)
        if threads:
            results = deliver_threads(threads)
            with step(site, "notify") as run:
                record_delivery(run, threads, results)
    return run.outcome


def _has_channels(site: str) -> bool:
    return bool(Site.open(site).settings.notifications.channels)


def _catch_up(site: str) -> list[Outcome]:
    """The steps' tasks within the current flow run: a run for each would cost more than they do.

    Messages go first: an alarm must not wait for the reports, which then show its delivery.
    """
    with shared_processes(), kept_open():
        outcomes = [ingest.fn(site), refresh.fn(site, only_missing=True)]
        outcomes += [train.fn(site, only_due=True, only_missing=True), score.fn(site)]
        if not _has_channels(site):
            return [*outcomes, report.fn(site, pages=False)]
    return [*outcomes, notify.fn(site), report.fn(site, pages=False)]


def _watched(site: str, name: str, work: Callable[[], list[Outcome]]) -> list[Outcome]:
    """Do a flow's work, and tell the channels and the heartbeat how it went."""
    with failures_reported(site, name) as opened:
        inputs = inputs_state(opened)
        try:
            outcomes = work()
        finally:
            # Also after a failure: the file then says how old its figures are.
            notes, warnings = issue_day_ahead(opened)
    outcomes[-1].notes += notes
    outcomes[-1].warnings += warnings
    outcomes[-1].warnings += report_run(opened, name, failures(outcomes))
    if name != "retrain":
        note_if_at_rest(opened, inputs, outcomes)
    return conclude(site, outcomes)


@flow(persist_result=False, flow_run_name=first_name)
def update(site: str) -> list[Outcome]:
    """Bring alarms and losses up to date. Only a turbine that has no reference or model gets
    one."""
    return _watched(site, "update", lambda: _catch_up(site))


@flow(persist_result=False, flow_run_name=first_name)
def nightly(site: str) -> list[Outcome]:
    """A night's work: an update with fresh references, and fresh models where they are overdue."""

    def work() -> list[Outcome]:
        check_warehouse(Site.open(site))
        with shared_processes():
            outcomes = [ingest(site, thorough=True), refresh(site), train(site, only_due=True)]
            outcomes.append(score(site, may_train=True))
        if _has_channels(site):
            outcomes.append(notify(site))
        return [*outcomes, report(site)]

    return _watched(site, "nightly", work)


@flow(persist_result=False, flow_run_name=first_name)
def retrain(site: str) -> list[Outcome]:
    """Retrain every model that has new data."""
    return _watched(site, "retrain", lambda: [train(site), report(site)])


@flow(persist_result=False, flow_run_name=first_name)
def withdraw(
    site: str, file: str, note: str | None = None, by: str | None = None, undo: bool = False
) -> list[Outcome]:
    """Take an inbox file's rows out again, and restate the figures.

    Args:
        site: The site's folder.
        file: Its path under the inbox, or its `file_id`.
        note: Why, for the `restatements` table.
        by: Default: your login.
        undo: Read a withdrawn file again.
    """
    with step(site, "withdraw") as run:
        if undo:
            restore_file(run, file)
        else:
            withdraw_file(run, file, by or login(), note)
    return [run.outcome, *_watched(site, "update", lambda: _catch_up(site))]
