"""The review pages on a site of 100 simulated turbines: each page, and a review's way to the
figures.

With a site's folder as its argument, it uses that site, and leaves two reviews in it.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
from fleet import COMMAND
from fleets import make_site


def measure(folder: Path) -> None:
    with subprocess.Popen(
        [COMMAND, "ui", folder, "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as ui:
        try:
            url = re.search(r"http\S+", ui.stdout.readline())[0]
            time.sleep(10)
            with httpx.Client(base_url=f"{url}/sites/{folder.name}", timeout=60) as client:
                measure_pages(client)
        finally:
            ui.terminate()


def measure_pages(client: httpx.Client) -> None:
    event = re.search(r"/events/\w+", client.get("/queue").text)[0]
    print("| Work | Time |\n| --- | --- |")
    for path in ("/", "/queue", event, "/months", "/restatements", "/reviews"):
        began = time.perf_counter()
        client.get(path, follow_redirects=True).raise_for_status()
        print(f"| The page {path} | {time.perf_counter() - began:.2f} s |")
    token = re.search(r'name="token" value="([^"]+)"', client.get(event).text)[1]
    for cause in ("fault", "auto"):
        began = time.perf_counter()
        client.post(
            "/reviews", data={"token": token, "event_id": event.split("/")[-1], "cause": cause}
        )
        while 'id="queued"' in client.get("/reviews").text:
            time.sleep(0.25)
        print(
            f"| A review as {cause}, until the figures show it | "
            f"{time.perf_counter() - began:.1f} s |"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(Path(sys.argv[1]).resolve())
    else:
        with tempfile.TemporaryDirectory() as scratch:
            site, _ = make_site(Path(scratch) / "site")
            subprocess.run([COMMAND, "update", site.folder], stdout=subprocess.DEVNULL, check=True)
            measure(site.folder)
