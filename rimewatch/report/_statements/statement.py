"""What a statement says. It is the same in every format."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from rimewatch import __version__
from rimewatch.losses._totals.cost import COST_PARTS, has_heating, heating_cost_kwh
from rimewatch.report._statements.period import PeriodTotals
from rimewatch.settings import SiteSettings


@dataclass
class StatementData:
    """Frames as reports.duckdb has them, cut to the period. Times are in UTC."""

    settings: SiteSettings
    method: str
    first: pd.Timestamp
    last: pd.Timestamp
    totals: PeriodTotals
    events: pd.DataFrame
    doubtful: pd.DataFrame
    reviews: pd.DataFrame
    restatements: pd.DataFrame
    """Summed by run and turbine."""
    closed: pd.DataFrame
    pending: pd.DataFrame
    versions: pd.DataFrame
    cautions: list[str]
    published: str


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


def _mwh(header: str, kwh: pd.Series) -> Column:
    return Column(f"{header}, MWh", kwh / 1000, 1)


def _figure(data: StatementData) -> str:
    """What the leading figure is called. It is the whole cost of ice either way."""
    return "Cost" if has_heating(data.totals.farm) else "Loss"


def _leading(farm: pd.Series) -> str:
    return "Cost of ice" if has_heating(farm) else "Lost to ice"


def _headline(farm: pd.Series, currency: str) -> str:
    if pd.isna(farm["cost_of_ice_kwh"]):
        return "The loss to ice is unknown."
    headline = f"{_leading(farm)}: {farm['cost_of_ice_kwh'] / 1000:,.1f} MWh"
    if pd.notna(farm["cost_of_ice_high_kwh"]):
        low, high = farm[["cost_of_ice_low_kwh", "cost_of_ice_high_kwh"]] / 1000
        headline += f" (90 % interval {low:,.1f} to {high:,.1f})"
    if pd.notna(farm["cost_of_ice_money"]):
        headline += f", worth {farm['cost_of_ice_money']:,.0f} {currency}"
    return headline


def compose(data: StatementData) -> Statement:
    headline = _headline(data.totals.farm, data.settings.losses.currency)
    sections = [
        _summary(data),
        _turbines(data),
        _events(data, "Events", data.events),
        _events(data, "Possible events", data.doubtful),
        _reviews(data),
        _restatements(data),
        *([_pending(data)] if len(data.pending) else []),
        _method(data),
    ]
    period = f"{data.first:%d %B %Y} to {data.last:%d %B %Y}, in {data.settings.timezone}"
    return Statement(f"Icing loss statement: {data.settings.name}", period, headline, sections)


def _local(data: StatementData, times: pd.Series) -> pd.Series:
    return times.dt.tz_localize("UTC").dt.tz_convert(data.settings.timezone).dt.tz_localize(None)


def _summary(data: StatementData) -> Section:
    farm = data.totals.farm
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
    rows = [(name, value / 1000, "MWh") for name, value in kwh.items()]
    rows += [
        (f"{_figure(data)} in money", farm["cost_of_ice_money"], data.settings.losses.currency),
        (f"{_figure(data)} as a share of expected energy", farm["cost_of_ice_pct"], "%"),
        ("Time for which the loss is known", farm["coverage_pct"], "%"),
    ]
    table = pd.DataFrame(rows, columns=["figure", "value", "unit"])
    months = pd.date_range(data.first.replace(day=1), data.last, freq="MS")
    still_open = ", ".join(
        f"{month:%Y-%m}" for month in months if not (data.closed["month"] == month).any()
    )
    said = [
        f"{one.month:%Y-%m} was closed by {one.closed_by} on {one.closed_utc:%Y-%m-%d}."
        for one in data.closed.itertuples()
    ]
    said += [f"Not closed, so that late data may still change the figures: {still_open}."] * bool(
        still_open
    )
    said += [
        "Adjustments are pending, and are not in these figures. They are listed below."
    ] * bool(len(data.pending))
    said += [f"Caution. {text}" for text in data.cautions]
    columns = [
        Column("Figure", table["figure"]),
        Column("Value", table["value"], 1),
        Column("Unit", table["unit"]),
    ]
    return Section("Summary", "Summary", said, columns)


def _turbines(data: StatementData) -> Section:
    rows = data.totals.turbines
    columns = [
        Column("Turbine", rows["turbine_id"]),
        _mwh(_figure(data), rows["cost_of_ice_kwh"]),
        _mwh("Low", rows["cost_of_ice_low_kwh"]),
        _mwh("High", rows["cost_of_ice_high_kwh"]),
        *([_mwh("Heating", heating_cost_kwh(rows))] if has_heating(data.totals.farm) else []),
        _mwh("Confirmed", rows["confirmed_kwh"]),
        _mwh("Likely", rows["loss_kwh"] - rows["confirmed_kwh"]),
        _mwh("Possible", rows["possible_kwh"]),
        _mwh("Task 19", rows["t19_loss_kwh"]),
        Column(f"{_figure(data)}, {data.settings.losses.currency}", rows["cost_of_ice_money"], 0),
        Column("Coverage, %", rows["coverage_pct"], 1),
    ]
    note = "The farm's interval adds the turbines' own end to end, so it errs on the wide side."
    return Section("By turbine", "Turbines", [note], columns)


def _events(data: StatementData, title: str, events: pd.DataFrame) -> Section:
    start, end = (_local(data, events[name]) for name in ("start_utc", "end_utc"))
    crossing = (start < data.first) | (end > data.last + pd.Timedelta(days=1))
    note = (
        "An event marked * reaches outside the period. It is listed whole; the totals count "
        "only the part within."
    )
    columns = [
        Column("Turbine", events["turbine_id"]),
        Column("Start", start),
        Column("End", end),
        Column("Kind", events["kind"].mask(crossing, events["kind"] + " *")),
        Column("Confidence", events["confidence"]),
        Column("Wind", events["wind_source"].str.replace("_", " ")),
        Column("Ice, %", 100 * events["probability"], 0),
        _mwh(_figure(data), events["cost_of_ice_kwh"]),
    ]
    return Section(title, title, [note] * bool(crossing.any()), columns)


def _reviews(data: StatementData) -> Section:
    rows = data.reviews
    columns = [
        Column("Turbine", rows["turbine_id"]),
        Column("Start", _local(data, rows["start_utc"])),
        Column("End", _local(data, rows["end_utc"])),
        Column("Decision", rows["cause"].replace("auto", "undone")),
        Column("By", rows["reviewed_by"]),
        Column("Made", _local(data, rows["reviewed_utc"])),
        Column("Note", rows["note"]),
    ]
    return Section(
        "Reviews", "Reviews", ["Where two overlap, the later one holds."] * (len(rows) > 1), columns
    )


def _restatements(data: StatementData) -> Section:
    rows = data.restatements
    columns = [
        Column("Made", _local(data, rows["created_utc"])),
        Column("Turbine", rows["turbine_id"]),
        Column("Cause", rows["cause"]),
        Column("Days", rows["days"], 0),
        _mwh("Before", rows["old_loss_kwh"]),
        _mwh("After", rows["new_loss_kwh"]),
    ]
    return Section("Restatements", "Restatements", [], columns)


def _pending(data: StatementData) -> Section:
    rows = data.pending
    columns = [
        Column("Month", rows["month"].dt.strftime("%Y-%m")),
        Column("Turbine", rows["turbine_id"]),
        Column("Cause", rows["changed_by"]),
        _mwh("As closed", rows["old_cost_of_ice_kwh"]),
        _mwh("If reopened", rows["new_cost_of_ice_kwh"]),
    ]
    return Section("Pending adjustments", "Pending", [], columns)


def _method(data: StatementData) -> Section:
    flat = data.settings.losses.price_per_mwh
    otherwise = (
        "is unknown" if flat is None else f"is at {flat:g} {data.settings.losses.currency} a MWh"
    )
    said = [
        f"Rimewatch {__version__}, method {data.method}, from the figures published at "
        f"{data.published}.",
        "The loss is expected minus actual energy while the rotor was iced. Expected energy comes "
        "from each turbine's own power curve in warm weather. Time that was not measured is "
        "not counted.",
        "Money is at the price of each interval where the site has one, and otherwise "
        f"{otherwise}.",
    ]
    if has_heating(data.totals.farm):
        said.append(
            "The cost of ice is that loss, the shortfall while the blades were heated, and the "
            "energy that the heating drew. Restatements list the loss alone."
        )
    if pd.isna(data.totals.farm["t19_loss_kwh"]):
        said.append('There is no Task 19 figure. It needs "t19" in compare, under [detection].')
    rows = data.versions
    columns = [
        Column("Turbine", rows["turbine_id"]),
        Column("Reference versions", rows["reference_versions"]),
        Column("Model versions", rows["model_versions"]),
    ]
    return Section("Method and versions", "Method", said, columns)
