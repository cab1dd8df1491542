import asyncio
import os
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import psutil
import pytest

from flows._server.server import prefect_server, start_server
from flows._server.server_process import finish_recording
from rimewatch.errors import RimewatchError

PROGRAM = """
import sys
from pathlib import Path
from flows.server import prefect_server

for tasks in map(int, sys.argv[2:]):
    with prefect_server(Path(sys.argv[1])) as url:
        from prefect import flow, get_run_logger, task

        @task
        def double(number):
            get_run_logger().info("doubling")
            return 2 * number

        @flow
        def total():
            return sum(double(number) for number in range(tasks))

        print(total(), url, flush=True)
        sys.stdin.read()
"""


@pytest.fixture
def state(tmp_path):
    return tmp_path / "Pyhä 100%25 ?a#b $x" / ".prefect"


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@pytest.fixture
def launch(tmp_path, state, closed_port):
    """Run PROGRAM as a user would: own home, a dead proxy, and a `flows` folder in the way."""
    for folder in ("home", "flows"):
        (tmp_path / folder).mkdir()
    (tmp_path / "flows" / "__init__.py").write_text("raise SystemExit('the wrong flows')")
    ours = ("PREFECT_", "NO_PROXY", "DO_NOT_TRACK")
    env = {name: value for name, value in os.environ.items() if not name.upper().startswith(ours)}
    proxies = ("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY")
    env |= dict.fromkeys(proxies, f"http://127.0.0.1:{closed_port}")
    env["HOME"] = str(tmp_path / "home")
    started = []

    def start(*tasks):
        command = [sys.executable, "-P", "-c", PROGRAM, str(state), *map(str, tasks)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, cwd=tmp_path, env=env, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def finish(process):
    out, errors = process.communicate(timeout=300)
    assert (process.returncode, errors) == (0, "")
    return [line.split() for line in out.splitlines()]


def sql(state, statement):
    with closing(sqlite3.connect(state / "prefect.db")) as database, database:
        return database.execute(statement).fetchall()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def kill_and_see_the_server_die(process):
    (server,) = psutil.Process(process.pid).children()
    process.kill()
    process.wait()

    def gone():
        try:
            return server.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(gone)


def test_importing_the_module_does_not_import_prefect():
    code = "import sys, flows.server; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_state_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(RimewatchError, match="taken"), prefect_server(tmp_path / "taken"):
        pass


def test_a_port_in_use_is_named(state):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with (
            pytest.raises(RimewatchError, match=f"cannot listen on 127.0.0.1 port {port}"),
            start_server(state, port=port),
        ):
            pass


@pytest.mark.slow
def test_an_unreachable_api_url_is_named_without_its_password(state, closed_port, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://me:secret@127.0.0.1:{closed_port}/api")
    before = dict(os.environ)
    message = f"PREFECT_API_URL.*{closed_port}.*unreachable"
    with pytest.raises(RimewatchError, match=message) as caught, prefect_server(state):
        pass
    assert "secret" not in str(caught.value)
    assert dict(os.environ) == before


@pytest.mark.slow
def test_a_configured_server_is_used_in_silence(prefect_api, state, capfd):
    from prefect import flow, runtime

    @flow
    def own_id():
        return runtime.flow_run.id

    with prefect_server(state) as url:
        run = own_id()
    assert url == prefect_api
    assert httpx.get(f"{url}/flow_runs/{run}").json()["state_type"] == "COMPLETED"
    assert not (state / "prefect.db").exists()
    assert capfd.readouterr() == ("", "")


@pytest.mark.long
def test_rival_processes_and_a_second_entry_are_silent_and_all_recorded(launch, state, tmp_path):
    twice, rival = launch(3, 300), launch(4)
    rival.stdin.close()
    rival.stdin = None
    assert [total for total, _ in finish(twice)] == ["6", str(299 * 300)]
    assert [total for total, _ in finish(rival)] == ["12"]
    assert sql(state, "SELECT state_type FROM flow_run") == [("COMPLETED",)] * 3
    assert sql(state, "SELECT state_type FROM task_run") == [("COMPLETED",)] * 307
    assert sql(state, "SELECT count(*) FROM log WHERE message = 'doubling'") == [(307,)]
    assert "Traceback" not in (state / "server.log").read_text()
    assert list((tmp_path / "home").iterdir()) == []


@pytest.mark.slow
@pytest.mark.long
def test_the_server_dies_with_its_parent_and_the_next_one_starts(launch, state):
    migrating = launch(1)
    journal = state / "prefect.db-wal"
    wait_for(lambda: journal.exists() and journal.stat().st_size > 100_000)
    kill_and_see_the_server_die(migrating)
    assert not (state / "prefect.db.version").exists()

    running = launch(2)
    assert running.stdout.readline().startswith("2 ")
    kill_and_see_the_server_die(running)

    assert finish(launch(3))[0][0] == "6"
    assert sql(state, "SELECT count(*) FROM flow_run") == [(2,)]


@pytest.mark.long
def test_a_database_from_a_later_prefect_is_replaced(launch, state):
    state.mkdir(parents=True)
    sql(state, "CREATE TABLE alembic_version AS SELECT 'unknown' AS version_num")
    (state / "prefect.db.version").write_text("99.0")
    assert finish(launch(3))[0][0] == "6"


@pytest.mark.long
def test_a_published_server_is_shared_and_has_its_ui(launch, state):
    state.mkdir(parents=True)
    (state / "prefect.db").write_text("damaged" * 100)
    (state / "prefect.db.version").write_text("3.9.0")
    with start_server(state, ui=True, scheduler=True, publish=True) as url:
        assert finish(launch(3)) == [["6", url]]
        with httpx.Client(trust_env=False, follow_redirects=True) as client:
            page = client.get(url.removesuffix("api"), headers={"Accept": "text/html"})
            settings = client.get(f"{url}/admin/settings").json()["server"]
        assert "<html" in page.text
        assert settings["services"]["scheduler"]["enabled"] is True
        assert settings["analytics_enabled"] is False
        with pytest.raises(RimewatchError, match="already runs"), start_server(state):
            pass
    assert not (state / "server.url").exists()


def test_the_active_profile_names_the_server(prefect_api, tmp_path, monkeypatch):
    profiles = tmp_path / "profiles.toml"
    profiles.write_text(f'active = "ours"\n[profiles.ours]\nPREFECT_API_URL = "{prefect_api}"\n')
    monkeypatch.setenv("PREFECT_PROFILES_PATH", str(profiles))
    monkeypatch.delenv("PREFECT_API_URL")
    with prefect_server(tmp_path / "state") as url:
        assert url == prefect_api


@pytest.mark.long
def test_a_short_lived_server_forgets_runs_after_two_weeks(tmp_path):
    with start_server(tmp_path) as url:
        flow = httpx.post(f"{url}/flows/", json={"name": "f"}).json()["id"]
        for name, days in (("old", 15), ("new", 13)):
            run = {"flow_id": flow, "name": name, "state": {"type": "COMPLETED"}}
            made = httpx.post(f"{url}/flow_runs/", json=run).json()
            line = {"name": "f", "level": 20, "message": name, "timestamp": made["created"]}
            httpx.post(f"{url}/logs/", json=[line | {"flow_run_id": made["id"]}]).raise_for_status()
            ended = f"datetime('now', '-{days} days')"
            sql(tmp_path, f"UPDATE flow_run SET end_time = {ended} WHERE name = '{name}'")
    (tmp_path / "prefect.db.pruned").unlink()
    with start_server(tmp_path) as url:
        assert [run["name"] for run in httpx.post(f"{url}/flow_runs/filter").json()] == ["new"]
    assert sql(tmp_path, "SELECT message FROM log") == [("new",)]


@pytest.mark.slow
def test_other_threads_see_the_server_only_within_the_block(prefect_api, state, monkeypatch):
    """Fails when Prefect keeps its global settings elsewhere."""
    from prefect.settings import get_current_settings

    def seen_by_a_thread():
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(get_current_settings).result().api.url

    before = seen_by_a_thread()
    other_spelling = prefect_api.replace("127.0.0.1", "localhost")
    monkeypatch.setenv("PREFECT_API_URL", other_spelling)
    with prefect_server(state):
        assert seen_by_a_thread() == other_spelling != before
    assert seen_by_a_thread() == before


@pytest.mark.slow
def test_a_stopping_server_waits_for_its_queued_events(prefect_api):
    """Fails when Prefect counts its messages otherwise."""
    from prefect.server.utilities.messaging import create_consumer, create_publisher

    handled = []

    async def handle(message):
        await asyncio.sleep(0.01)
        handled.append(message)

    async def publish_and_stop():
        consumer = create_consumer("events")
        consuming = asyncio.create_task(consumer.run(handle))
        async with create_publisher("events") as publisher:
            for _ in range(50):
                await publisher.publish_data(b"", {})
        await finish_recording()
        consuming.cancel()
        await consumer.cleanup()

    asyncio.run(publish_and_stop())
    assert len(handled) == 50
