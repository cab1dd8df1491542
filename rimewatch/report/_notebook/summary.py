"""A few lines of HTML on a farm's losses."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from rimewatch.losses._totals.cost import has_heating
from rimewatch.report._html.pages import number_text

_MOST_TURBINES = 10
_MOST_CAUTIONS = 3


def summary_html(title: str, totals: pd.DataFrame, cautions: Sequence[str], hint: str) -> str:
    """``totals`` has a row for each turbine. Every argument is plain text."""
    said = [f"Caution. {text}" for text in cautions[:_MOST_CAUTIONS]]
    if len(cautions) > _MOST_CAUTIONS:
        said.append(f"These are {_MOST_CAUTIONS} of {len(cautions)} cautions.")
    if len(totals) > _MOST_TURBINES:
        said.insert(0, f"These are the {_MOST_TURBINES} costliest of {len(totals)} turbines.")
    table = _table(totals) if len(totals) else ""
    paragraphs = "".join(f"<p>{escape(text)}</p>" for text in said)
    return (
        f"<div><h4>{escape(title)}</h4>{table}{paragraphs}"
        f"<p><small>{escape(hint)}</small></p></div>"
    )


def _table(totals: pd.DataFrame) -> str:
    figure = "Cost of ice" if has_heating(totals) else "Lost to ice"
    rows = totals.sort_values("cost_of_ice_kwh", ascending=False)[:_MOST_TURBINES]

    def cells(name: str, digits: int, scale: int = 1) -> list[str]:
        return [number_text(value, digits, scale) for value in rows[name]]

    shown = {
        "Turbine": list(rows["turbine_id"]),
        f"{figure}, MWh": cells("cost_of_ice_kwh", 1, 1000),
        "90 % interval, from": cells("cost_of_ice_low_kwh", 1, 1000),
        "to": cells("cost_of_ice_high_kwh", 1, 1000),
        "Of expected, %": cells("cost_of_ice_pct", 2),
        "Iced, h": cells("icing_hours", 0),
        "Coverage, %": cells("coverage_pct", 1),
    }
    return pd.DataFrame(shown).to_html(index=False, border=0)
