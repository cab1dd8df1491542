"""Work a site's steps by hand, as an outside flow would, and print the facts of what they return.

site_calls icing SITE      makes the site from the working directory's files
site_calls further SITE    TIGER, vibration and flaps, on a site with models and new files
"""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
from shapes import Calls
from webhook import accepting_webhook

from flows import steps
from flows.workers import task_runner
from rimewatch.new_site import create_site
from rimewatch.settings import parse_settings
from rimewatch.site import Site
from tasks.flaps import ScoreFlaps, TrainFlaps
from tasks.notify import deliver
from tasks.refresh import Refresh
from tasks.score import Score
from tasks.tiger_score import ScoreTiger
from tasks.tiger_train import TrainTiger
from tasks.train import Train
from tasks.vibration import ScoreVibration, TrainVibration
from warehouse.measurements import Neighbours
from warehouse.runs import running

SETTINGS = {
    "defaults": {"rated_kw": 2000},
    "schedules": {"settle_seconds": 0},
    "notifications": {"channels": ["ops"], "max_age_hours": 24 * 366},
}
INBOXES = {
    "scada": "scada.csv",
    "weather": "weather.csv",
    "events": "log.csv",
    "forecasts": "forecast.csv",
}


def compute_next(call, step):
    name = type(step).__name__
    job = call.note(f"{name}.load()", step.load(step.queue.popleft()))
    return job, call.note(f"{name}.load().compute()", job.compute())


def work_off(call, step):
    assert step.queue, f"{type(step).__name__} has nothing to do"
    while step.queue:
        step.save(*compute_next(call, step))
    step.finish()


def read_inputs(call, warehouse, start, end):
    call("warehouse.changes:spans", warehouse)
    records = call("warehouse.measurements:read_records", warehouse, "A", start, end)
    call("warehouse.measurements:stored_around", warehouse, [records.scada.assign(turbine_id="A")])
    call.note("Neighbours.between()", Neighbours(warehouse).between(["A"], start, end))
    call("warehouse.entries:read_entries", warehouse, "A", start, end)
    call("warehouse.forecasts:read_forecasts", warehouse, "A", start, end)
    call.note("Warehouse.frame()", warehouse.frame("SELECT timestamp, power_kw FROM scada"))


def read_results(call, warehouse, start, end):
    stored = call("warehouse.results:stored_intervals", warehouse, "A", start, end)
    for model, loader in {"reference": "load_references", "path": "load_detectors"}.items():
        in_use = call("warehouse.versions:active", warehouse, model)["A"]
        call(f"warehouse.versions:{loader}", warehouse, [in_use.version])
    call("warehouse.versions:of_the_time", warehouse, "A", "path", pd.Index(stored["timestamp"]))
    call("warehouse.publish:publish", warehouse)
    call("warehouse.report_data:report_data", warehouse)


def send(call, run):
    """The turbine's alarms must arrive, or an adapter that did nothing would pass."""
    with accepting_webhook() as received:
        call.note("deliver()", deliver(run))
    assert received, "deliver() sent nothing"
    call.note("deliver() sends", received)


def start_runner(call, site):
    with task_runner(site.settings.workers, 1) as given:
        runner, width = given
        call.note("task_runner()", (runner, width))


def icing(call, folder):
    site = create_site(folder, parse_settings(SETTINGS, "test"), {})
    for inbox, name in INBOXES.items():
        shutil.copy(name, site.inbox(inbox))
    call("flows.steps:ingest", str(folder))
    with running(site, "score") as run:
        refresh = Refresh(run)
        refresh.plan(seeded=False)
        work_off(call, refresh)
        work_off(call, Train(run, only_due=False))
        work_off(call, Score(run))
        end = pd.Timestamp.now("UTC")
        start = end - pd.Timedelta(days=366)
        read_inputs(call, run.warehouse, start, end)
        read_results(call, run.warehouse, start, end)
        send(call, run)
    call("warehouse.status:last_runs", site)
    start_runner(call, site)


def further(call, folder):
    site = Site.open(folder)
    steps.ingest(str(folder))
    with running(site, "score") as run:
        for kind in (ScoreTiger, ScoreVibration, ScoreFlaps):
            work_off(call, kind(run))
    # Other settings make the models due again. Their training is not saved.
    path = folder / "site.toml"
    text = path.read_text(encoding="utf-8")
    text = text.replace("trees = 50", "trees = 51").replace('"primary"', '"degraded"')
    path.write_text(text, encoding="utf-8")
    with running(Site.open(folder), "train") as run:
        for kind in (TrainTiger, TrainVibration, TrainFlaps):
            compute_next(call, kind(run, False))


if __name__ == "__main__":
    calls = Calls()
    {"icing": icing, "further": further}[sys.argv[1]](calls, Path(sys.argv[2]).resolve())
    print(json.dumps(sorted(calls.facts)))
