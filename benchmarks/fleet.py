"""A fleet of 100 simulated turbines: a year from CSV to published reports, then one new day.

Give the years of history to compare, as in `python benchmarks/fleet.py 1 10`.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd
import psutil
from report import time_report

from flows.server import prefect_server
from rimewatch.new_site import create_site
from rimewatch.settings import parse_settings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.site import Site

COMMAND = Path(sys.executable).with_name("rimewatch")
TURBINES, FARM = 100, 10
#: The new days are in spring: some rows are warm enough for the reference, and some could be iced.
NEW_DAY = pd.Timestamp("2025-04-15", tz="UTC")


def measure(title: str, *arguments: object) -> None:
    """Print the wall time and the peak memory of a command with all of its processes."""
    began, peak = time.perf_counter(), 0
    psutil.cpu_times_percent()
    with psutil.Popen([COMMAND, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
    if process.returncode:
        sys.exit(f"{title} failed.")
    # On a shared host, the share of the cores' time that went to other machines.
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    seconds = time.perf_counter() - began
    print(f"| {title} | {seconds:.0f} s | {peak / 1e9:.1f} GB | {stolen:.0f} % |", flush=True)


def write(rows: pd.DataFrame, path: Path) -> None:
    rows.assign(timestamp=rows["timestamp"].dt.tz_localize(None)).to_csv(path, index=False)
    os.utime(path, (time.time() - 60,) * 2)


def make_site(folder: Path, years: int) -> tuple[Site, pd.DataFrame]:
    """A site with its history in the inbox, and the two days that follow."""
    given = {"defaults": {"rated_kw": 3000, "elevation_m": 400}, "input": {"timezone": "UTC"}}
    site = create_site(folder, parse_settings(given, "benchmark"), {})
    start, later = f"{NEW_DAY - pd.Timedelta(days=365 * years):%F}", []
    for seed in range(TURBINES // FARM):
        farm = simulate_farm(FarmSettings(FARM, start, 365 * years + 2, seed)).scada
        for name, rows in farm.assign(turbine_id=f"F{seed}" + farm["turbine_id"]).groupby(
            "turbine_id"
        ):
            write(rows[rows["timestamp"] < NEW_DAY], site.inbox("scada") / f"{name}.csv")
            later.append(rows[rows["timestamp"] >= NEW_DAY])
    return site, pd.concat(later)


if __name__ == "__main__":
    print("| Work | Time | Peak memory | CPU stolen |\n| --- | --- | --- | --- |")
    for years in map(int, sys.argv[1:] or ["1"]):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            site, later = make_site(folder / "site", years)
            measure(f"{TURBINES * years:,} turbine-years, CSV to reports", "run", site.folder)
            print(
                f"| Its warehouse | | {site.warehouse_path.stat().st_size / 1e9:.2f} GB on disk | |"
            )
            time_report(site)
            stack.enter_context(prefect_server(folder / "prefect"))
            days = later.groupby(later["timestamp"].dt.day)
            for command, (day, rows) in zip(("update", "run"), days, strict=True):
                write(rows, site.inbox("scada") / f"day{day}.csv")
                measure(f"Then one new day, `{command}`", command, site.folder)
            measure("Then no new data, `update`", "update", site.folder)
