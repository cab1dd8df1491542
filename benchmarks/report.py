"""Time to write the HTML report of a site, and the size of its first page.

Give a site that has been run; `python benchmarks/fleet.py` times this on its 100 turbines.
"""

import sys
import time

from rimewatch.report._html.pages import write_report
from rimewatch.site import Site
from warehouse._db.store import open_warehouse
from warehouse._reports.report_data import report_data


def time_report(site: Site) -> None:
    began = time.perf_counter()
    with open_warehouse(site) as warehouse:
        first = write_report(report_data(warehouse), site.reports_folder)
    seconds, size = time.perf_counter() - began, first.stat().st_size / 1e6
    print(f"| Its HTML report alone | {seconds:.0f} s | | first page {size:.1f} MB |", flush=True)


if __name__ == "__main__":
    time_report(Site.open(sys.argv[1]))
