"""The outlook as the report and the review pages show it."""

from typing import Any

import pandas as pd

from rimewatch._outlook.days import farm_days
from rimewatch._outlook.farm import QUANTILES
from rimewatch.report._html.charts import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    Chart,
    axis_title,
    chart_json,
    scatter,
)
from rimewatch.settings import SiteSettings


def outlook_section(
    hours: pd.DataFrame, farm: pd.DataFrame, skill: pd.DataFrame, site: SiteSettings
) -> tuple[dict[str, Any] | None, dict[str, Chart]]:
    """The values for the macro ``outlook``, and its chart. Times are UTC, with or without zone."""
    if hours.empty:
        return None, {}
    hours = hours.assign(
        **{name: pd.to_datetime(hours[name], utc=True) for name in ("timestamp", "issued_utc")}
    )
    hours = hours[hours["issued_utc"] == hours["issued_utc"].max()]
    judged = skill.dropna(subset="brier_skill")
    section = {
        "issued": hours["issued_utc"].max().tz_convert(site.timezone),
        "is_past": hours["timestamp"].max() < pd.Timestamp.now("UTC"),
        "days": farm_days(hours, farm, site),
        "notes": _notes(hours, farm),
        "skill": judged.groupby("lead_days")[["brier_skill", "iced_hours"]].mean().reset_index(),
    }
    return section, {"outlook": _outlook_chart(hours, farm, site.timezone)}


def _notes(hours: pd.DataFrame, farm: pd.DataFrame) -> list[str]:
    if farm.empty:
        return list(hours["reason"].dropna().unique())
    notes = [note for text in farm["reason"].dropna().unique() for note in text.splitlines()]
    return notes + [f"These figures leave out {names}." for names in farm["left_out"].dropna()[:1]]


def _outlook_chart(hours: pd.DataFrame, farm: pd.DataFrame, zone: str) -> Chart:
    by_hour = hours.groupby("timestamp")
    energy = by_hour[["expected_kwh", "loss_kwh"]].sum()
    own = farm.reindex(columns=["period", "timestamp", *QUANTILES])
    own = own[own["period"] == "hour"]
    own = own.set_index(pd.to_datetime(own["timestamp"], utc=True))[list(QUANTILES)]
    energy = energy.join(own.astype(float)) / 1000
    times = list(energy.index.tz_convert(zone).strftime("%Y-%m-%d %H:%M"))

    def line(series: pd.Series, axis: str, name: str, color: str, **more: Any) -> dict[str, Any]:
        shown = {"line": {"color": color, "width": 1.8}, "hovertemplate": "%{y:.1f}"} | more
        return scatter("lines", name, series, x=times, yaxis=axis, **shown)

    edge: dict[str, Any] = {"line": {"width": 0}, "showlegend": False}
    band: dict[str, Any] = edge | {"fill": "tonexty", "fillcolor": "rgba(128, 128, 128, 0.22)"}
    lines = [
        line(100 * by_hour["probability"].mean(), "y", "Ice", BLUE, fill="tozeroy"),
        line(energy["net_p10_kwh"], "y2", "Net, P10", GREY, **edge),
        line(energy["net_p90_kwh"], "y2", "Net, P90", GREY, **band),
        line(energy["net_p50_kwh"], "y2", "Net, P50", GREY),
        line(energy["expected_kwh"], "y2", "Without ice", ORANGE),
        line(energy["loss_kwh"], "y2", "Expected loss", VERMILION),
    ]
    return chart_json(
        lines,
        360,
        hovermode="x unified",
        xaxis={"type": "date", "anchor": "y2", "title": axis_title(zone)},
        yaxis={"title": axis_title("Ice, %"), "domain": [0.58, 1], "range": [0, 100]},
        yaxis2={"title": axis_title("MWh an hour"), "domain": [0, 0.52], "rangemode": "tozero"},
    )
