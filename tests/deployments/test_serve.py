import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path
from uuid import uuid4

import container
import httpx
import psutil
import pytest
import yaml
from filelock import FileLock
from made_up import (
    COMMAND,
    configure,
    drop,
    eventually,
    new_site,
    rimewatch,
    stopping_now,
    table,
)
from manual import blocks

from deployments.schedules import prefect_yaml
from rimewatch.errors import InputError
from rimewatch.settings import SiteSettings
from rimewatch.site import Site

EXAMPLE = Path(__file__).parents[2] / "deployments" / "prefect.yaml"
MANUAL = Path(__file__).parents[2] / "docs" / "service.md"


def test_the_example_is_what_the_command_prints():
    site = Site(Path("/srv/rimewatch/site"), SiteSettings())
    assert yaml.safe_load(EXAMPLE.read_text()) == yaml.safe_load(prefect_yaml(site, "rimewatch"))


def test_sites_whose_folders_share_a_name_have_deployments_of_their_own():
    sites = [Site(Path(f"/srv/{place}/site"), SiteSettings()) for place in ("north", "south")]
    names = {yaml.safe_load(prefect_yaml(site, "p"))["deployments"][0]["name"] for site in sites}
    assert len(names) == 2


@pytest.mark.parametrize("cron", ["0 */10 * * * *", "0 4 LW * *"])
def test_a_schedule_that_prefect_would_read_otherwise_is_refused(cron):
    site = Site(Path("/srv/site"), SiteSettings(schedules={"nightly": cron}))
    with pytest.raises(InputError, match=r"schedules\.nightly"):
        prefect_yaml(site, "p")


@pytest.mark.slow
def test_listening_beyond_loopback_needs_a_password(tmp_path):
    refused = rimewatch("serve", new_site(tmp_path).folder, "--host", "0.0.0.0", status=2)
    assert "PREFECT_SERVER_API_AUTH_STRING" in refused.stderr


@pytest.mark.slow
def test_with_no_sound_site_nothing_starts(tmp_path):
    refused = rimewatch("serve", tmp_path / "a", tmp_path / "b", "--port", "0", status=2)
    assert refused.stderr.count("is not a site") == 2


