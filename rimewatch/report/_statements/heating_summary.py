"""Blade heating in the owner's report: a line for each farm."""

from collections.abc import Mapping

import pandas as pd

from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.heating import headline
from rimewatch.report._statements.statement import Column, Section


def heating_section(contents: Contents, by_site: Mapping[str, Contents | str]) -> Section:
    """From each farm's assessment, or why it has none."""
    farms = [(own["label"], by_site[own["site"]]) for own in contents["sites"]]
    lines = [own if isinstance(own, str) else _line(own) for _, own in farms]
    said = [
        "As of the day of issue, also for closed months. A gain is measured beside unheated "
        "neighbours; a saving rests on the stated system and on this period's ice. The "
        "farm's Heating page gives each turbine, the definitions and the assumptions."
    ]
    columns = [
        Column("Farm", pd.Series([label for label, _ in farms])),
        Column("Finding", pd.Series(lines)),
    ]
    return Section("Blade heating", "Heating", said, columns)


def _line(contents: Contents) -> str:
    said = headline(contents)
    if not contents["turbines"]:
        is_stated = contents["offer"] and contents["offer"]["pays_back"] is not None
        needs = " A payback needs a price, and efficiency_pct and cost_per_turbine under [heating]."
        return said + needs * (not is_stated)
    if contents["total"]["gain_kwh"] is None:
        said += " It needs an unheated neighbour for each heated turbine."
    shares = [
        own["maintained_pct"]
        for own in contents["turbines"]
        if own["enough_hours"] and own["maintained_pct"] is not None
    ]
    ends = dict.fromkeys(f"{end(shares):.0f}" for end in (min, max) if shares)
    return said + f" Maintained energy: {' to '.join(ends)} %." * bool(shares)
