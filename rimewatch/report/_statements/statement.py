"""A statement's words and tables. They are the same in every format."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rimewatch.losses._totals.cost import COST_PARTS, has_heating, heating_cost_kwh
from rimewatch.report._statements.contents import Contents

_NOTABLE_KWH = 50


class Column(NamedTuple):
    header: str
    cells: pd.Series
    digits: int | None = None
    """None for text and times."""


@dataclass
class Section:
    title: str
    sheet: str
    paragraphs: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)


@dataclass
class Statement:
    title: str
    period: str
    headline: str
    sections: list[Section]


class Rows:
    """One of the contents' lists, by column."""

    def __init__(self, contents: Contents, name: str) -> None:
        self._rows = contents[name]
        self._zone = contents["timezone"]

    def text(self, name: str) -> pd.Series:
        return pd.Series([row.get(name) for row in self._rows], dtype="str")

    def numbers(self, name: str) -> pd.Series:
        return pd.Series([row.get(name) for row in self._rows], dtype=float)

    def local(self, name: str) -> pd.Series:
        times = pd.to_datetime(self.text(name), utc=True)
        return times.dt.tz_convert(self._zone).dt.tz_localize(None)

    def mwh(self, header: str, name: str) -> Column:
        return Column(f"{header}, MWh", self.numbers(name) / 1000, 1)


def compose(contents: Contents) -> Statement:
    farm = farm_figures(contents)
    figure = "Cost" if has_heating(farm) else "Loss"
    sections = [
        _summary(contents, farm, figure),
        _turbines(contents, farm, figure),
        _events(contents, "Events", "events", figure),
        _events(contents, "Possible events", "possible_events", figure),
        _reviews(contents),
        _restatements(contents),
        *([pending(contents)] if contents["pending"] else []),
        *([bridge(contents)] if contents["t19_bridge"] else []),
        _availability(contents, farm),
        _method(contents, farm),
    ]
    period = f"{days_words(contents)}, in {contents['timezone']}"
    said = headline(farm, contents["figures"]["currency"])
    return Statement(f"Icing loss statement: {contents['site']}", period, said, sections)


def days_words(contents: Contents) -> str:
    first, last = (date.fromisoformat(contents[name]) for name in ("from", "to"))
    return f"{first:%d %B %Y} to {last:%d %B %Y}"


def farm_figures(contents: Contents) -> pd.Series:
    return pd.Series(contents["figures"]).filter(regex="_(kwh|hours|pct|money)$").astype(float)


def _leading(farm: pd.Series) -> str:
    return "Cost of ice" if has_heating(farm) else "Lost to ice"


def headline(farm: pd.Series, currency: str) -> str:
    if pd.isna(farm["cost_of_ice_kwh"]):
        return "The loss to ice is unknown."
    if farm["cost_of_ice_kwh"] == 0 and pd.isna(farm["cost_of_ice_high_kwh"]):
        return (
            f"No loss to ice was found in the {farm['coverage_pct']:.1f} % of the period that is "
            "known. The rest is unknown."
        )
    said = f"{_leading(farm)}: {farm['cost_of_ice_kwh'] / 1000:,.1f} MWh"
    if pd.notna(farm["cost_of_ice_high_kwh"]):
        low, high = farm[["cost_of_ice_low_kwh", "cost_of_ice_high_kwh"]] / 1000
        said += f" (90 % interval {low:,.1f} to {high:,.1f})"
    if pd.notna(farm["cost_of_ice_money"]):
        said += f", worth {farm['cost_of_ice_money']:,.0f} {currency}"
    return said


def closing_words(closing: dict[str, Any]) -> str:
    said = (
        f"{closing['month'][:7]} was closed by {closing['closed_by']} on "
        f"{closing['closed_utc'][:10]}, as closing {closing['closing_id']}."
    )
    if closing["replaces_id"]:
        said += f" It replaces closing {closing['replaces_id']}."
    if closing["note"]:
        said += f" Note: {closing['note'].rstrip('.')}."
    if closing["backfill_kwh"] is None:
        return said
    if abs(closing["backfill_kwh"]) < _NOTABLE_KWH:
        return f"{said} A backfill with that day's models would not have moved it."
    return (
        f"{said} A backfill with that day's models would have moved it by "
        f"{closing['backfill_kwh'] / 1000:+,.1f} MWh."
    )


def energy_rows(farm: pd.Series) -> list[tuple[str, float, str]]:
    parts = COST_PARTS if has_heating(farm) else {}
    kwh = {
        _leading(farm): farm["cost_of_ice_kwh"],
        "Lower end of the 90 % interval": farm["cost_of_ice_low_kwh"],
        "Upper end of the 90 % interval": farm["cost_of_ice_high_kwh"],
        **{words: farm[name] for name, words in parts.items()},
        "Of the loss, confirmed by a review or a record": farm["confirmed_kwh"],
        "Of the loss, likely": farm["loss_kwh"] - farm["confirmed_kwh"],
        "Of the loss, on estimated wind": farm["estimated_wind_kwh"],
        "Possible, and not in the loss": farm["possible_kwh"],
        "Expected": farm["expected_kwh"],
        "Produced": farm["actual_kwh"],
        "Loss by the IEA Task 19 method, with no reviews": farm["t19_loss_kwh"],
    }
    return [(name, value / 1000, "MWh") for name, value in kwh.items()]


