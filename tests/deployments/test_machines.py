"""Four sites on a work pool: a server on PostgreSQL, and two workers, of which one dies.

With `-s` it prints the figures of docs/evidence.md.
"""

import os
import secrets
import signal
import socket
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import duckdb
import httpx
import psutil
import pytest
from machines import network_of
from made_up import (
    COMMAND,
    assert_same_figures,
    drop,
    eventually,
    figures,
    iced_turbine,
    new_site,
    rimewatch,
)
from sources.conftest import PASSWORD, postgres_port  # noqa: F401

from warehouse._db.lock import is_free

PREFECT = str(Path(COMMAND).with_name("prefect"))
#: So that nothing runs but what the test starts.
UNSCHEDULED = {"update": "", "nightly": "", "retrain": ""}
#: Prefect would by itself free a dead run's slot only after this time.
LEASE_S = 300


class Pool:
    """The server, and the workers that are started for it."""

    def __init__(self, folder, stack, api):
        self.folder = folder
        self.stack = stack
        self.api = api

    def start(self, name, command, **variables):
        home = self.folder / name
        home.mkdir()
        log = self.stack.enter_context((home / "log").open("w"))
        variables |= {"PREFECT_HOME": str(home), "TMPDIR": str(home)}
        process = self.stack.enter_context(
            psutil.Popen(command, cwd=home, env=os.environ | variables, stdout=log, stderr=log)
        )
        self.stack.callback(lambda: process.poll() is None and process.kill())
        return process

    def start_worker(self, name, machine):
        command = [PREFECT, "worker", "start", "--pool", "ice", "--name", name, "--limit", "1"]
        return self.start(name, machine.command(*command), PREFECT_WORKER_QUERY_SECONDS="3")

    def is_up(self):
        with suppress(httpx.TransportError):
            return self.api.get("/health").is_success

    def ask(self, path, **body):
        return self.api.post(path, json=body).raise_for_status().json()

    def deployment(self, flow, site):
        listed = self.ask("/deployments/filter", flows={"name": {"any_": [flow]}})
        (found,) = [one for one in listed if one["parameters"]["site"] == str(site.folder)]
        return found

    def slots_taken(self, flow, site):
        return self.deployment(flow, site)["global_concurrency_limit"]["active_slots"]

    def run(self, flow, site, **parameters):
        deployment = self.deployment(flow, site)["id"]
        return self.ask(f"/deployments/{deployment}/create_flow_run", parameters=parameters)["id"]

    def runs(self):
        return {run["id"]: run for run in self.ask("/flow_runs/filter")}

    def log(self, run):
        """With that of its steps."""
        steps = self.ask("/flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run]}})
        runs = [run, *(step["id"] for step in steps)]
        lines = self.ask("/logs/filter", logs={"flow_run_id": {"any_": runs}})
        return "\n".join(line["message"] for line in lines)


@pytest.fixture
def network():
    with network_of(2) as made:
        yield made


@pytest.fixture
def pool(request, network, tmp_path, monkeypatch):
    hub, _ = network
    database = f"postgresql+asyncpg://ops@127.0.0.1:{request.getfixturevalue('postgres_port')}"
    with socket.create_server((hub, 0)) as listener:
        port = listener.getsockname()[1]
    url = f"http://{hub}:{port}/api"
    password = secrets.token_hex()
    monkeypatch.setenv("PREFECT_API_URL", url)
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", f"ops:{password}")
    monkeypatch.delenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", raising=False)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "*")
    with ExitStack() as stack:
        api = stack.enter_context(httpx.Client(base_url=url, auth=("ops", password), timeout=60))
        pool = Pool(tmp_path, stack, api)
        pool.server = pool.start(
            "server",
            [PREFECT, "server", "start", "--host", hub, "--port", str(port), "--no-ui"],
            PREFECT_SERVER_DATABASE_CONNECTION_URL=f"{database}/postgres",
            PREFECT_SERVER_API_AUTH_STRING=f"ops:{password}",
            PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
            PGPASSWORD=PASSWORD,
        )
        eventually(pool.is_up)
        yield pool


def warehouse_bytes(site):
    return {path.name: path.read_bytes() for path in site.folder.glob("warehouse.duckdb*")}


def seconds_to(stamp, since):
    return (datetime.fromisoformat(stamp) - since).total_seconds()


@pytest.mark.long
def test_a_worker_finishes_the_work_of_one_that_dies(network, pool, tmp_path):
    _, (first, second) = network
    sites = [new_site(tmp_path / "shared" / name, schedules=UNSCHEDULED) for name in "nesw"]
    north, east, south, west = sites
    rows, lost_kwh = iced_turbine()
    for site in sites:
        drop(site, "a.csv", rows)
    rimewatch("deploy", *(site.folder for site in sites), "--pool", "ice")

    # A run is claimed as by a worker that dies before it has started it.
    claimed = pool.run("update", west)
    pool.ask(f"/flow_runs/{claimed}/set_state", state={"type": "PENDING"})
    assert pool.slots_taken("update", west) == 1

    # The first machine does one site, and stops dead while it writes the next.
    days = {"start": "2024-02-01", "end": "2024-02-09"}
    early = pool.run("backfill", east, **days)
    lost = pool.run("backfill", north, **days)
    workers = [pool.start_worker("first", first)]
    eventually((north.folder / "warehouse.duckdb.wal").exists)
    first.signal(signal.SIGSTOP)
    died = datetime.now(UTC)
    assert not is_free(north)
    as_left = warehouse_bytes(north)

    # The second wants the same site. It must not write while the first might wake.
    rival = pool.run("retrain", north)
    workers.append(pool.start_worker("second", second))
    eventually(lambda: time.sleep(1) or "Waiting for another run" in pool.log(rival))
    assert warehouse_bytes(north) == as_left
    killed = datetime.now(UTC)
    first.signal(signal.SIGKILL)
    later = pool.run("update", south)

    def is_over():
        time.sleep(3)
        runs = pool.runs().values()
        is_going = any(run["state_type"] in ("SCHEDULED", "PENDING", "RUNNING") for run in runs)
        return sum(bool(run["deployment_id"]) for run in runs) >= 7 and not is_going

    def successor(dead):
        assert runs[dead]["state_type"] == "CRASHED"
        (run,) = [
            key
            for key, run in runs.items()
            if run["deployment_id"] == runs[dead]["deployment_id"] and key != dead
        ]
        assert runs[run]["parameters"] == runs[dead]["parameters"]
        return run

    eventually(is_over, 400)
    runs = pool.runs()
    again = successor(lost)
    assert seconds_to(runs[again]["created"], died) < LEASE_S / 2
    assert pool.slots_taken("backfill", north) == pool.slots_taken("update", west) == 0
    expected = {"first": [early], "second": [rival, later, again, successor(claimed)]}
    for worker, done in expected.items():
        for run in done:
            assert runs[run]["state_type"] == "COMPLETED", pool.log(run)
            assert f"Worker '{worker}' submitting" in pool.log(run)
    assert_same_figures(figures(north), figures(east))
    assert_same_figures(figures(west), figures(south))
    for site in sites:
        found_kwh = figures(site)["icing_loss_monthly"]["loss_kwh"].sum()
        assert found_kwh == pytest.approx(lost_kwh, rel=0.05)

    # By the warehouse's own record, one step ended before the next began.
    with duckdb.connect(north.warehouse_path, read_only=True) as warehouse:
        # The dead run has a row only if it got as far as to save one.
        query = "FROM runs WHERE outcome != 'interrupted' ORDER BY run_id"
        steps = list(warehouse.sql(query).df().itertuples())
    assert steps[0].step == "train" and steps[0].started_utc > killed.replace(tzinfo=None)
    assert all(one.finished_utc <= next_one.started_utc for one, next_one in pairwise(steps))

    print(f"\nMarked as crashed after {seconds_to(runs[lost]['end_time'], died):.0f} s.")
    print(f"Running again after {seconds_to(runs[again]['start_time'], died):.0f} s.")
    for name, process in {"server": pool.server, "second worker": workers[1]}.items():
        user, system, *of_runs = process.cpu_times()[:4]
        print(f"CPU of the {name}: {user + system:.1f} s, and of its runs {sum(of_runs):.1f} s.")
