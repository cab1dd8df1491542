"""A fleet of 100 simulated turbines: a year from CSV to published reports, then ten minutes at a
time against a running server. Then the same ten minutes with 1,000 turbines, and with ten years.

`--workers` times the first load on Dask instead, with two workers.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
import pandas as pd
import psutil
from fleets import TURBINES, lengthen_history, make_site, widen_fleet, write
from report import time_report

from flows._server.server import prefect_server
from rimewatch.site import Site

COMMAND = Path(sys.executable).with_name("rimewatch")
REPEATS = 3
DASK_WORKERS = 2


def measure(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a command with all of its processes."""
    # What making the input left unwritten would be charged to the command's first commit.
    os.sync()
    began = time.perf_counter()
    peak = 0
    with tempfile.TemporaryFile("w+") as output:
        with psutil.Popen([COMMAND, *arguments], stdout=output, stderr=output) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                    process.wait(0.25)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    return time.perf_counter() - began, peak / 1e9


def show(title: str, floor_s: float, runs: list[tuple[float, float]]) -> None:
    seconds = statistics.median(run[0] for run in runs)
    peak = max(run[1] for run in runs)
    print(f"| {title} | {seconds:.1f} s | {seconds / floor_s:.2f} | {peak:.1f} GB |", flush=True)


def time_floor(site: Site, scratch: Path) -> float:
    """DuckDB's own load of the same files, which no run can beat."""
    files = [str(path) for path in site.inbox("scada").iterdir()]
    times = []
    for repeat in range(REPEATS):
        os.sync()
        began = time.perf_counter()
        with duckdb.connect(scratch / f"floor{repeat}.duckdb") as plain:
            plain.execute("CREATE TABLE scada AS FROM read_csv(?)", [files])
        times.append(time.perf_counter() - began)
    print(f"| The floor: DuckDB loads the year's files | {statistics.median(times):.1f} s | 1 | |")
    return statistics.median(times)


def ten_minutes(
    site: Site, later: pd.DataFrame, command: str = "update", repeats: int = REPEATS
) -> list[tuple[float, float]]:
    runs = []
    for stamp, rows in later.groupby("timestamp"):
        path = site.inbox("scada") / f"{stamp:%d-%H%M}.csv"
        if len(runs) == repeats:
            break
        if not path.exists():
            write(rows, path)
            runs.append(measure(command, site.folder))
    return runs


def copy_of(site: Site, name: str) -> Site:
    return Site.open(shutil.copytree(site.folder, site.folder.with_name(name)))


def time_fleets(site: Site, later: pd.DataFrame, floor_s: float) -> None:
    show(f"{TURBINES} turbine-years, CSV to reports", floor_s, [measure("run", site.folder)])
    print(f"| Its warehouse | | | {site.warehouse_path.stat().st_size / 1e9:.2f} GB on disk |")
    time_report(site)
    large = copy_of(site, "large")
    with prefect_server(site.folder.with_name("prefect")):
        show("Ten new minutes", floor_s, ten_minutes(site, later))
        show("No new data", floor_s, [measure("update", site.folder) for _ in range(REPEATS)])
        show("Ten new minutes, as a night's run", floor_s, ten_minutes(site, later, "run", 1))
        lengthen_history(site)
        show("Ten new minutes after ten years", floor_s, ten_minutes(site, later))
        runs = ten_minutes(large, widen_fleet(large, later))
        show(f"Ten new minutes of {10 * TURBINES:,} turbines", floor_s, runs)


@contextmanager
def dask_workers(count: int) -> Iterator[str]:
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    before = set(os.environ)
    with LocalCluster(n_workers=count, **options) as cluster:
        # Dask leaves its workers' variables here, and the command would inherit their allocator.
        for name in set(os.environ) - before:
            del os.environ[name]
        yield cluster.scheduler_address


def time_workers(site: Site, floor_s: float) -> None:
    """The memory is that of the flow's process alone."""
    own = copy_of(site, "dask")
    with ExitStack() as stack:
        stack.enter_context(prefect_server(site.folder.with_name("prefect")))
        address = stack.enter_context(dask_workers(DASK_WORKERS))
        settings = own.folder / "site.toml"
        section = f'[workers]\ndask_scheduler = "{address}"'
        settings.write_text(settings.read_text().replace("[workers]", section))
        show(f"The year on Dask, workers: {DASK_WORKERS}", floor_s, [measure("run", own.folder)])
    with duckdb.connect(own.warehouse_path) as warehouse:
        took = warehouse.sql("SELECT finished_utc - started_utc FROM runs ORDER BY run_id")
        print(f"| Of that, its ingest | {took.fetchone()[0].total_seconds():.1f} s | | |")


if __name__ == "__main__":
    print("| Work | Time | Times the floor | Peak memory |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        site, later = make_site(Path(folder) / "site")
        floor_s = time_floor(site, Path(folder))
        if "--workers" in sys.argv:
            time_workers(site, floor_s)
        else:
            time_fleets(site, later, floor_s)
