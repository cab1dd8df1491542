"""The owner's report: several farms' statements of one period, ranked and added up."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rimewatch._long_term.answer import Answer
from rimewatch._outlook.day_ahead import DayAhead
from rimewatch.losses._totals.availability import availability_pct, counted_and_down
from rimewatch.report._statements import portfolio_sections
from rimewatch.report._statements.contents import Contents, records
from rimewatch.report._statements.heating_summary import heating_section
from rimewatch.report._statements.long_term import owners_section
from rimewatch.report._statements.portfolio_sums import Portfolio, add_up
from rimewatch.report._statements.statement import (
    Statement,
    days_words,
    farm_figures,
    headline,
)
from rimewatch.report._statements.tomorrow import tomorrow_section
from rimewatch.settings._groups.availability import AvailabilitySettings

_LISTS = """turbines events possible_events reviews restatements t19_bridge availability closings
    terms pending""".split()
_OF_SITE = ["timezone", "availability_rules", "cautions", "open_months"]


def portfolio_contents(statements: Mapping[str, Contents]) -> Contents:
    """From each site's statement of the same period, by its address.

    It has a statement's keys, and each row names its ``site``. ``sites`` is the ranking.
    """
    if len({(own["from"], own["to"]) for own in statements.values()}) != 1:
        raise ValueError("A portfolio needs one or more statements, all of the same period.")
    farms = list(statements.values())
    labels = labels_of({site: own["site"] for site, own in statements.items()})
    portfolio = add_up(
        {
            site: own["figures"] | {"service_hours": _service_hours(own)}
            for site, own in statements.items()
        }
    )
    return {
        "site": ", ".join(labels.values()),
        "timezone": _shared(farms, "timezone"),
        "from": farms[0]["from"],
        "to": farms[0]["to"],
        "figures": portfolio.figures
        | _availability(farms)
        | {"money_by_currency": portfolio.money_by_currency},
        "sites": [
            {
                "site": site,
                "name": statements[site]["site"],
                "label": labels[site],
                "rank": place if site in portfolio.ranking else None,
                **statements[site]["figures"],
                **{name: statements[site][name] for name in _OF_SITE},
            }
            for place, site in enumerate([*portfolio.ranking, *portfolio.unknown], start=1)
        ],
        "unknown_sites": portfolio.unknown,
        "unpriced_sites": portfolio.unpriced,
        **{
            name: [{"site": site} | row for site, own in statements.items() for row in own[name]]
            for name in _LISTS
        },
        "availability_rules": _shared(farms, "availability_rules"),
        "cautions": _cautions(statements, portfolio, labels),
        "open_months": sorted({month for own in farms for month in own["open_months"]}),
        "issued_utc": max(own["issued_utc"] for own in farms),
    }


def labels_of(names: Mapping[str, str]) -> dict[str, str]:
    """Each farm's name, with its address if another has that name too."""
    uses = Counter(name.casefold() for name in names.values())
    return {site: name + f" ({site})" * (uses[name.casefold()] > 1) for site, name in names.items()}


def _service_hours(farm: Contents) -> float:
    """The categories of availability cover all of them, also those without data."""
    return float(sum(row["hours"] for row in farm["availability"]))


def _shared(farms: list[Contents], name: str) -> Any:
    return farms[0][name] if all(own[name] == farms[0][name] for own in farms) else None


def _availability(farms: list[Contents]) -> dict[str, float | None]:
    """Each farm's time and energy count as its own contract says."""
    counted = [
        counted_and_down(
            pd.DataFrame(own["availability"])
            .astype({"lost_kwh": float, "ice_kwh": float})
            .assign(farm=0),
            pd.Series([own["figures"]["actual_kwh"]], pd.Index([0], name="farm"), float),
            AvailabilitySettings.model_validate(own["availability_rules"]),
        )
        for own in farms
        if own["availability"]
    ]
    if not counted:
        return {}
    table = pd.concat(counted)
    table["down_kwh"] = table["down_kwh"].where(table["counted_kwh"].notna())
    return records(availability_pct(table.sum().to_frame().T))[0]


def _cautions(
    statements: Mapping[str, Contents], portfolio: Portfolio, labels: dict[str, str]
) -> list[str]:
    said = [
        f"{labels[site]}: The loss is unknown for the whole period. The total leaves it out, and "
        "may be too low by any amount."
        for site in portfolio.unknown
    ]
    said += [
        f"{labels[site]}: Its cost has no price, or not all of it has, so no sum of money includes "
        "it. Set price_per_mwh under [losses] in its site.toml, or give it a price file."
        for site in portfolio.unpriced
        # One whose months differ in their currency says so itself.
        if statements[site]["figures"]["currency"]
    ]
    said += [
        f"{labels[site]}: Its interval has no upper end, so the total's has none."
        for site in portfolio.ranking
        if statements[site]["figures"]["cost_of_ice_high_kwh"] is None
    ]
    return said + [
        f"{labels[site]}: {text}"
        for site in portfolio.ranking
        for text in statements[site]["cautions"]
    ]


def compose_portfolio(
    contents: Contents,
    long_term: Mapping[str, Answer | str] | None = None,
    tomorrow: Mapping[str, DayAhead] | None = None,
    heating: Mapping[str, Contents | str] | None = None,
) -> Statement:
    """The further answers are by site, and no part of the contents, since they change daily."""
    total = farm_figures(contents)
    sections = [
        portfolio_sections.summary(contents),
        portfolio_sections.ranking(contents),
        *([portfolio_sections.cautions(contents)] if contents["cautions"] else []),
        portfolio_sections.money(contents),
        portfolio_sections.turbines(contents),
        portfolio_sections.largest_events(contents),
        *([portfolio_sections.adjustments(contents)] if contents["pending"] else []),
        *([heating_section(contents, heating)] if heating else []),
        *([owners_section(contents, long_term)] if long_term else []),
        *([tomorrow_section(contents, tomorrow)] if tomorrow else []),
        portfolio_sections.closings_and_method(contents),
    ]
    count = len(contents["sites"])
    title = f"Owner's report on icing: {count} farm{'s' * (count > 1)}"
    period = f"{days_words(contents)}, in {contents['timezone'] or 'the time zone of each farm'}"
    return Statement(title, period, _headline(contents, total), sections)


def _headline(contents: Contents, total: pd.Series) -> str:
    said = headline(total.mask(total.index == "cost_of_ice_money"), "")
    if said.endswith("."):
        return said
    amounts = [
        f"{own['cost_of_ice_money']:,.0f} {currency}"
        for currency, own in contents["figures"]["money_by_currency"].items()
    ]
    if amounts:
        said += f", worth {' plus '.join(amounts)}"
    if amounts and (unpriced := contents["unpriced_sites"]):
        said += f". Left out of the money: {portfolio_sections.named(contents, unpriced)}"
    if unknown := contents["unknown_sites"]:
        said += f". Unknown, and not in the total: {portfolio_sections.named(contents, unknown)}"
    return said