def as_in_the_container(volumes, given, own):
    """Its command, its health check and its environment, with our folders and free ports."""

    def outside(text):
        return str(volumes / text[1:]) if text in container.words("VOLUME") else text

    with socket.create_server(("127.0.0.1", 0)) as free:
        ports = {"RIMEWATCH_PORT": "0", "RIMEWATCH_UI_PORT": str(free.getsockname()[1])}
    image = {name: outside(value) for name, value in container.image_environment().items()}
    path = {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {
        "env": os.environ | image | own | container.compose_environment(given) | ports | path,
        "cwd": outside(container.instructions()["WORKDIR"]),
        "text": True,
    }
    command = [*container.words("ENTRYPOINT"), *map(outside, container.service()["command"])]
    return command, container.words("HEALTHCHECK"), options


def warm_process(service):
    children = psutil.Process(service.pid).children()
    (warm,) = [one for one in children if "deployments._warm.parent" in one.cmdline()]
    return warm


def started(api, name):
    """An update as Prefect's UI starts one. Gives its path in the API."""
    deployment = api.get(f"/api/deployments/name/update/{name}").json()["id"]
    path = f"/api/deployments/{deployment}/create_flow_run"
    request = {"idempotency_key": str(uuid4())}
    while (reply := api.post(path, json=request)).status_code == 503:
        time.sleep(0.5)
    return f"/api/flow_runs/{reply.raise_for_status().json()['id']}"


def reaches(api, run, state):
    eventually(lambda: api.get(run).json().get("state_type") == state, seconds=120)


def end_runs_that_hang(api, site, warm):
    """By cancelling, by a kill, and with the warm process. They hang on a lock of the site."""
    eventually(lambda: not warm.children())
    size = warm.memory_info().vms
    assert not [file for file in warm.open_files() if file.path.startswith(str(site.folder))]
    with FileLock(site.folder / ".notify.lock"):
        run = started(api, "farm")
        reaches(api, run, "RUNNING")
        second, other = started(api, "farm"), started(api, "broken")
        reaches(api, second, "CANCELLED")
        reaches(api, other, "COMPLETED")
        cancel = {"state": {"type": "CANCELLING"}}
        eventually(lambda: api.post(f"{run}/set_state", json=cancel).is_success)
        reaches(api, run, "CANCELLED")
        for is_warm_killed in (False, True):
            eventually(lambda: not warm.children())
            run = started(api, "farm")
            reaches(api, run, "RUNNING")
            (fork,) = warm.children()
            assert warm.memory_info().vms < size + 5e6
            (warm if is_warm_killed else fork).kill()
            reaches(api, run, "CRASHED")
    assert not fork.is_running() or fork.status() == "zombie"


@pytest.mark.slow
@pytest.mark.long
def test_the_containers_service_alarms_and_backfills_beside_sites_that_fail(tmp_path, webhook):
    sites = tmp_path / "sites"
    site = new_site(sites / "farm", schedules={"update": 3600}, notifications={"channels": ["ops"]})
    quiet = {"update": "", "nightly": "", "retrain": ""}
    broken, namesake, removed = (
        new_site(sites / name, schedules=quiet) for name in ("broken", "farm_", "removed")
    )
    (broken.folder / "site.toml").write_text("nonsense")
    (sites / "link").symlink_to(site.folder)
    given = {
        "PREFECT_SERVER_API_AUTH_STRING": "me:secret",
        "RIMEWATCH_UI_PASSWORD": "password",
        "RIMEWATCH_API_TOKENS": "token",
        "RIMEWATCH_ALLOW_HOST": "ice.example",
    }
    # As good as another user's, whose Prefect came first.
    (tmp_path / "runner_storage").touch()
    own = {"RIMEWATCH_NOTIFY_OPS": webhook.url, "TMPDIR": str(tmp_path)}
    command, probe, options = as_in_the_container(tmp_path, given, own)
    rows = stopping_now()[:-18]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as serving:
        try:
            url = next(
                match[1]
                for line in serving.stdout
                if (match := re.search(r" at (\S+)\. Stop", line))
            )
            warm = warm_process(serving)
            assert subprocess.run(probe, **options).returncode == 0
            assert (namesake.prefect_folder / "server.url").read_text() == f"{url}/api"
            shutil.rmtree(removed.folder)
            configure(broken, schedules=quiet | {"retrain": "0 0 1 1 *"})
            drop(site, "a.csv", rows)
            eventually(lambda: len(webhook.received) > 1)
            fault, alarm = webhook.received[:2]
            assert fault["site"] == "broken" and "not valid TOML" in fault["reason"]
            open_alarms = "FROM alarms WHERE cleared_utc IS NULL"
            eventually(lambda: site.reports_path.exists() and len(table(site, open_alarms)))
            assert table(site, open_alarms)["alarm_id"].item() == alarm["alarm_id"]

            pages = f"http://127.0.0.1:{options['env']['RIMEWATCH_UI_PORT']}"
            replies = [
                httpx.get(
                    f"{pages}/metrics",
                    timeout=60,
                    headers={"Host": host, "Authorization": "Bearer token"},
                )
                for host in ("rimewatch:4201", "ice.example", "other.example")
            ]
            assert [reply.status_code for reply in replies] == [200, 200, 400]
            up = dict(re.findall(r'site_up{site="(.*)"} (\d)', replies[0].text))
            assert up == {"broken": "1", "farm": "1", "farm-3": "1", "removed": "0"}
            named = set(re.findall(r"\brimewatch_\w+", MANUAL.read_text(encoding="utf-8")))
            assert named == set(re.findall(r"# TYPE (\w+)", replies[0].text))
            example = {}
            exec(*blocks("python", MANUAL.name), example)
            events = [one["event_id"] for one in example["all_events"](pages, "token", "farm")]
            assert events and set(events) == set(table(site, "FROM icing_events")["event_id"])

            with httpx.Client(base_url=url, auth=("me", "secret"), timeout=60) as api:
                assert "<html" in api.get("/").text
                assert api.post("/api/flows/count", auth=None).status_code == 401
                mended = api.get("/api/deployments/name/retrain/broken").json()
                assert mended["schedules"][0]["schedule"]["cron"] == "0 0 1 1 *"
                assert api.get("/api/deployments/name/update/farm_ (farm-3)").status_code == 200
                end_runs_that_hang(api, site, warm)
                backfill = api.get("/api/deployments/name/backfill/farm").json()
                assert (
                    backfill["parameter_openapi_schema"]["properties"]["start"]["format"] == "date"
                )
                days = {
                    "start": f"{rows['timestamp'].min():%F}",
                    "end": f"{rows['timestamp'].max():%F}",
                }
                request = {"parameters": days, "idempotency_key": "once"}

                def backfill_is_done():
                    # A busy server answers 503, which Prefect's own client would retry too.
                    run = api.post(
                        f"/api/deployments/{backfill['id']}/create_flow_run", json=request
                    )
                    return run.json().get("state_type") == "COMPLETED"

                eventually(backfill_is_done)
                keys = {artifact["key"] for artifact in api.post("/api/artifacts/filter").json()}
                runs = api.post("/api/flow_runs/filter").json()
                (loading,) = [run for run in runs if run["name"].startswith("farm: 1 of 1 files")]
                update = api.get("/api/deployments/name/update/farm").json()
                assert loading["deployment_id"] == update["id"]
                its = {"flow_run_id": {"any_": [loading["id"]]}}
                logs = api.post("/api/logs/filter", json={"logs": its}).json()
                assert any(log["message"].startswith("ingest: 1 of 1 files") for log in logs)
                assert api.post("/api/task_runs/count", json={"task_runs": its}).json() > 0
                assert keys >= {"data-quality", "alarms", "icing-loss"}
            assert len(table(site, "FROM runs WHERE step = 'backfill' AND outcome = 'completed'"))
            assert warm_process(serving).pid != warm.pid
            children = psutil.Process(serving.pid).children(recursive=True)
        finally:
            serving.terminate()
        assert serving.wait(120) == 0
    assert subprocess.run(probe, capture_output=True, **options).returncode == 1
    assert not removed.folder.exists() and not list(sites.glob("*/.prefect/server.url"))
    assert [child for child in children if child.is_running() and child.status() != "zombie"] == []
