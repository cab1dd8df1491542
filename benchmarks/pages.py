"""The pages of a service with 12 simulated sites, each of 25 turbines and five years.

With a site's folder as its argument, it serves 12 copies of that site.
"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import httpx
from fleet import COMMAND
from fleets import make_long_site

SITES = 12
REPEATS = 5


def measure(original: Path, scratch: Path) -> None:
    folders = [scratch / f"farm-{number}" for number in range(SITES)]
    for folder in folders:
        folder.mkdir()
        for name in ("site.toml", "warehouse.duckdb", "reports.duckdb"):
            shutil.copy(original / name, folder)
    command = [COMMAND, "ui", *folders, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ui:
        try:
            url = re.search(r"http\S+", ui.stdout.readline())[0]
            with httpx.Client(base_url=url, timeout=60) as client:
                began = time.perf_counter()
                client.get("/").raise_for_status()
                print(f"The first page after the start took {time.perf_counter() - began:.1f} s.")
                time.sleep(10)
                measure_pages(client)
        finally:
            ui.terminate()


def measure_pages(client: httpx.Client) -> None:
    """Each request goes to another site or asks for another period, so that none is repeated."""
    farm = client.get("/sites/farm-0").text
    event = re.search(r"/events/\w+", farm)[0]
    turbine = re.search(r"/turbine\?id=\w+", farm)[0]
    of_site = ["", "?{days}", turbine, turbine + "&{days}", event, "/alarms", "/queue", "/months"]
    paths = ["/", "/?{days}", *(f"/sites/{{site}}{path}" for path in of_site)]
    paths += ["/sites/{site}/reviews", "/sites/{site}/restatements", "/sites/{site}/backfill"]
    paths += ["/metrics", "/api/v1/sites", "/api/v1/sites/{site}/events"]
    first = date.today() - timedelta(days=5 * 365)
    print("| Page | Median, s | Slowest, s |\n| --- | --- | --- |")
    for path in paths:
        times = []
        for repeat in range(REPEATS):
            first += timedelta(days=1)
            asked = path.format(site=f"farm-{repeat + 1}", days=f"from={first}&to={date.today()}")
            began = time.perf_counter()
            client.get(asked).raise_for_status()
            times.append(time.perf_counter() - began)
        shown = path.format(site="SITE", days="five years")
        print(f"| {shown} | {statistics.median(times):.2f} | {max(times):.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            source = Path(sys.argv[1])
        else:
            source = make_long_site(Path(scratch) / "original", 25, 5).folder
            subprocess.run([COMMAND, "update", source], stdout=subprocess.DEVNULL, check=True)
        measure(source, Path(scratch))