def _summary(contents: Contents, farm: pd.Series, figure: str) -> Section:
    rows = [
        *energy_rows(farm),
        (f"{figure} in money", farm["cost_of_ice_money"], contents["figures"]["currency"]),
        (f"{figure} as a share of expected energy", farm["cost_of_ice_pct"], "%"),
        ("Time for which the loss is known", farm["coverage_pct"], "%"),
    ]
    said = [closing_words(closing) for closing in contents["closings"]]
    if reopening := contents.get("reopening"):
        said.append(
            f"This statement no longer holds. {reopening['reopened_by']} reopened the month on "
            f"{reopening['reopened_utc'][:10]}. {reopening['reopen_note'] or ''}".strip()
        )
    if still_open := ", ".join(contents["open_months"]):
        said.append(f"Not closed, so that late data may still change the figures: {still_open}.")
    if contents["pending"]:
        said.append("Adjustments are pending, and are not in these figures. They are listed below.")
    said += [f"Caution. {text}" for text in contents["cautions"]]
    return summary_section(rows, said)


def summary_section(rows: list[tuple[str, float, str]], said: list[str]) -> Section:
    table = pd.DataFrame(rows, columns=["figure", "value", "unit"])
    columns = [
        Column("Figure", table["figure"]),
        Column("Value", table["value"], 1),
        Column("Unit", table["unit"]),
    ]
    return Section("Summary", "Summary", said, columns)


def _turbines(contents: Contents, farm: pd.Series, figure: str) -> Section:
    rows = Rows(contents, "turbines")
    heating_kwh = heating_cost_kwh(pd.DataFrame(contents["turbines"]))
    likely_kwh = rows.numbers("loss_kwh") - rows.numbers("confirmed_kwh")
    currency = contents["figures"]["currency"] or "money"
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        rows.mwh(figure, "cost_of_ice_kwh"),
        rows.mwh("Low", "cost_of_ice_low_kwh"),
        rows.mwh("High", "cost_of_ice_high_kwh"),
        *([Column("Heating, MWh", heating_kwh / 1000, 1)] if has_heating(farm) else []),
        rows.mwh("Confirmed", "confirmed_kwh"),
        Column("Likely, MWh", likely_kwh / 1000, 1),
        rows.mwh("Possible", "possible_kwh"),
        rows.mwh("Task 19", "t19_loss_kwh"),
        Column(f"{figure}, {currency}", rows.numbers("cost_of_ice_money"), 0),
        Column("Coverage, %", rows.numbers("coverage_pct"), 1),
    ]
    note = "The farm's interval adds the turbines' own end to end, so it errs on the wide side."
    return Section("By turbine", "Turbines", [note], columns)


def _events(contents: Contents, title: str, name: str, figure: str) -> Section:
    rows = Rows(contents, name)
    crossing = rows.numbers("reaches_outside") > 0
    note = "An event marked * reaches outside the period. Its MWh are those of the part within."
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        Column("Start", rows.local("start_utc")),
        Column("End", rows.local("end_utc")),
        Column("Kind", rows.text("kind").mask(crossing, rows.text("kind") + " *")),
        Column("Confidence", rows.text("confidence")),
        Column("Wind", rows.text("wind_source").str.replace("_", " ")),
        Column("Ice, %", 100 * rows.numbers("probability"), 0),
        rows.mwh(figure, "cost_of_ice_kwh"),
        Column("Wind used, m/s", rows.numbers("used_wind_ms"), 1),
    ]
    return Section(title, title, [note] * bool(crossing.any()), columns)


def _reviews(contents: Contents) -> Section:
    rows = Rows(contents, "reviews")
    decisions = [
        f"undoes {row['undoes_id']}" if row["undoes_id"] else row["cause"]
        for row in contents["reviews"]
    ]
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        Column("Start", rows.local("start_utc")),
        Column("End", rows.local("end_utc")),
        Column("Decision", pd.Series(decisions, dtype="str").replace("auto", "left to the method")),
        Column("By", rows.text("reviewed_by")),
        Column("Made", rows.local("reviewed_utc")),
        Column("Note", rows.text("note")),
        rows.mwh("Shortfall", "shortfall_kwh"),
        Column("State", rows.text("review_state")),
        Column("No.", rows.numbers("review_id"), 0),
    ]
    return Section("Reviews", "Reviews", [], columns)


