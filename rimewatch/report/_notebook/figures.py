"""The pages' charts as Plotly figures."""

import base64
from collections.abc import Collection, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.report._html.charts import Chart, power_curve
from rimewatch.report._html.event_chart import event_chart
from rimewatch.report._html.pages import number_text

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_NAMED = 12
_TITLE_PX = 90


def choose_event(event: Any, counted: pd.DataFrame, others: Sequence[pd.DataFrame]) -> pd.Series:
    """By its id or its row. None is the costliest of those counted."""
    if event is None:
        if counted.empty:
            raise InputError("There is no icing event to plot.")
        return counted.sort_values("cost_of_ice_kwh", ascending=False).iloc[0]
    event_id = getattr(event, "event_id", event)
    if not isinstance(event_id, str):
        raise InputError("Give one event: its event_id, or its row, as in `events.iloc[0]`.")
    for events in (counted, *others):
        if len(events) and len(found := events[events["event_id"] == event_id]):
            return found.iloc[0]
    raise InputError(f"There is no event {event_id!r}. The events' column event_id lists them.")


def choose_turbine(turbine: str | None, names: Collection[str]) -> str:
    """None will do where there is only one."""
    if turbine is None and len(names) == 1:
        return next(iter(names))
    if turbine is not None and str(turbine) in names:
        return str(turbine)
    problem = "Name a turbine." if turbine is None else f"There is no turbine {turbine!r}."
    listed = ", ".join(sorted(names)[:_MOST_NAMED]) + " and more" * (len(names) > _MOST_NAMED)
    raise InputError(f"{problem} There are {listed or 'none yet'}.")


def event_figure(trace: pd.DataFrame, event: pd.Series, zone: str) -> "Figure":
    """The trace's times are in UTC with no zone."""
    start, end = event["start_utc"], event["end_utc"]
    chart = event_chart(
        trace, event["turbine_id"], start.tz_convert(None), end.tz_convert(None), zone
    )
    cost = f"{number_text(event['cost_of_ice_kwh'], 1, 1000)} MWh"
    if event["confidence"] == "possible":
        cost = f"{number_text(event['loss_kwh'], 1, 1000)} MWh, not counted"
    title = (
        f"{event['turbine_id']}, from {start.tz_convert(zone):%Y-%m-%d %H:%M %Z}: "
        f"{event['kind']}, {event['confidence']}, {cost}"
    )
    return _figure(chart, title)


def power_curve_figure(points: pd.DataFrame, bins: pd.DataFrame, title: str) -> "Figure":
    points = points.dropna(subset=["corrected_wind_ms", "power_kw"])
    if points.empty:
        raise InputError(
            f"{title}: there is nothing to plot. That needs wind and power, and enough warm "
            "weather for the turbine's reference curve."
        )
    return _figure(power_curve(points, bins), title)


def _figure(chart: Chart, title: str) -> "Figure":
    from plotly.graph_objects import Figure

    traces = [{name: _unpacked(own) for name, own in trace.items()} for trace in chart["data"]]
    return Figure(traces, chart["layout"]).update_layout(
        template="plotly_white",
        # Plotly reads tags in its labels.
        title={"text": escape(title, quote=False), "x": 0.01, "y": 0.97, "font": {"size": 15}},
        height=chart["layout"]["height"] + _TITLE_PX,
        margin={"t": _TITLE_PX},
    )


def _unpacked(value: Any) -> Any:
    """A page's numbers are packed as text. An analyst wants them as arrays."""
    if isinstance(value, dict) and "bdata" in value:
        return np.frombuffer(base64.b64decode(value["bdata"]), f"<{value['dtype']}")
    return value
