"""Charts as Plotly's JSON, in Okabe and Ito's colours, which colour-blind readers can tell
apart."""

import base64
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.losses._totals.cost import or_the_loss
from rimewatch.losses._totals.periods import CAUSE_TOTALS
from rimewatch.series import seconds, values

BLUE = "#0072B2"
SKY = "#56B4E9"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
GREEN = "#009E73"
GREY = "#B8BEC4"
INK = "#22292F"
_MOST_POINTS = 2500
Chart = dict[str, Any]


def packed_array(numbers: np.ndarray) -> dict[str, str]:
    """A third of the size of the same numbers as text."""
    return {
        "dtype": "f4",
        "bdata": base64.b64encode(np.asarray(numbers, "<f4").tobytes()).decode(),
    }


def chart_json(traces: list[dict[str, Any]], height: int, **layout: Any) -> Chart:
    for name in (name for name in layout if "axis" in name):
        layout[name] = {
            "automargin": True,
            "gridcolor": "#E6E9EC",
            "zeroline": False,
            **layout[name],
        }
    common = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "color": INK, "size": 12},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": common | layout}


def axis_title(text: str) -> dict[str, Any]:
    return {"text": text, "standoff": 6}


def scatter(mode: str, name: str, y: Any, **more: Any) -> dict[str, Any]:
    return {"type": "scatter", "mode": mode, "name": name, "y": packed_array(y), **more}


