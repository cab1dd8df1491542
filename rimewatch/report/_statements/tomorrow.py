"""The owner's report on what each farm can sell tomorrow."""

from collections.abc import Mapping

import pandas as pd

from rimewatch._outlook.day_ahead import DayAhead
from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.statement import Column, Section

_HEADERS = {"net_p10_kwh": "P10 (low)", "net_p50_kwh": "P50", "net_p90_kwh": "P90 (high)"}


def tomorrow_section(contents: Contents, by_site: Mapping[str, DayAhead]) -> Section:
    farms = {own["label"]: by_site[own["site"]] for own in contents["sites"]}
    said = [
        f"As of the day of issue, {contents['issued_utc'][:10]}, and no part of the period's "
        "figures. It rests on each farm's weather forecast, its turbines' present state, and what "
        "its forecasts got wrong in the past two months.",
        "Net production stays under P10 on one day in ten, and under P90 on nine. Each range is "
        "that of a farm's whole day, so the ranges do not add up.",
        *(f"{name}: {' '.join(own['problems'])}" for name, own in farms.items() if own["problems"]),
    ]
    rows = pd.DataFrame(
        {"farm": name, "day": own["day"], "status": own["status"], **own["total"]}
        for name, own in farms.items()
        if own["status"] != "missing"
    )
    if rows.empty:
        return Section("What can be sold tomorrow", "Tomorrow", said)
    columns = [
        Column("Farm", rows["farm"]),
        Column("Day", rows["day"]),
        Column("Status", rows["status"]),
        *(Column(f"{header}, MWh", rows[name] / 1000, 1) for name, header in _HEADERS.items()),
    ]
    return Section("What can be sold tomorrow", "Tomorrow", said, columns)