def _restatements(contents: Contents) -> Section:
    rows = Rows(contents, "restatements")
    columns = [
        Column("Made", rows.local("created_utc")),
        Column("Turbine", rows.text("turbine_id")),
        Column("Cause", rows.text("cause")),
        Column("Days", rows.numbers("days"), 0),
        rows.mwh("Before", "old_loss_kwh"),
        rows.mwh("After", "new_loss_kwh"),
    ]
    return Section("Restatements", "Restatements", [], columns)


def pending(contents: Contents) -> Section:
    rows = Rows(contents, "pending")

    def money(age: str) -> pd.Series:
        amounts = rows.numbers(f"{age}_cost_of_ice_money")
        return amounts.map("{:,.0f} ".format, "ignore").astype("str") + rows.text(f"{age}_currency")

    confirmed_kwh = rows.numbers("new_confirmed_kwh") - rows.numbers("old_confirmed_kwh")
    columns = [
        Column("Month", rows.text("month").str[:7]),
        Column("Turbine", rows.text("turbine_id")),
        Column("Cause", rows.text("changed_by")),
        rows.mwh("As closed", "old_cost_of_ice_kwh"),
        rows.mwh("If reopened", "new_cost_of_ice_kwh"),
        Column("Money as closed", money("old")),
        Column("Money if reopened", money("new")),
        Column("More confirmed, MWh", confirmed_kwh / 1000, 1),
    ]
    return Section("Pending adjustments", "Pending", [], columns)


def bridge(contents: Contents) -> Section:
    rows = Rows(contents, "t19_bridge")
    figures = contents["figures"]
    words = ["Loss by the IEA Task 19 method", *rows.text("words"), "Loss in this statement"]
    kwh = np.array([figures["t19_loss_kwh"], *rows.numbers("loss_kwh"), figures["loss_kwh"]])
    columns = [Column("Step", pd.Series(words)), Column("MWh", pd.Series(kwh / 1000), 1)]
    return Section("From the Task 19 figure to this one", "Task 19", [], columns)


def _availability(contents: Contents, farm: pd.Series) -> Section:
    rows = Rows(contents, "availability")
    rules = contents["availability_rules"]
    by_time, by_production = (
        "unknown" if pd.isna(farm[name]) else f"{farm[name]:.2f} %"
        for name in ("time_availability_pct", "production_availability_pct")
    )
    said = [
        f"By time it is {by_time}, and by production {by_production}. Ice counts as "
        f"{rules['ice']}, and scheduled maintenance as {rules['scheduled_maintenance']}.",
        "The categories bear the names of IEC 61400-26. The standard's text was not at hand, so "
        "check their rules in the manual against the contract.",
    ]
    columns = [
        Column("Category", rows.text("category")),
        Column("Turbine-hours", rows.numbers("hours"), 1),
        rows.mwh("Lost", "lost_kwh"),
        Column("Hours due to ice", rows.numbers("ice_hours"), 1),
        rows.mwh("Due to ice", "ice_kwh"),
    ]
    return Section("Availability", "Availability", said, columns)


def terms_words(contents: Contents) -> list[str]:
    """Months with the same terms share a sentence."""
    months: dict[str, list[str]] = {}
    for terms in contents["terms"]:
        flat = terms["price_per_mwh"]
        otherwise = "is unknown" if flat is None else f"is at {flat:g} {terms['currency']} a MWh"
        words = (
            f"Rimewatch {terms['rimewatch_version']}, method {terms['method']}. Money is at the "
            f"price of each interval where the site has one, and otherwise {otherwise}."
        )
        if terms["rimewatch_version"] is None:
            words = (
                f"Method {terms['method']}. An earlier release closed it, and kept its money but "
                f"not its price or currency. The currency was {terms['currency']} at the upgrade."
            )
        months.setdefault(words, []).append(terms["month"])
    return [f"{', '.join(own)}: " * (len(months) > 1) + words for words, own in months.items()]


def _method(contents: Contents, farm: pd.Series) -> Section:
    said = [
        *terms_words(contents),
        "The loss is expected minus actual energy while the rotor was iced. Expected energy comes "
        "from each turbine's own power curve in warm weather. Time that was not measured is "
        "not counted. `rimewatch audit` gives every interval's arithmetic.",
    ]
    if has_heating(farm):
        said.append(
            "The cost of ice is that loss, the shortfall while the blades were heated, and the "
            "energy that the heating drew. Restatements list the loss alone."
        )
    if pd.isna(farm["t19_loss_kwh"]) and pd.notna(farm["loss_kwh"]):
        said.append('There is no Task 19 figure. It needs "t19" in compare, under [detection].')
    said.append(f"Issued at {contents['issued_utc']}.")
    rows = Rows(contents, "turbines")
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        Column("Reference versions", rows.text("reference_versions")),
        Column("Model versions", rows.text("model_versions")),
        Column("Placebo, %", rows.numbers("placebo_pct"), 2),
    ]
    return Section("Method and versions", "Method", said, columns)
