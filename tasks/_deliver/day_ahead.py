"""Write tomorrow's net production into the site, once its time has come."""

import pandas as pd

from rimewatch.site import Site
from warehouse._reports.day_ahead import issue_if_due


def issue_day_ahead(site: Site) -> tuple[list[str], list[str]]:
    """The run's notes and its warnings."""
    found = issue_if_due(site, pd.Timestamp.now("UTC"))
    if found is None:
        return [], []
    name = f"day-ahead/{found['day']}.csv"
    warnings = [f"{name} is marked {found['status']}. {text}" for text in found["problems"]]
    return [f"Wrote {name}."], warnings
