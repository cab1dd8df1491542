"""One event's power, wind and temperature, beside its neighbours'."""

from html import escape
from itertools import cycle
from typing import Any

import pandas as pd

from rimewatch.report._html.charts import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    Chart,
    axis_title,
    chart_json,
    scatter,
)

_MOST_POINTS = 1500
_NEIGHBOURS = ((GREEN, "solid"), ("#CC79A7", "solid"), ("#7D868E", "solid"), ("#8C6D31", "dot"))
_LAYOUT = "%Y-%m-%d %H:%M"


def event_chart(
    trace: pd.DataFrame,
    turbine_id: str,
    start: pd.Timestamp | None,
    end: pd.Timestamp | None,
    zone: str,
) -> Chart:
    """Times come in UTC with no zone, and are drawn in the site's."""

    def local(times: Any) -> list[str]:
        return list(pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).strftime(_LAYOUT))

    def line(
        rows: pd.DataFrame, column: str, axis: str, name: str, legend: bool = True, **style: Any
    ) -> list[dict[str, Any]]:
        is_hourly = column in ("mast_wind_ms", "reanalysis_wind_ms")
        rows = rows.dropna(subset=column) if is_hourly else rows
        rows = rows[:: 1 + len(rows) // _MOST_POINTS]
        shown = {"line": {"width": 1.6, **style}, "showlegend": legend, "hovertemplate": "%{y:.1f}"}
        x = local(rows["timestamp"])
        drawn = scatter("lines", escape(name, quote=False), rows[column], x=x, yaxis=axis, **shown)
        return [drawn] if rows[column].notna().any() else []

    own = trace[trace["turbine_id"] == turbine_id]
    lines = []
    neighbours = trace[trace["turbine_id"] != turbine_id].groupby("turbine_id")
    for (name, rows), (colour, dash) in zip(neighbours, cycle(_NEIGHBOURS)):
        lines += line(rows, "power_kw", "y", name, color=colour, dash=dash, width=1)
        lines += line(rows, "wind_speed_ms", "y2", name, False, color=colour, dash=dash, width=1)
    lines += line(own, "expected_kw", "y", "Expected", color=ORANGE)
    lines += line(own, "power_kw", "y", "This turbine", color=BLUE, width=2.4)
    lines += line(own, "mast_wind_ms", "y2", "Mast", color=INK, dash="dash")
    lines += line(own, "reanalysis_wind_ms", "y2", "Reanalysis", color=VERMILION, dash="dot")
    lines += line(own, "wind_speed_ms", "y2", "Own anemometer", False, color=BLUE, width=2.4)
    lines += line(own, "used_wind_ms", "y2", "Wind used", color=ORANGE, dash="dash")
    lines += line(own, "temperature_c", "y3", "Temperature", False, color=BLUE)
    shapes = []
    if start is not None:
        first, last = local([start, end])
        span = {"type": "rect", "x0": first, "x1": last, "yref": "paper", "y0": 0, "y1": 1}
        shade = {"fillcolor": SKY, "opacity": 0.18, "line": {"width": 0}, "layer": "below"}
        shapes.append(span | shade)
    return chart_json(
        lines,
        470,
        hovermode="x unified",
        shapes=shapes,
        xaxis={"type": "date", "anchor": "y3", "title": axis_title(zone)},
        yaxis={"title": axis_title("Power, kW"), "domain": [0.52, 1]},
        yaxis2={"title": axis_title("Wind, m/s"), "domain": [0.24, 0.48]},
        yaxis3={
            "title": axis_title("°C"),
            "domain": [0, 0.2],
            "zeroline": True,
            "zerolinecolor": INK,
        },
    )