def icing_map(daily: pd.DataFrame, order: list[str]) -> Chart:
    """Turbines by days. A day whose loss is unknown is grey, not white."""
    days = pd.date_range(daily["day"].min(), daily["day"].max())
    grid = daily.pivot(index="turbine_id", columns="day", values="icing_hours").reindex(
        index=order, columns=days
    )
    trace = {
        "type": "heatmap",
        "z": packed_array(grid.to_numpy(dtype=float)) | {"shape": f"{len(order)},{len(days)}"},
        "x": days.strftime("%Y-%m-%d").tolist(),
        # Plotly reads tags in its labels.
        "y": [escape(name, quote=False) for name in order],
        "zmin": 0,
        "zmax": 24,
        "ygap": 1,
        "colorscale": [[0, "#FFFFFF"], [0.15, SKY], [1, "#00325A"]],
        "colorbar": {"title": {"text": "h"}, "thickness": 10, "tickvals": [0, 12, 24]},
        "hoverongaps": False,
        "hovertemplate": "%{y}, %{x|%d %b %Y}: %{z:.1f} h iced<extra></extra>",
    }
    axes = {
        "xaxis": {"showgrid": False},
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    return chart_json(
        [trace], int(np.clip(70 + 22 * len(order), 130, 1500)), plot_bgcolor=GREY, **axes
    )


def waterfall(total: pd.Series) -> Chart:
    """From expected to actual. The axis starts above zero, so the two totals are drawn as marks."""
    parts = {name: total[key] / 1000 for key, name in CAUSE_TOTALS.items() if abs(total[key]) >= 50}
    expected, actual = total["expected_kwh"] / 1000, total["actual_kwh"] / 1000
    after = (expected - np.cumsum(list(parts.values()))).tolist()
    marks = [expected, actual, *after]
    room = 0.3 * (max(marks) - min(marks)) + 0.1
    steps = {
        "type": "bar",
        "orientation": "h",
        "y": list(parts),
        "x": list(parts.values()),
        "base": after,
        "marker": {"color": [BLUE if name.startswith("Ice") else GREY for name in parts]},
        "text": [f"{-mwh:+,.1f}" for mwh in parts.values()],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    ends = {
        "type": "scatter",
        "mode": "markers+text",
        "y": ["Expected", "Actual"],
        "x": [expected, actual],
        "marker": {"symbol": "line-ns-open", "size": 22, "color": INK, "line": {"width": 3}},
        "text": [f"{expected:,.1f}", f"{actual:,.1f}"],
        "textposition": ["middle left", "middle right"],
        "hoverinfo": "skip",
    }
    order = {
        "categoryarray": ["Expected", *parts, "Actual"],
        "autorange": "reversed",
        "showgrid": False,
    }
    return chart_json(
        [steps, ends],
        130 + 34 * len(parts),
        showlegend=False,
        xaxis={
            "title": axis_title("MWh"),
            "range": [min(marks) - room, max(marks) + room],
            "tickformat": ",d",
        },
        yaxis=order,
    )


def power_curve(rows: pd.DataFrame, bins: pd.DataFrame) -> Chart:
    iced = rows["ice"].to_numpy() > 0
    traces = []
    for name, chosen, marker in (
        ("Not iced (a sample)", ~iced, {"color": GREY, "size": 3}),
        ("Iced", iced, {"color": VERMILION, "size": 5, "symbol": "x-thin-open"}),
    ):
        at = np.flatnonzero(chosen)[:: 1 + chosen.sum() // _MOST_POINTS]
        x = packed_array(values(rows, "corrected_wind_ms")[at])
        power_kw = values(rows, "power_kw")[at]
        traces.append(scatter("markers", name, power_kw, x=x, marker=marker, hoverinfo="skip"))
    if len(bins):
        used = bins[bins["origin"] != "thin"].sort_values("bin_wind_ms")
        x = packed_array(values(used, "bin_wind_ms"))
        style = {
            "line": {"color": INK},
            "hovertemplate": "%{x:.1f} m/s: %{y:,.0f} kW<extra></extra>",
        }
        traces.append(scatter("lines", "Reference", values(used, "mean"), x=x, **style))
    return chart_json(
        traces,
        380,
        xaxis={"title": axis_title("Wind at standard air density, m/s")},
        yaxis={"title": axis_title("Power, kW")},
    )


def timeline(rows: pd.DataFrame, events: pd.DataFrame) -> Chart:
    """Hourly means, with events shaded. It opens on the weeks round the costliest event."""
    hour = seconds(rows["timestamp"]) // 3600
    start = pd.Timestamp(int(hour[0]) * 3600, unit="s").isoformat()
    hourly = {"x0": start, "dx": 3_600_000, "hovertemplate": "%{y:,.2~f}"}
    has_probability = np.isfinite(values(rows, "probability")).any()
    third = (
        ("probability", "Probability of ice")
        if has_probability
        else ("score", "Detector's evidence")
    )

    def line(column: str, name: str, colour: str, axis: str) -> dict[str, Any]:
        series = values(rows, column).clip(min=0) if column == "score" else values(rows, column)
        total, count = (
            np.bincount(hour - hour[0], weights)
            for weights in (np.nan_to_num(series), np.isfinite(series))
        )
        style = {"color": colour, "width": 1.2, "dash": "solid"}
        mean = total / np.where(count > 0, count, np.nan)
        return scatter("lines", name, mean, yaxis=axis, line=style, **hourly)

    shown = events[events["end_utc"] > rows["timestamp"].iloc[0]]
    corners = [
        f"{time:%Y-%m-%d %H:%M}"
        for row in shown.itertuples()
        for time in (row.start_utc, row.start_utc, row.end_utc, row.end_utc)
    ]
    shade = {
        "type": "scatter",
        "name": "Event",
        "x": corners,
        "y": [0, 1, 1, 0] * len(shown),
        "yaxis": "y4",
        "fill": "tozeroy",
        "mode": "none",
        "fillcolor": "rgba(86,180,233,0.25)",
        "hoverinfo": "skip",
    }
    traces = [
        line("expected_kw", "Expected", ORANGE, "y"),
        line("power_kw", "Power", INK, "y"),
        line("temperature_c", "Temperature", GREEN, "y2"),
        line(*third, BLUE, "y3"),
        shade,
    ]
    buttons = [
        {"count": 7, "step": "day", "label": "Week"},
        {"count": 1, "step": "month", "label": "Month"},
        {"step": "all", "label": "All"},
    ]
    xaxis: dict[str, Any] = {
        "type": "date",
        "anchor": "y3",
        "rangeselector": {"buttons": buttons, "y": -0.17, "yanchor": "top"},
    }
    cost_kwh = or_the_loss(shown)["cost_of_ice_kwh"]
    if cost_kwh.notna().any():
        worst, margin = shown.loc[cost_kwh.idxmax()], pd.Timedelta(days=10)
        span = (
            max(worst["start_utc"] - margin, rows["timestamp"].iloc[0]),
            min(worst["end_utc"] + margin, rows["timestamp"].iloc[-1]),
        )
        xaxis["range"] = [f"{time:%Y-%m-%d %H:%M}" for time in span]
    fixed = {"fixedrange": True}
    return chart_json(
        traces,
        560,
        hovermode="x unified",
        xaxis=xaxis,
        yaxis={"domain": [0.48, 1], "title": axis_title("kW"), **fixed},
        yaxis2={"domain": [0.23, 0.44], "title": axis_title("°C"), "zeroline": True, **fixed},
        yaxis3={"domain": [0, 0.19], "title": axis_title("Ice"), "rangemode": "tozero", **fixed},
        yaxis4={"domain": [0, 1], "range": [0, 1], "visible": False, **fixed},
        plot_bgcolor="rgba(0,0,0,0)",
    )


def vibration(health: pd.DataFrame) -> Chart:
    traces = [
        scatter(
            "markers",
            f"Blade {escape(blade, quote=False)}",
            values(rows, "anomaly_ratio"),
            x=rows["start_utc"].dt.strftime("%Y-%m-%d %H:%M").tolist(),
            marker={"color": colour, "symbol": symbol},
        )
        for (blade, rows), (colour, symbol) in zip(
            health.groupby("blade"),
            cycle(((BLUE, "circle"), (ORANGE, "square"), (GREEN, "diamond"))),
        )
    ]
    limit = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": 1,
        "y1": 1,
        "line": {"color": VERMILION, "dash": "dash"},
    }
    return chart_json(
        traces,
        260,
        showlegend=True,
        shapes=[limit],
        xaxis={},
        yaxis={"title": axis_title("Anomaly (1 is the threshold)")},
    )
