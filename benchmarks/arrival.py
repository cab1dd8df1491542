"""From a file's arrival under `serve` to its message, with four simulated turbines."""

import os
import queue
import subprocess
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
from fleet import COMMAND
from fleets import write

from rimewatch.settings import parse_settings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.site.create import create_site

ARRIVALS: queue.Queue[float] = queue.Queue()


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        ARRIVALS.put(time.monotonic())
        self.send_response(200)
        self.end_headers()

    def log_message(self, *arguments: object) -> None:
        pass


def split_before_a_stop() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The history up to the first icing stop, and the hours of that stop, which end now."""
    farm = simulate_farm(FarmSettings(4, days=270))
    event = farm.events.query("kind == 'standstill'").nsmallest(1, "start_utc").iloc[0]
    rows = farm.scada[farm.scada["timestamp"] < event["end_utc"]]
    is_new = rows["timestamp"] >= event["start_utc"]
    shift = pd.Timestamp.now("UTC").floor("10min") - event["end_utc"]
    rows = rows.assign(timestamp=rows["timestamp"] + shift)
    return rows[~is_new], rows[is_new]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, HTTPServer(("127.0.0.1", 0), Webhook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        given = {
            "defaults": {"rated_kw": 3000},
            "schedules": {"update": 3600},
            "notifications": {"channels": ["ops"], "silence_hours": 1000, "max_age_hours": 1},
        }
        site = create_site(Path(folder) / "site", parse_settings(given, "benchmark"), {})
        history, stop = split_before_a_stop()
        write(history, site.inbox("scada") / "history.csv")
        variables = os.environ | {"RIMEWATCH_NOTIFY_OPS": f"http://127.0.0.1:{hook.server_port}"}
        options = {"env": variables, "stdout": subprocess.PIPE, "text": True}
        subprocess.run([COMMAND, "update", site.folder], check=True, **options)
        with subprocess.Popen([COMMAND, "serve", site.folder, "--port", "0"], **options) as serving:
            try:
                next(line for line in serving.stdout if line.startswith("Serving"))
                time.sleep(5)
                stop.to_csv(site.inbox("scada") / "stop.csv", index=False)
                began = time.monotonic()
                while (heard := ARRIVALS.get(timeout=300)) < began:
                    pass
                print(f"From the file to its message: {heard - began:.0f} s")
            finally:
                serving.terminate()
