import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from multiprocessing.connection import Connection

import httpx
import pandas as pd
import psutil
import pytest
from made_up import assert_same_figures, drop, figures, iced_turbine, new_site, table

from flows import MAY_SPAWN
from flows._workers.workers import workers_for
from rimewatch.errors import RimewatchError
from rimewatch.settings.operation import WorkerSettings
from tasks._engine.job import Job
from tasks._engine.processes import Processes

pytestmark = pytest.mark.slow


class Call(Job):
    def __init__(self, function, *arguments):
        self.function = function
        self.arguments = arguments

    def compute(self):
        return self.function(*self.arguments)


def test_a_worker_outlives_an_error_and_is_replaced_when_it_dies():
    with closing(Processes()) as processes:
        processes.start(["json"])
        first, printed = processes.compute([Call(os.getpid), Call(print, "not an answer")])
        assert first != os.getpid() and printed is None
        with pytest.raises(ValueError, match="invalid literal"):
            processes.compute([Call(int, "ice")])
        assert processes.compute([Call(os.getpid)]) == [first]
        with pytest.raises(RimewatchError, match="died"):
            processes.compute([Call(os._exit, 1)])
        (second,) = processes.compute([Call(os.getpid)])
        assert second != first
    with pytest.raises(ProcessLookupError):
        os.kill(second, 0)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_worker_that_dies_costs_only_its_own_task():
    with closing(Processes()) as processes, ThreadPoolExecutor(1) as thread:
        other = thread.submit(processes.compute, [Call(time.sleep, 2), Call(os.getpid)])
        wait_for(lambda: len(processes))
        with pytest.raises(RimewatchError, match="died"):
            processes.compute([Call(os._exit, 1)])
        _, idle = other.result()
        os.kill(idle, signal.SIGKILL)
        wait_for(lambda: not psutil.pid_exists(idle))
        assert processes.compute([Call(abs, -1)]) == [1]


def test_a_worker_that_dies_in_the_middle_of_its_answer_is_reported():
    """Fails, or hangs, when loky holds its pipe for answers otherwise."""

    def die_halfway(connection, message):
        os.write(connection.fileno(), message[: len(message) // 2])
        os._exit(1)

    with closing(Processes()) as processes, pytest.raises(RimewatchError, match="died"):
        processes.compute([Call(setattr, Connection, "_send", die_halfway)])


def test_an_error_that_cannot_be_rebuilt_keeps_its_words():
    class Fussy(Exception):
        def __init__(self, what, where):
            super().__init__(f"{what} on {where}")

    def fail():
        raise Fussy("ice", "T1")

    with closing(Processes()) as processes, pytest.raises(RuntimeError, match="Fussy: ice on T1"):
        processes.compute([Call(fail)])


SCRIPT = """
import os, sys
from tasks._engine.job import Job
from tasks._engine.processes import Processes

class Introduce(Job):
    def compute(self):
        print("not for standard output", flush=True)
        is_light = "prefect" not in sys.modules
        return os.getpid(), is_light, os.getsid(0) == os.getpid(), os.environ["OMP_NUM_THREADS"]

print("started", flush=True)
processes = Processes()
print(*processes.compute([Introduce()])[0], flush=True)
sys.stdin.read()
"""


def test_a_worker_is_light_leaves_the_script_alone_and_dies_with_it(tmp_path, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], text=True, **pipes) as script:
        assert script.stdout.readline() == "started\n"
        pid, *said = script.stdout.readline().split()
        script.kill()
        wait_for(lambda: is_gone(int(pid)))
        assert said == ["True", "True", "1"]
        assert "started" not in script.stderr.read()


def test_a_workers_traceback_reaches_the_log(prefect_api, monkeypatch):
    from prefect import flow, runtime

    monkeypatch.setenv(MAY_SPAWN, "1")

    def divide_the_ice():
        return 1 / 0

    @flow
    def failing():
        with workers_for(WorkerSettings(processes=2), 1e6) as workers:
            assert not workers.is_this_process
            with pytest.raises(ZeroDivisionError):
                workers.submit([Call(divide_the_ice)], "divide").results()
        return {"logs": {"flow_run_id": {"any_": [runtime.flow_run.id]}}}

    query = failing()
    wait_for(
        lambda: "in divide_the_ice" in httpx.post(f"{prefect_api}/logs/filter", json=query).text
    )


def drop_awkward_files(site):
    """Each depends on one before it: for its turbine's spelling, a frozen wind, or a correction."""
    one, two = (iced_turbine(turbine_id=name, seed=n)[0] for n, name in enumerate(["T1", "T2"]))
    one.loc[one.index[2990:3020], "wind_speed_ms"] = 7.0
    drop(site, "a.csv", one[:3000])
    drop(site, "b.csv", one[3000:].assign(turbine_id="t1"))
    drop(site, "c.csv", two)
    drop(site, "d.csv", two[:50].assign(power_kw=lambda rows: rows["power_kw"] / 2))
    drop(site, "e.csv", two.drop(columns="power_kw").assign(turbine_id="T3"))
    (site.inbox("scada") / "f.csv").write_bytes(b"")
    for place, path in enumerate(sorted(site.inbox("scada").iterdir())):
        os.utime(path, (1e9 + place,) * 2)


def test_workers_load_and_score_as_one_process_does(tmp_path, steps, monkeypatch):
    # Every file is a task and a batch of its own.
    monkeypatch.setattr("tasks._ingest.scada_reading._TASK_BYTES", 1)
    monkeypatch.setattr("tasks._ingest.ingest._BATCH_ROWS", 1)
    monkeypatch.setattr("flows._workers.workers._DAYS_FOR_PROCESSES", 0)
    monkeypatch.setenv(MAY_SPAWN, "1")
    sent = []
    compute = Processes.compute
    monkeypatch.setattr(
        Processes, "compute", lambda self, jobs: sent.extend(jobs) or compute(self, jobs)
    )
    alone, spread = (new_site(tmp_path / str(n), workers={"processes": n}) for n in (1, 2))
    for site in (alone, spread):
        assert not sent
        drop_awkward_files(site)
        steps.update(str(site.folder))
    assert {"ReadingJob", "GateJob", "ScoringJob"} <= {type(job).__name__ for job in sent}
    assert_same_figures(figures(alone), figures(spread))
    assert table(spread, "FROM turbines")["turbine_id"].tolist() == ["T1", "T2"]
    assert table(spread, "FROM quarantine WHERE reason LIKE 'frozen%'")["line"].min() < 12
    for query in (
        "SELECT file_name, file_status, rows, quarantined, reason FROM files ORDER BY ALL",
        "SELECT file_name, line, reason FROM quarantine ORDER BY ALL",
    ):
        pd.testing.assert_frame_equal(table(alone, query), table(spread, query))


def test_a_status_that_arrives_late_counts_for_the_months_that_were_remembered(tmp_path, steps):
    rows = iced_turbine()[0].drop(columns="status", errors="ignore")
    site = new_site(tmp_path)
    status = ["fault" if place == 5 else "ok" for place in range(len(rows))]
    marked = []
    for name, given in (("plain.csv", rows), ("status.csv", rows.assign(status=status))):
        drop(site, name, given)
        steps.ingest(str(site.folder))
        steps.update(str(site.folder))
        marked.append(table(site, "FROM turbines")["stops_marked"].item())
    assert marked == [False, True]
