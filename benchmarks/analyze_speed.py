"""Wall time of `rimewatch analyze` on one simulated turbine-year, as a whole process."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rimewatch.detectors.registry import METHODS
from rimewatch.simulation.farm import simulate_farm
from rimewatch.simulation.settings import FarmSettings

COMMAND = Path(sys.executable).with_name("rimewatch")

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "year.csv"
    simulate_farm(FarmSettings(turbines=1, days=365)).scada.to_csv(path, index=False)
    print("| Method | Median of 5 runs |\n| --- | --- |")
    for method in sys.argv[1:] or METHODS:
        seconds = []
        for _ in range(5):
            began = time.perf_counter()
            command = [COMMAND, "analyze", path, "--json", "--method", method]
            subprocess.run(command, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
        print(f"| `{method}` | {statistics.median(seconds):.1f} s |")
