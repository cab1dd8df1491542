"""The assessment of a site's blade heating, in words and tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rimewatch._heating.sides import CLOUD_HUMIDITY_PCT
from rimewatch.report._html.pages import number_text
from rimewatch.report._statements.contents import Contents
from rimewatch.report._statements.statement import Column, Rows, Section, Statement, days_words

_CONDITIONS = {
    "neighbours": "an unheated neighbour was iced",
    "ice sensor": "the turbine's ice sensor showed ice",
    "weather": f"the air was at or under 0 °C, with {CLOUD_HUMIDITY_PCT} % humidity or more",
    "frost": "the air was at or under 0 °C",
}
_LEAST_COVERAGE_PCT = 90
_FEW_EPISODES = 5
_DEFINITIONS = [
    "Maintained energy is the actual energy less what the heater drew, over the potential energy, "
    "in icing conditions. The heated turbine's own loss never defines those conditions. Potential "
    "energy is its warm-weather power curve at its own wind, or comes from its neighbours where "
    "its anemometer was iced. Its faults, maintenance and curtailment are left out. Stops for "
    "de-icing count.",
    "The gain is the actual energy less what the turbine would have made unheated, in icing "
    "episodes. That is the mean power of its unheated neighbours, each scaled by how the two "
    "compare in warm weather at that direction and strength of wind. A neighbour that is down or "
    "curtailed is left out for that time. The net gain takes off all that the heater drew in the "
    "period, also outside the episodes.",
    "The gain assumes that, unheated, the turbine would ice as its neighbours do. Its 90 % "
    "interval holds how the neighbours differ from each other, how the episodes differ, and the "
    "error of the warm-weather comparison. A turbine that stands higher than all its neighbours "
    "may ice more than they do, and its gain is then too low.",
    "These are Rimewatch's definitions. No conformity with the IEA's guideline on warranties, or "
    "with any contract, is claimed. Compare them with the contract's before making a claim.",
]


def compose_heating(contents: Contents) -> Statement:
    sections = findings(contents)
    if contents["turbines"]:
        sections += [_episodes(contents), _definitions()]
    period = f"{days_words(contents)}, in {contents['timezone']}. As of {_as_of(contents)}"
    return Statement(f"Blade heating: {contents['site']}", period, headline(contents), sections)


def _definitions() -> Section:
    *meanings, caveat = _DEFINITIONS
    terms = Column("Term", pd.Series(["Maintained", "Gain", "Interval"]))
    return Section(
        "Definitions", "Definitions", [caveat], [terms, Column("Meaning", pd.Series(meanings))]
    )


def findings(contents: Contents) -> list[Section]:
    sections = [_maintained(contents), _gain(contents)] if contents["turbines"] else []
    offer = contents["offer"]
    if not sections or (offer and offer["efficiency_pct"]):
        sections.append(_offer(contents))
    if names := contents["unknown_names"]:
        sections[0].paragraphs.append(f"[heating] names {', '.join(names)}, which is no turbine.")
    return sections


def _as_of(contents: Contents) -> str:
    return f"{contents['as_of_utc'][:16].replace('T', ' ')} UTC"


def _mwh(kwh: float | None) -> str:
    return number_text(kwh, 1, 1000)


def _span(row: Mapping[str, Any], name: str, unit: str, digits: int = 1) -> str:
    low, high = row[f"{name}_low_{unit}"], row[f"{name}_high_{unit}"]
    if low is None:
        return "unknown"
    low, high = (number_text(end, digits, 1000 if unit == "kwh" else 1) for end in (low, high))
    return f"{low} or more" if row[f"{name}_high_{unit}"] is None else f"{low} to {high}"


def headline(contents: Contents) -> str:
    total, turbines = contents["total"], contents["turbines"]
    if not turbines:
        return _offer_headline(contents["offer"])
    if total["gain_kwh"] is None:
        said = "The heating's gain is unknown" + " for the farm as a whole" * any(
            own["gain_kwh"] is not None for own in turbines
        )
    elif not any(own["episodes"] for own in turbines):
        said = "There was no icing, so the heating gained nothing"
    else:
        said = f"The heating gained {_mwh(total['gain_kwh'])} MWh"
        said += f" (90 % interval {_span(total, 'gain', 'kwh')})"
        if total["gain_low_kwh"] <= 0 <= total["gain_high_kwh"]:
            said += ", which cannot be told from no gain"
    if total["net_gain_kwh"] is not None:
        said += f". Net of what it drew: {_mwh(total['net_gain_kwh'])} MWh"
    if total["net_gain_money"] is not None:
        said += f", worth {number_text(total['net_gain_money'])} {contents['currency']}"
    if contents["warranted_pct"]:
        verdicts = pd.Series([own["warranty"] for own in turbines]).value_counts()
        counts = ", ".join(f"{verdict} for {count}" for verdict, count in verdicts.items())
        said += f". Warranty of {contents['warranted_pct']:g} %: {counts} of {len(turbines)}"
    return f"{said}."


def _offer_headline(offer: Contents | None) -> str:
    if not offer:
        return "No heating ran, and the loss to ice is unknown in this period."
    if offer["saved_kwh"] is None:
        return (
            f"No heating ran. Ice took {_mwh(offer['loss_kwh'])} MWh (90 % interval "
            f"{_span(offer, 'loss', 'kwh')}), which is the most that any system could have saved."
        )
    said = (
        f"A system of {offer['efficiency_pct']:g} % efficiency would have saved "
        f"{_mwh(offer['saved_kwh'])} MWh (90 % interval {_span(offer, 'saved', 'kwh')})"
    )
    if offer["pays_back"] is None:
        return f"{said}."
    if not offer["pays_back"]:
        return f"{said}. It would never pay back."
    said += f". It would pay back in {offer['payback_years']:,.1f} years"
    said += f" ({_span(offer, 'payback', 'years')})"
    return said + ", if its heater drew nothing" * (offer["heater_kw"] is None) + "."


def _of(turbines: list[Contents], text: str) -> list[str]:
    return [f"{', '.join(own['turbine_id'] for own in turbines)}: {text}"] if turbines else []


def _intervals(contents: Contents, name: str, unit: str, digits: int = 1) -> Column:
    cells = [_span(own, name, unit, digits) for own in contents["turbines"]]
    return Column("90 % interval", pd.Series(cells))


def _maintained(contents: Contents) -> Section:
    turbines, rows = contents["turbines"], Rows(contents, "turbines")
    said = []
    for basis, words in _CONDITIONS.items():
        own = [one for one in turbines if basis in one["conditions"]]
        said += _of(own, f"Icing conditions are the times when {words}.")
    said += _of(
        [own for own in turbines if "frost" in own["conditions"]],
        "Most frost brings no ice, so this share flatters the heating and cannot show that a "
        "warranty is met. It needs an unheated neighbour, an ice sensor or humidity.",
    )
    said += _of(
        [own for own in turbines if not own["enough_hours"]],
        f"There are too few hours to tell. It takes {contents['min_hours']:g} h of icing "
        "conditions in usable wind.",
    )
    said += _of(
        [own for own in turbines if own["icing_heating_kwh"] is None],
        "What the heater drew is not measured, so only the share before that is known. Give "
        "--heater-kw, or heater_kw under [heating].",
    )
    said += _of(
        [own for own in turbines if own["coverage_pct"] < _LEAST_COVERAGE_PCT],
        f"Under {_LEAST_COVERAGE_PCT} % of the period has data and a heater. The figures are of "
        "that part alone.",
    )
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        Column("Maintained, %", rows.numbers("maintained_pct"), 1),
        _intervals(contents, "maintained", "pct"),
        Column("Icing hours", rows.numbers("icing_hours"), 0),
        Column("Before the heater, %", rows.numbers("maintained_gross_pct"), 1),
        rows.mwh("Potential", "icing_potential_kwh"),
        rows.mwh("Actual", "icing_actual_kwh"),
        rows.mwh("Drawn", "icing_heating_kwh"),
    ]
    if contents["warranted_pct"]:
        columns.insert(1, Column("Warranty", rows.text("warranty")))
        said.append(
            f"The warranty of {contents['warranted_pct']:g} % is met or missed if the whole "
            "interval lies on one side of it, and undecided otherwise."
        )
    return Section("Maintained energy", "Maintained", said, columns)


def _gain(contents: Contents) -> Section:
    turbines, rows = contents["turbines"], Rows(contents, "turbines")
    compared = [own for own in turbines if own["gain_kwh"] is not None]
    said = [
        f"{own['turbine_id']}, heated since {own['heated_since']}, is compared with "
        f"{', '.join(own['neighbours'])} in {own['episodes']} episode"
        f"{'s' * (own['episodes'] != 1)}."
        for own in compared
    ]
    said += _of(
        [own for own in turbines if own["gain_kwh"] is None],
        "The gain is unknown. It needs an unheated turbine within 10 km that ran beside it in "
        "most of this period's icing, and in 100 h of warm weather.",
    )
    said += _of(
        [own for own in compared if 0 < own["episodes"] < _FEW_EPISODES or _has_one_witness(own)],
        "With so few episodes or neighbours, the interval rests partly on how much turbines "
        "usually differ.",
    )
    said += _of(
        [own for own in compared if (own["compared_pct"] or 100) < _LEAST_COVERAGE_PCT],
        "For much of the icing no neighbour was available. That time is not in the gain, and "
        "widens its interval.",
    )
    said += _of(
        [own for own in compared if own["heating_kwh"] is None],
        "What the heater drew is unknown, and so is the net gain.",
    )
    said += _of(
        [own for own in compared if own["gain_money"] is None],
        "Money needs price_per_mwh under [losses], or a price file that covers the period.",
    )
    if contents["stated_heater_kw"] is not None:
        said.append(f"A heater with no meter is taken to draw {contents['stated_heater_kw']:g} kW.")
    where = "after" if contents["power_is_net"] else "before"
    said.append(f"Power is taken to be metered {where} the heater draws on it.")
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        rows.mwh("Gain", "gain_kwh"),
        _intervals(contents, "gain", "kwh"),
        rows.mwh("Drawn", "heating_kwh"),
        rows.mwh("Net gain", "net_gain_kwh"),
        _intervals(contents, "net_gain", "kwh"),
        Column(f"Net gain, {contents['currency']}", rows.numbers("net_gain_money"), 0),
        _intervals(contents, "net_gain", "money", 0),
    ]
    return Section("Gain beside unheated neighbours", "Gain", said, columns)


def _has_one_witness(turbine: Contents) -> bool:
    return bool(turbine["episodes"]) and len(turbine["neighbours"]) == 1


def _episodes(contents: Contents) -> Section:
    rows = Rows(contents, "episodes")
    columns = [
        Column("Turbine", rows.text("turbine_id")),
        Column("From", rows.text("first_day")),
        Column("To", rows.text("last_day")),
        Column("Hours", rows.numbers("compared_hours"), 0),
        rows.mwh("Free of ice", "ice_free_kwh"),
        rows.mwh("Unheated", "unheated_kwh"),
        rows.mwh("Actual", "actual_kwh"),
        rows.mwh("Gain", "gain_kwh"),
        rows.mwh("Drawn", "heating_kwh"),
    ]
    said = "Each gain is the actual energy less the unheated. They add up to the turbine's gain."
    return Section("Episodes", "Episodes", [said], columns)


def _offer(contents: Contents) -> Section:
    offer = contents["offer"]
    title = "What a heating system would have saved"
    if not offer:
        return Section(title, "Offer", ["It needs a period in which the loss to ice is known."])
    count = len(offer["turbines"])
    said = [f"It rests on the loss of {count} unheated turbine{'s' * (count > 1)}."]
    lines = [("Lost to ice, MWh", "loss", "kwh", 1)]
    if offer["efficiency_pct"] is None:
        said.append(
            "For a system's saving and payback, give --efficiency-pct, --cost-per-turbine and "
            "--heater-kw, or the same under [heating] in site.toml."
        )
    else:
        said += _assumptions(offer)
        lines += [
            ("Saved, MWh", "saved", "kwh", 1),
            ("Net of the heater, MWh", "net_saved", "kwh", 1),
            (f"A year, after upkeep, {offer['currency'] or 'money'}", "yearly", "money", 0),
            ("Payback, years", "payback", "years", 1),
        ]
    figures = [
        (offer[f"{name}_{unit}"], 1000 if unit == "kwh" else 1) for _, name, unit, _ in lines
    ]
    cells = [
        number_text(figure, line[3], scale)
        for (figure, scale), line in zip(figures, lines, strict=True)
    ]
    if offer["pays_back"] is False:
        cells[-1] = "never"
    columns = [
        Column("Figure", pd.Series([line[0] for line in lines])),
        Column("Value", pd.Series(cells)),
        Column("90 % interval", pd.Series([_span(offer, *line[1:]) for line in lines])),
    ]
    return Section(title, "Offer", said, columns)


def _assumptions(offer: Contents) -> list[str]:
    said = [f"The system prevents {offer['efficiency_pct']:g} % of that loss."]
    if offer["heater_kw"] is None:
        said.append("What it draws is not given, so the money is too high. Give --heater-kw.")
    else:
        said.append(
            f"It draws {offer['heater_kw']:g} kW in the {offer['icing_hours']:,.0f} iced hours. "
            "One that heats in all frost draws much more."
        )
    if offer["cost_money"] is None:
        said.append("For the payback, give --cost-per-turbine.")
    else:
        said.append(
            f"It costs {offer['cost_money']:,.0f} in all, and {offer['upkeep_money']:,.0f} a year. "
            "The payback has no interest in it."
        )
    if offer["yearly_money"] is None:
        said.append("Money needs price_per_mwh under [losses], or a price file, in one currency.")
    if offer["year_covered_pct"] < _LEAST_COVERAGE_PCT:
        said.append(
            f"The period has {offer['year_covered_pct']:.0f} % of the calendar. The rest of the "
            "year is taken to be free of ice."
        )
    return [
        *said,
        f"The interval is that of the loss in these {offer['years']:.1f} years. It leaves out how "
        "much winters differ, which is more: the long-term estimate gives that.",
    ]
