"""What several sites share, and what each keeps, without a server."""

import asyncio
import os
import shutil
import sqlite3
from contextlib import closing
from itertools import permutations

import pytest
from anyio import CapacityLimiter
from filelock import FileLock

from deployments._service import turns
from deployments._service.history import shared_folder
from flows._server.sharing import Share
from rimewatch.errors import RimewatchError
from rimewatch.site._upkeep.address import addresses


@pytest.fixture
def sites(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))

    def make(*names):
        for name in names:
            (tmp_path / name).mkdir(parents=True)
            (tmp_path / name / "site.toml").touch()
        return [tmp_path / name for name in names]

    return make


def test_an_address_holds_in_any_order_and_company(sites, tmp_path):
    folders = sites("a/farm", "b/Farm", "Åsen", "Äsen", "风场", "电场")
    first = addresses(folders)
    assert list(first.values()) == folders
    shutil.rmtree(tmp_path / "state")
    for some in [*permutations(folders, 2), folders[::-1]]:
        assert addresses(some).items() <= first.items()


def test_a_folder_counts_once_by_any_name(sites, tmp_path):
    (farm,) = sites("farm")
    (tmp_path / "link").symlink_to(farm)
    assert addresses([tmp_path / "link", farm, farm / ".." / "farm"]) == {"farm": farm}


def test_a_copy_is_another_site_and_a_moved_one_is_the_same(sites, tmp_path):
    north, south = sites("north/farm", "south/farm")
    addresses([north, south])
    copy = shutil.copytree(north, tmp_path / "a-copy" / "farm")
    found = addresses([copy, north, south])
    assert (found["farm"], found["farm-2"], len(found)) == (north, south, 3)
    moved = south.parent.rename(tmp_path / "moved") / "farm"
    assert addresses([moved]) == {"farm-2": moved}


def test_a_newcomer_takes_no_address_of_a_site_that_is_here_or_has_left(sites):
    old, north, other, new = sites("a/farm", "north/farm", "other", "b/farm")
    assert addresses([old]) == {"farm": old}
    assert addresses([north, other])["farm"] == north
    assert addresses([old, north, other]) == {"farm-1": old, "farm": north, "other": other}
    assert addresses([old]) == {"farm-1": old}
    assert list(addresses([new, other])) == ["farm-2", "other"]


def test_a_site_that_is_away_keeps_its_address(sites):
    north, south = sites("north/farm", "south/farm")
    first = addresses([north, south])
    shutil.rmtree(south)
    assert addresses([south, north]) == first and not south.exists()


def test_read_only_namesakes_need_no_memory(sites, tmp_path, monkeypatch):
    """Root may write anywhere, so a folder stands where the file would go."""
    folders = sites("north/farm", "south/farm")
    for folder in folders:
        (folder / ".address").mkdir()
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    first = addresses(folders)
    assert addresses(folders[1:]).items() < first.items()
    shutil.rmtree(tmp_path / "state")
    assert addresses(folders[::-1]) == first


def test_the_history_follows_the_sites_and_starts_from_a_lone_sites_own(sites):
    a, b, c, d = sites(*"abcd")
    (b / ".prefect").mkdir()
    with closing(sqlite3.connect(b / ".prefect" / "prefect.db")) as database:
        database.execute("CREATE TABLE runs AS SELECT 7")
    for name in ("keeps-pauses", "prefect.db.version"):
        (b / ".prefect" / name).touch()
    folder = shared_folder([a, b])
    with closing(sqlite3.connect(folder / "prefect.db")) as database:
        assert database.execute("SELECT * FROM runs").fetchall() == [(7,)]
    assert shared_folder([b, a]) == shared_folder([c, b, a]) == shared_folder([c, a]) == folder
    assert shared_folder([d, b]) != folder
    with FileLock(folder / "server.lock"):
        assert shared_folder([c, a]) != folder


def test_a_site_has_one_server_and_a_folder_put_in_its_place_is_taken_anew(tmp_path, webhook):
    state = tmp_path / "farm" / ".prefect"
    first = Share(state, webhook.url)
    second = Share(state, f"{webhook.url}/other")
    first.take()
    with pytest.raises(RimewatchError, match="already served"):
        second.take()
    away = state.parent.rename(tmp_path / "away")
    assert not first.is_held()
    shutil.copytree(away, state.parent)
    assert not first.is_held()
    second.take()
    first.release()
    assert (state / "server.url").read_text().endswith("/other")
    second.release()
    assert not (state / "server.url").exists()


def test_a_run_that_hangs_gives_up_its_turn(monkeypatch):
    monkeypatch.setattr(turns, "_POLL_S", 0)

    async def free_turns():
        limiter = CapacityLimiter(1)
        clock = [0]
        passing = asyncio.create_task(turns.pass_long_runs(limiter, lambda: clock[0]))
        limiter.acquire_on_behalf_of_nowait("hung")
        free = []
        for now_s in (0, 59, 61, 62):
            clock[0] = now_s
            if now_s == 62:
                limiter.release_on_behalf_of("hung")
            await asyncio.sleep(0.01)
            free.append(limiter.available_tokens)
        passing.cancel()
        return free

    assert asyncio.run(free_turns()) == [0, 0, 1, 1]
