"""Time and peak memory of `rimewatch ingest` on one CSV of 0.1 GB and of 1 GB (simulated data)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from flows._server.server import prefect_server
from rimewatch.settings import SiteSettings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.site.create import create_site

COMMAND = Path(sys.executable).with_name("rimewatch")

year = simulate_farm(FarmSettings(turbines=1, days=365)).scada
header, _, body = year.to_csv(index=False, date_format="%Y-%m-%d %H:%M:%S").partition("\n")
with tempfile.TemporaryDirectory() as folder, prefect_server(Path(folder) / "prefect"):
    print("| Size | Rows | Time | Peak memory |\n| --- | --- | --- | --- |")
    for turbines in (n * (10**8 // len(body) + 1) for n in (1, 10)):
        site = create_site(Path(folder) / str(turbines), SiteSettings(), {})
        path = site.inbox("scada") / "farm.csv"
        with path.open("w") as file:
            file.write(header + "\n")
            file.writelines(body.replace("T01,", f"T{n:03d},") for n in range(turbines))
        os.utime(path, (0, 0))
        began = time.perf_counter()
        with subprocess.Popen([COMMAND, "ingest", site.folder], stdout=sys.stderr) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("The ingestion failed.")
        print(
            f"| {path.stat().st_size / 1e9:.2f} GB | {turbines * len(year):,} | "
            f"{time.perf_counter() - began:.0f} s | {usage.ru_maxrss * 1024 / 1e9:.2f} GB |"
        )
