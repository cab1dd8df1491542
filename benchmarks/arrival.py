"""From a file's arrival under `serve` to its message, with 100 simulated turbines.

    python benchmarks/arrival.py [SITE [FLOOR_S]]

SITE has the year of fleet.py loaded, and is only copied. Without it, the year is loaded first.
Each file holds ten new minutes of the fleet, and ends one turbine's silence. The message about
that leaves with those about ice, when all turbines have been scored.
"""

import argparse
import os
import queue
import re
import shutil
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import duckdb
import httpx
import pandas as pd
from fleet import COMMAND, REPEATS, time_floor
from fleets import NEW_DAY, lengthen_history, make_site, write

from rimewatch.site import Site

#: The last file is written in the inbox itself, and so has to rest for `settle_seconds`.
FILES = REPEATS + 1
TIMEOUT_S = 180
MESSAGES: queue.Queue[float] = queue.Queue()
SECTIONS = {
    "[schedules]": 'update = 86400\nnightly = ""\nretrain = ""',
    "[notifications]": 'channels = ["ops"]\ngroup_hours = 0',
}


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        MESSAGES.put(time.monotonic())
        self.send_response(200)
        self.end_headers()

    def log_message(self, *arguments: object) -> None:
        pass


def new_rows(site: Site) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """A further day, and the files after it. Each turbine plays its first day again.

    A few turbines are silent on that day, and each of the files brings one of them back.
    """
    with duckdb.connect(site.warehouse_path, read_only=True) as warehouse:
        rows = warehouse.execute(
            """
            WITH span AS (SELECT min(first_utc) AS oldest, max(last_utc) AS newest FROM turbines)
            SELECT turbine_id, newest + (timestamp - oldest) AS timestamp, wind_speed_ms,
                wind_direction_deg, temperature_c, power_kw, status, rotor_speed_rpm, pitch_deg
            FROM scada, span
            WHERE timestamp > oldest AND timestamp <= oldest + (144 + ?) * INTERVAL 10 MINUTE
            ORDER BY ALL
            """,
            [FILES],
        ).df()
    rows["timestamp"] = pd.to_datetime(rows["timestamp"], utc=True)
    stamps = rows["timestamp"].drop_duplicates().nlargest(FILES).sort_values()
    counts = rows["turbine_id"].value_counts()
    for turbine_id, stamp in zip(counts.index, stamps, strict=False):
        rows = rows[(rows["turbine_id"] != turbine_id) | (rows["timestamp"] >= stamp)]
    is_timed = rows["timestamp"].isin(stamps)
    return rows[~is_timed], [own for _, own in rows[is_timed].groupby("timestamp")]


def copy_with_channel(site: Site, folder: Path) -> Site:
    shutil.copytree(site.folder, folder, ignore=shutil.ignore_patterns(".prefect", ".address"))
    text = (folder / "site.toml").read_text(encoding="utf-8")
    for section, lines in SECTIONS.items():
        text = text.replace(f"\n{section}\n", f"\n{section}\n{lines}\n")
    (folder / "site.toml").write_text(text, encoding="utf-8")
    return Site.open(folder)


def set_copied_alarms_apart(site: Site) -> None:
    """The earlier years' copies have their originals' ids, and some are open. No site has such."""
    with duckdb.connect(site.warehouse_path) as warehouse:
        warehouse.execute(
            "UPDATE alarms SET alarm_id = left(md5(alarm_id || raised_utc), 12), "
            "cleared_utc = coalesce(cleared_utc, raised_utc + INTERVAL 1 HOUR) "
            "WHERE raised_utc < ?",
            [(NEW_DAY - pd.Timedelta(days=365)).date()],
        )


@contextmanager
def serving(sites: list[Site], scratch: Path) -> Iterator[str]:
    with HTTPServer(("127.0.0.1", 0), Webhook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        variables = {
            "RIMEWATCH_NOTIFY_OPS": f"http://127.0.0.1:{hook.server_port}",
            "XDG_STATE_HOME": str(scratch / "state"),
        }
        command = [COMMAND, "serve", *(site.folder for site in sites), "--port", "0"]
        options = {"env": os.environ | variables, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **options) as service:
            try:
                yield next(
                    match[1]
                    for line in service.stdout
                    if (match := re.search(r" at (\S+)\. Stop", line))
                )
            finally:
                service.terminate()
                hook.shutdown()


def wait_for_runs(url: str, count: int) -> None:
    ended = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
    deadline = time.monotonic() + TIMEOUT_S
    while len(runs := httpx.post(f"{url}/api/flow_runs/filter", json=ended).json()) < count:
        if time.monotonic() > deadline:
            raise SystemExit("A run did not end.")
        time.sleep(0.5)
    if failed := [run["state"]["message"] for run in runs if run["state_type"] != "COMPLETED"]:
        raise SystemExit(failed[0])


def deliver(site: Site, rows: pd.DataFrame, in_place: bool) -> float:
    """When the file arrived. One that is moved in is as old as a finished upload would be."""
    path = site.inbox("scada") / f"{rows['timestamp'].max():%F-%H%M}.csv"
    draft = site.folder / path.name
    write(rows, draft)
    os.sync()
    if in_place:
        path.write_bytes(draft.read_bytes())
    else:
        draft.rename(path)
    return time.monotonic()


def time_arrivals(loaded: Site, scratch: Path) -> list[list[float]]:
    """For one year and for ten, the seconds of each file. The two sites take turns."""
    day, files = new_rows(loaded)
    sites = [copy_with_channel(loaded, scratch / name) for name in ("one", "ten")]
    lengthen_history(sites[1])
    set_copied_alarms_apart(sites[1])
    for site in sites:
        deliver(site, day, in_place=False)
    times: list[list[float]] = [[], []]
    with serving(sites, scratch) as url:
        runs = len(sites)
        wait_for_runs(url, runs)
        for rows in files:
            for site, own in zip(sites, times, strict=True):
                while not MESSAGES.empty():
                    MESSAGES.get()
                arrived_s = deliver(site, rows, in_place=rows is files[-1])
                own.append(MESSAGES.get(timeout=TIMEOUT_S) - arrived_s)
                runs += 1
                wait_for_runs(url, runs)
    return times


def show(title: str, times: list[float], floor_s: float) -> None:
    median_s = statistics.median(times)
    each = ", ".join(f"{seconds:.1f}" for seconds in times)
    print(f"| {title} | {median_s:.1f} s | {median_s / floor_s:.2f} | {each} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", nargs="?", type=Path)
    parser.add_argument("floor_s", nargs="?", type=float)
    given = parser.parse_args()
    print("| From a file to its message | Time | Times the floor | Each, s |")
    print("| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        site = Site.open(given.site) if given.site else make_site(scratch / "site")[0]
        floor_s = given.floor_s or time_floor(site, scratch)
        if not given.site:
            subprocess.run([COMMAND, "run", site.folder], check=True, stdout=subprocess.DEVNULL)
        one, ten = time_arrivals(site, scratch)
    show("One year of history, a finished file moved in", one[:REPEATS], floor_s)
    show("Ten years of history, a finished file moved in", ten[:REPEATS], floor_s)
    show("One year of history, a file written in place", one[REPEATS:], floor_s)
    show("Ten years of history, a file written in place", ten[REPEATS:], floor_s)
    ratio = statistics.median(ten[:REPEATS]) / statistics.median(one[:REPEATS])
    print(f"| Ten years over one | {ratio:.2f} times | | |")


if __name__ == "__main__":
    main()
