import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pandas as pd
import pytest
from made_up import assert_same_figures, drop, figures, iced_turbine, new_site, table

from rimewatch import progress

pytestmark = pytest.mark.slow
FARM = pd.concat(iced_turbine(turbine_id=f"T{n}", seed=n)[0] for n in range(6))


@pytest.fixture
def cluster(tmp_path, prefect_api):
    """A scheduler, and two worker processes that nobody restarts."""
    from distributed import Client, LocalCluster

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with LocalCluster(**options) as local, Client(local) as client, ExitStack() as stack:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads=1"]
        workers = [stack.enter_context(subprocess.Popen(command, cwd=tmp_path)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        client.wait_for_workers(2, timeout=120)
        yield client, workers


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::ResourceWarning")
def test_dask_gives_the_local_figures_even_when_a_worker_is_killed(tmp_path, steps, cluster):
    client, workers = cluster
    local = new_site(tmp_path / "local")
    fleet = new_site(tmp_path / "fleet", workers={"dask_scheduler": client.scheduler.address})
    busy = []

    def kill_once_both_have_a_task():
        deadline = time.monotonic() + 60
        while sum(busy) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
            busy[:] = [len(tasks) for tasks in client.processing().values()]
        workers[0].kill()
        workers[1].send_signal(signal.SIGCONT)

    killer = threading.Thread(target=kill_once_both_have_a_task)

    def kill_a_busy_worker(label, done, total):
        if label == "Training detectors" and done == 0:
            # Stopped, they cannot finish the tasks that they are about to get.
            for worker in workers:
                worker.send_signal(signal.SIGSTOP)
            killer.start()

    for site in (local, fleet):
        drop(site, "farm.csv", FARM)
    steps.nightly(str(local.folder))
    with progress.listening(kill_a_busy_worker):
        outcomes = steps.nightly(str(fleet.folder))
    assert len(busy) == 2 and sum(busy) == 2
    assert not any(outcome.failed for outcome in outcomes)
    assert_same_figures(figures(local), figures(fleet))


def test_one_failing_turbine_does_not_stop_the_rest(tmp_path, steps, monkeypatch):
    import duckdb

    # Both turbines in one task, as in a large fleet.
    monkeypatch.setattr("flows._workers.fan_out._TASKS_PER_WORKER", 1)
    site = new_site(tmp_path)
    drop(site, "farm.csv", FARM[FARM["turbine_id"] < "T2"])
    steps.ingest(str(site.folder))
    with duckdb.connect(site.warehouse_path) as damaged:
        damaged.execute("UPDATE scada SET interval_s = NULL WHERE turbine_id = 'T0'")
    outcomes = steps.nightly(str(site.folder))
    assert {name for outcome in outcomes for name in outcome.failed} == {"T0"}
    assert table(site, "FROM icing_events")["turbine_id"].tolist() == ["T1"]
    assert "T0 failed" in table(site, "FROM runs WHERE step = 'score'")["summary"].item()
