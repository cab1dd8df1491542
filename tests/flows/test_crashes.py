import json
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from made_up import COMMAND, DAY, assert_same_figures, drop, figures, iced_turbine, new_site, table

from rimewatch.site import Site

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def run(prefect_api):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [sys.executable, Path(__file__).with_name("forking.py")], text=True, **pipes
    ) as forks:

        def run_nightly(site, kill_after=None, largest_bytes=None):
            print(
                json.dumps([str(site.folder), kill_after, largest_bytes]),
                file=forks.stdin,
                flush=True,
            )
            return int(forks.stdout.readline())

        yield run_nightly


@pytest.fixture(scope="module")
def night(tmp_path_factory, run):
    """A maker of sites with a night's work waiting, that night's figures, and how long it took."""
    folder = tmp_path_factory.mktemp("crashes")
    site, farm = (
        new_site(folder / "base"),
        pd.concat(iced_turbine(turbine_id=n, seed=ord(n))[0] for n in "AB"),
    )
    drop(site, "old.csv", farm[farm.index < 20 * DAY])
    assert run(site) == 0
    drop(site, "new.csv", farm[farm.index >= 20 * DAY])

    def copy(name):
        return Site.open(shutil.copytree(site.folder, folder / name))

    undisturbed, began = copy("undisturbed"), time.monotonic()
    assert run(undisturbed) == 0
    return copy, figures(undisturbed), time.monotonic() - began


def test_twenty_kills_lose_nothing(night, run):
    copy, expected, seconds = night
    chance, kills, number = random.Random(0), 0, 0
    while kills < 20:
        site = copy(f"killed{(number := number + 1)}")
        # Each run takes up the work where the last was killed, until one gets through.
        while (
            code := run(site, chance.uniform(0.05, 0.7) * seconds if kills < 20 else None)
        ) == -9:
            kills += 1
            assert len(table(site, "FROM icing_loss_daily")) in (40, 80)
        assert code == 0
        assert_same_figures(expected, figures(site))


@pytest.mark.parametrize("room_bytes", [20_000, 600_000, 2_500_000])
def test_a_write_that_finds_no_room_loses_nothing(night, run, room_bytes):
    copy, expected, _ = night
    site = copy(f"full{room_bytes}")
    assert run(site, largest_bytes=room_bytes) == 28
    assert len(table(site, "FROM icing_loss_daily")) in (40, 80)
    assert run(site) == 0
    assert_same_figures(expected, figures(site))


def test_a_backfill_and_a_nightly_run_started_together(night):
    copy, _, _ = night
    together, in_turn = copy("together"), copy("in turn")

    def commands(site):
        days = ["--from", "2024-01-01", "--to", "2024-02-09", "--chunk-days", "15"]
        return [COMMAND, "run", site.folder], [COMMAND, "backfill", site.folder, *days]

    started = [subprocess.Popen(command) for command in commands(together)]
    assert [process.wait(600) for process in started] == [0, 0]
    subprocess.run(commands(in_turn)[1], check=True)
    assert_same_figures(figures(in_turn), figures(together))
