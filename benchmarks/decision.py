"""A decision, from the key on an event's screen to the page that has it in the figures.

Its argument is a site after its run, such as the tutorial's. It works on a copy, in Chromium.
"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fleet import COMMAND
from playwright.sync_api import Page, sync_playwright

REPEATS = 5


def time_decisions(page: Page, url: str) -> list[float]:
    page.goto(f"{url}/queue")
    page.click("#queue a")
    page.fill("[name=by]", "Benchmark")
    page.click("h1", position={"x": 900, "y": 5})
    times = []
    for _ in range(REPEATS):
        page.wait_for_timeout(2000)
        began = time.perf_counter()
        with page.expect_navigation(wait_until="domcontentloaded"):
            page.keyboard.press("f")
        page.wait_for_function("() => !document.getElementById('queued')", polling=20)
        times.append(time.perf_counter() - began)
    return times


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = shutil.copytree(sys.argv[1], Path(scratch) / "farm")
        command = [COMMAND, "ui", folder, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ui:
            try:
                address = re.search(r"http\S+", ui.stdout.readline())[0]
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                found = time_decisions(browser.new_page(), f"{address}/sites/farm")
            finally:
                ui.terminate()
    print(f"From the key to the new figure: {statistics.median(found):.2f} s, the median of")
    print(", ".join(f"{one:.2f}" for one in found))
