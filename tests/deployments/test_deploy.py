"""`rimewatch deploy`, and what keeps two machines from writing one site."""

import errno
import fcntl
import os
import socket
from types import SimpleNamespace

import httpx
import psutil
import pytest
from filelock import FileLock
from made_up import configure, new_site, rimewatch

from flows._server import server
from rimewatch.errors import InputError, RimewatchError
from warehouse._db.lock import write_lock
from warehouse._db.shared_disk import mark_shared


def mount(monkeypatch, *mounts):
    """Each as in /proc/mounts, because a test cannot count on an NFS server."""
    lines = [("/", "ext4", "rw"), *mounts]
    listed = [SimpleNamespace(mountpoint=str(at), fstype=kind, opts=how) for at, kind, how in lines]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("nfs", "rw,vers=3,hard,nolock,local_lock=all", "nolock"),
        ("nfs4", "rw,vers=4.2,hard,local_lock=flock", "local_lock=flock"),
        ("cifs", "rw,vers=3.1.1,nobrl", "nobrl"),
        ("fuse.sshfs", "rw", "fuse.sshfs"),
    ],
)
def test_locks_that_stay_on_one_machine_are_refused_once_a_site_is_shared(
    tmp_path, monkeypatch, kind, options, cause
):
    shared, alone = new_site(tmp_path / "shared"), new_site(tmp_path / "alone")
    mark_shared(shared)
    mount(monkeypatch, (tmp_path, "autofs", "rw"), (tmp_path, kind, options))
    with pytest.raises(InputError, match=cause), write_lock(shared):
        pass
    with pytest.raises(InputError, match=cause):
        mark_shared(alone)
    with write_lock(alone):
        pass


def test_only_the_mount_that_holds_the_site_counts(tmp_path, monkeypatch):
    site = new_site(tmp_path / "farms" / "north")
    good = (tmp_path / "farms", "nfs4", "rw,vers=4.2,hard,local_lock=none")
    mount(monkeypatch, good, (tmp_path, "nfs", "nolock"), (tmp_path / "farms/no", "nfs", "nolock"))
    mark_shared(site)
    with write_lock(site):
        assert (site.folder / ".shared").exists()


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_shared_site_never_falls_back_to_a_soft_lock(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    site = new_site(tmp_path)
    mark_shared(site)
    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.raises(InputError, match="has no file locks"), write_lock(site):
        pass


def test_a_site_that_another_machine_serves_is_refused(tmp_path, monkeypatch):
    """From here, that machine holds the lock, and nothing listens at its loopback address."""
    site = new_site(tmp_path)
    state = server.prepare(site.prefect_folder)
    monkeypatch.setattr(server, "_SILENCE_S", 0.1)
    with socket.socket() as deaf, FileLock(state / server.LOCK_FILE):
        deaf.bind(("127.0.0.1", 0))
        server.publish_url(state, f"http://127.0.0.1:{deaf.getsockname()[1]}/api")
        with pytest.raises(RimewatchError, match="another machine"), server.start_server(state):
            pass
        assert "Stop that first" in rimewatch("deploy", site.folder, status=1).stderr


def test_deploying_needs_a_server_and_a_name_for_the_pool(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    folder = new_site(tmp_path).folder
    assert "Set PREFECT_API_URL" in rimewatch("deploy", folder, status=2).stderr
    assert "pool name" in rimewatch("deploy", folder, "--pool", "a/b", status=2).stderr
    assert not (folder / ".shared").exists()


@pytest.mark.slow
def test_deploying_again_keeps_pauses_and_removing_leaves_the_others(tmp_path, prefect_api):
    north, south = (new_site(tmp_path / place / "farm") for place in ("north", "south"))

    def ask(path):
        return httpx.post(prefect_api + path, trust_env=False, timeout=60).raise_for_status()

    def deployments(site):
        listed = ask("/deployments/filter").json()
        own = [one for one in listed if one["parameters"].get("site") == str(site.folder)]
        return {one["entrypoint"].rpartition(".")[2]: one for one in own}

    rimewatch("deploy", north.folder, south.folder)
    ask(f"/deployments/{deployments(north)['update']['id']}/pause_deployment")
    configure(north, schedules={"nightly": "0 3 * * *"})
    rimewatch("deploy", north.folder)
    found = deployments(north)
    assert found["update"]["paused"] and not found["nightly"]["paused"]
    assert [one["schedule"]["cron"] for one in found["nightly"]["schedules"]] == ["0 3 * * *"]
    assert len(ask("/automations/filter").json()) == 3

    rimewatch("deploy", "--remove", north.folder)
    assert not deployments(north) and not (north.folder / ".shared").exists()
    assert deployments(south).keys() == {"update", "nightly", "retrain", "backfill"}
    refused = rimewatch("deploy", "--remove", south.folder, north.folder, status=2)
    assert "not on this server" in refused.stderr and deployments(south)
    rimewatch("deploy", "--remove", south.folder)
