"""The long-term answer's words and tables, for the command, the page and the owner's report."""

import calendar
from collections.abc import Mapping

import pandas as pd

from rimewatch._long_term.answer import Answer
from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.statement import Column, Section

LEVELS = (
    "P90 is the loss that nine years in ten stay under. Losses are the whole cost of ice, in % of "
    "expected energy, and intervals are of 90 %."
)


def mean_words(answer: Answer) -> str:
    said = (
        f"In the long term ice costs {answer['mean_pct']:.2f} % a year, or "
        f"{_mwh(answer, answer['mean_pct']):,.1f} MWh. That mean lies between "
        f"{answer['mean_low_pct']:.2f} and {answer['mean_high_pct']:.2f} %. "
        f"The indicative IEA ice class is {answer['ice_class']}"
    )
    classes = answer["possible_ice_classes"]
    if " or ".join(map(str, classes)) != answer["ice_class"]:
        said += f", and the interval allows {classes[0]} to {classes[-1]}"
    return f"{said}."


def rank_words(answer: Answer) -> str:
    own = answer["this_season"]
    said = (
        f"Season {own['name']} has cost {own['loss_kwh'] / 1000:,.1f} MWh from {own['first_day']} "
        f"to {own['last_day']}. Those days hold {own['measured_pct']:.0f} % of a usual season's "
        f"ice. In eight years of ten they cost {own['usual_low_kwh'] / 1000:,.1f} to "
        f"{own['usual_high_kwh'] / 1000:,.1f} MWh. "
    )
    if own["loss_kwh"] == 0:
        return f"{said}No winter of the {own['rank_of']} cost less."
    return (
        f"{said}On those dates it ranks {own['rank']} of {own['rank_of']}, where 1 is the worst "
        f"(interval {own['rank_low']} to {own['rank_high']})."
    )


def budget_words(answer: Answer) -> str:
    budget = answer["this_season"]["budget"]
    if budget is None:
        return "No budget is set. Give budget_pct or budget_mwh under [long_term] in site.toml."
    way = "over" if budget["over_kwh"] > 0 else "under"
    return (
        f"The season's budget is {budget['budget_kwh'] / 1000:,.1f} MWh, of which "
        f"{budget['to_date_kwh'] / 1000:,.1f} MWh falls on the measured days. They are "
        f"{abs(budget['over_kwh']) / 1000:,.1f} MWh {way} that. The chance that the whole season "
        f"exceeds its budget is {100 * budget['overrun_probability']:.0f} %."
    )


def _mwh(answer: Answer, share_pct: float) -> float:
    return float(share_pct * answer["year_kwh"] / 100_000)


def year(answer: Answer) -> Section:
    keys = ["p50_pct", "p75_pct", "p90_pct"]
    shares = pd.Series([answer[key] for key in keys])
    mwh = shares * _mwh(answer, 1)
    columns = [
        Column("Level", pd.Series(["P50", "P75", "P90"])),
        Column("Loss, %", shares, 2),
        Column("MWh", mwh, 1),
        Column("Spread alone, %", pd.Series([answer["spread_alone"][key] for key in keys]), 2),
    ]
    if answer["price_per_mwh"] is not None:
        columns.insert(3, Column(answer["currency"], mwh * answer["price_per_mwh"], 0))
    apart = (
        "The spread alone is how years would differ if the mean were known. The other columns add "
        "the doubt about the mean, which more measured winters reduce."
    )
    return Section("A year to come", "Year", [LEVELS, apart], columns)


def months(answer: Answer) -> Section:
    rows = pd.DataFrame(answer["months"])
    columns = [
        Column("Month", rows["month"].map(lambda month: calendar.month_name[month])),
        Column("Mean, MWh", rows["mean_kwh"] / 1000, 1),
        *(Column(f"P{level}, %", rows[f"p{level}_pct"], 2) for level in (50, 75, 90)),
    ]
    said = "Shares are of the month's expected energy. The means add up to a year, and P90s do not."
    return Section("By month", "Months", [said], columns)


def seasons(answer: Answer) -> Section:
    rows = pd.DataFrame(answer["seasons"])
    columns = [
        Column("Season", rows["name"] + rows["whole"].map({True: "", False: " *"})),
        Column("Loss, %", rows["loss_pct"], 2),
        Column("From", rows["loss_low_pct"], 2),
        Column("To", rows["loss_high_pct"], 2),
        Column("Measured, %", rows["measured_pct"], 0),
    ]
    said = [
        "What was not measured comes from the index, and the interval is of that part alone. "
        "Measured is the share of the season's usual ice that falls on measured days."
    ]
    if not rows["whole"].all():
        said.append("* Days with no weather yet count as usual. The mean leaves the season out.")
    return Section("Each winter", "Winters", said, columns)


def owners_section(contents: Contents, by_site: Mapping[str, Answer | str]) -> Section:
    """Each site has its answer, or what it needs for one."""
    answers = {own["label"]: by_site[own["site"]] for own in contents["sites"]}
    issued_utc = contents["issued_utc"]
    known = {label: own for label, own in answers.items() if not isinstance(own, str)}
    said = [f"As of the day of issue, {issued_utc[:10]}, and not of the report's period."]
    if known:
        said.append(f"{LEVELS} P50 to P90 include the doubt about the mean.")
    for label, own in answers.items():
        if isinstance(own, str):
            said.append(f"{label}: {own}")
            continue
        budget = [budget_words(own)] if own["this_season"]["budget"] else []
        said.append(" ".join([f"{label}:", rank_words(own), *budget]))
        said.append(" ".join([f"{label}:", *own["cautions"], *own["basis"]]))
    rows = pd.DataFrame(list(known.values()))
    headers = {"mean_pct": "Mean, %", "mean_low_pct": "From", "mean_high_pct": "To"}
    headers |= {f"p{level}_pct": f"P{level}, %" for level in (50, 75, 90)}
    columns = []
    if known:
        columns = [
            Column("Farm", pd.Series(list(known))),
            Column("IEA ice class", rows["ice_class"]),
            *(Column(header, rows[name], 2) for name, header in headers.items()),
            Column("P90, MWh", rows["p90_pct"] * rows["year_kwh"] / 100_000, 1),
        ]
    return Section("A normal year, and the budget", "Long term", said, columns)
