"""The sections of the owner's report. Each is made from a portfolio's contents alone."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from rimewatch.losses._totals.cost import has_heating
from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.statement import (
    Column,
    Rows,
    Section,
    closing_words,
    energy_rows,
    farm_figures,
    pending,
    summary_section,
    terms_words,
)

_MOST_EVENTS = 20
_INTERVAL = (
    "The total's interval adds the farms' lower ends, and their upper ends, as if all erred the "
    "same way, since they share a method and often their weather. That errs on the wide side."
)


def _figure(contents: Contents) -> str:
    return "Cost" if has_heating(farm_figures(contents)) else "Loss"


def _of_sites(contents: Contents, name: str) -> dict[str, Any]:
    return {own["site"]: own[name] for own in contents["sites"]}


def named(contents: Contents, sites: Iterable[str]) -> str:
    labels = _of_sites(contents, "label")
    return ", ".join(labels[site] for site in sites)


def _farm_column(contents: Contents, name: str) -> Column:
    return Column("Farm", Rows(contents, name).text("site").map(_of_sites(contents, "label")))


def summary(contents: Contents) -> Section:
    total = farm_figures(contents)
    figure = _figure(contents)
    rows = energy_rows(total)
    rows += [
        (f"{figure} in money", own["cost_of_ice_money"], currency)
        for currency, own in contents["figures"]["money_by_currency"].items()
    ]
    rows += [
        (f"{figure} as a share of expected energy", total["cost_of_ice_pct"], "%"),
        ("Turbine-hours for which the loss is known", total["coverage_pct"], "%"),
        ("Availability by time", total["time_availability_pct"], "%"),
        ("Availability by production", total["production_availability_pct"], "%"),
    ]
    said = [f"The total is the sum of the farms' own statements. {_INTERVAL}"]
    if still_open := [own["site"] for own in contents["sites"] if own["open_months"]]:
        said.append(
            "Some months are not closed, so that late data may still change the figures of "
            f"{named(contents, still_open)}."
        )
    if contents["pending"]:
        said.append("Adjustments are pending, and are not in these figures. They are listed below.")
    if contents["cautions"]:
        said.append("Read the cautions under the ranking before you rely on these figures.")
    return summary_section(rows, said)


def _cost_columns(rows: Rows, figure: str) -> list[Column]:
    return [
        rows.mwh(figure, "cost_of_ice_kwh"),
        rows.mwh("Low", "cost_of_ice_low_kwh"),
        rows.mwh("High", "cost_of_ice_high_kwh"),
        Column("Of expected, %", rows.numbers("cost_of_ice_pct"), 2),
        Column("Coverage, %", rows.numbers("coverage_pct"), 1),
        Column("Money", rows.numbers("cost_of_ice_money"), 0),
    ]


def ranking(contents: Contents) -> Section:
    rows = Rows(contents, "sites")
    columns = [
        Column("Rank", rows.numbers("rank").map("{:.0f}".format, "ignore")),
        Column("Farm", rows.text("label")),
        *_cost_columns(rows, _figure(contents)),
        Column("Currency", rows.text("currency").where(rows.numbers("cost_of_ice_money").notna())),
    ]
    return Section("Ranking of the farms", "Farms", [], columns)


def cautions(contents: Contents) -> Section:
    texts = pd.Series(contents["cautions"], dtype="str")
    return Section("Cautions", "Cautions", [], [Column("Farm and caution", texts)])


def money(contents: Contents) -> Section:
    rows = []
    for currency, total in contents["figures"]["money_by_currency"].items():
        farms = [
            (currency, own["label"], own["cost_of_ice_money"])
            for own in contents["sites"]
            if own["rank"] and own["currency"] == currency and own["cost_of_ice_money"] is not None
        ]
        rows += sorted(farms, key=lambda row: row[-1], reverse=True)
        rows.append((currency, f"Total in {currency}", total["cost_of_ice_money"]))
    table = pd.DataFrame(rows, columns=["currency", "farm", "money"])
    said = ["Each farm's money is at its own prices. Currencies are never converted or added."]
    if left_out := [*contents["unpriced_sites"], *contents["unknown_sites"]]:
        said.append(f"In no sum of money: {named(contents, left_out)}.")
    columns = [
        Column("Currency", table["currency"]),
        Column("Farm", table["farm"]),
        Column(f"{_figure(contents)} in money", table["money"], 0),
    ]
    return Section("Ranking in money, by currency", "Money", said, columns)


def turbines(contents: Contents) -> Section:
    rows = Rows(contents, "turbines")
    currencies = rows.text("site").map(_of_sites(contents, "currency"))
    columns = [
        _farm_column(contents, "turbines"),
        Column("Turbine", rows.text("turbine_id")),
        *_cost_columns(rows, _figure(contents)),
        Column("Currency", currencies.where(rows.numbers("cost_of_ice_money").notna())),
    ]
    return Section("By turbine", "Turbines", [], columns)


def largest_events(contents: Contents) -> Section:
    events = sorted(contents["events"], key=lambda row: row["cost_of_ice_kwh"] or 0, reverse=True)
    cut = contents | {"events": events[:_MOST_EVENTS]}
    rows = Rows(cut, "events")
    zones = _of_sites(contents, "timezone")

    def local(name: str) -> pd.Series:
        times = (pd.Timestamp(row[name]).tz_convert(zones[row["site"]]) for row in cut["events"])
        return pd.Series([time.tz_localize(None) for time in times])

    said = []
    if len(events) > _MOST_EVENTS:
        said.append(
            f"These are the {_MOST_EVENTS} largest of {len(events):,}. Each farm's own statement "
            "lists all of its events."
        )
    if rows.numbers("reaches_outside").any():
        said.append("Of an event that reaches outside the period, the MWh are those within it.")
    columns = [
        _farm_column(cut, "events"),
        Column("Turbine", rows.text("turbine_id")),
        Column("Start", local("start_utc")),
        Column("End", local("end_utc")),
        *([] if contents["timezone"] else [Column("Time zone", rows.text("site").map(zones))]),
        Column("Kind", rows.text("kind")),
        Column("Confidence", rows.text("confidence")),
        rows.mwh(_figure(contents), "cost_of_ice_kwh"),
    ]
    return Section("Largest events", "Largest events", said, columns)


def adjustments(contents: Contents) -> Section:
    section = pending(contents)
    section.columns.insert(0, _farm_column(contents, "pending"))
    return section


def closings_and_method(contents: Contents) -> Section:
    rows = []
    for farm in contents["sites"]:
        own = {
            name: [row for row in contents[name] if row["site"] == farm["site"]]
            for name in ("closings", "terms")
        }
        said = [closing_words(closing) for closing in own["closings"]]
        if farm["open_months"]:
            said.append(f"Not closed: {', '.join(farm['open_months'])}.")
        rows.append((farm["label"], farm["timezone"], " ".join([*said, *terms_words(own)])))
    table = pd.DataFrame(rows, columns=["farm", "timezone", "words"])
    said = [
        "A closed month counts with the figures of its closing. Each farm's days are those of its "
        "own time zone, and its availability follows its own contract's rules.",
        f"Issued at {contents['issued_utc']}.",
    ]
    columns = [
        Column("Farm", table["farm"]),
        Column("Time zone", table["timezone"]),
        Column("Months, method and price", table["words"]),
    ]
    return Section("Closings and method", "Method", said, columns)
