"""Write the report's pages. Every value passes through Jinja's escaping."""

import hashlib
import json
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from rimewatch import __version__, progress
from rimewatch.flaps.states import WORDS
from rimewatch.losses._totals.cost import COST_PARTS, has_heating, or_the_loss
from rimewatch.losses._totals.events import OTHER_CAUSES
from rimewatch.report._html import charts
from rimewatch.report._html.evidence import listed_evidence
from rimewatch.report._html.outlook import outlook_section
from rimewatch.report._html.summary import farm_summary
from rimewatch.report.data import TIMELINE_DAYS, ReportData

#: Up to this many turbines, each one's page carries Plotly (5 MB); past it they share one file.
SELF_CONTAINED_TURBINES = 10
_MOST_ROWS, _MOST_EVENTS = 200, 300
_SCRIPT = "plotly.min.js"
_FIGURE_WORDS = {
    "warm_hours": "{:,.0f} warm hours",
    "error_pct": "typical error {:.1f} %",
    "placebo_pct": "placebo {:.2f} %",
    "recordings": "{:.0f} recordings",
    "f1": "F1 {:.2f} on held-out data",
}


@cache
def plotly_script() -> str:
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data" / _SCRIPT).read_text(encoding="utf-8")


def number_text(value: Any, digits: int = 0, scale: float = 1) -> str:
    return "unknown" if pd.isna(value) else f"{round(value / scale, digits) + 0.0:,.{digits}f}"


def _time(value: Any, layout: str = "%Y-%m-%d %H:%M") -> str:
    return "" if pd.isna(value) else format(value, layout)


def _accounted(event: dict[str, Any]) -> list[tuple[str, int]]:
    """The parts of an event's expected minus actual energy. In whole kWh, they add up."""
    own = "possibly ice" if event.get("confidence") == "possible" else "lost to ice"
    named = {own: event["loss_kwh"]} | {
        cause: event.get(name, np.nan) for name, cause in OTHER_CAUSES.items()
    }
    parts = [(words, round(kwh)) for words, kwh in named.items() if pd.notna(kwh)]
    rest = round(event["expected_kwh"]) - round(event["actual_kwh"]) - sum(kwh for _, kwh in parts)
    if abs(rest) <= len(parts) and parts:
        parts[0] = (parts[0][0], parts[0][1] + rest)
    else:
        parts.append(("other causes, or not known", rest))
    return [parts[0], *(part for part in parts[1:] if part[1])]


def page_name(turbine_id: str) -> str:
    """Safe on every file system, and distinct for names that differ only in case or signs."""
    digest = hashlib.sha256(turbine_id.encode()).hexdigest()[:6]
    return f"turbine-{re.sub(r'[^A-Za-z0-9]+', '-', turbine_id)[:40].strip('-')}-{digest}.html"


def template_environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("rimewatch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number_text,
        "mwh": lambda kwh: number_text(kwh, 1, 1000),
        "time": _time,
        "text": lambda value: "" if pd.isna(value) else value,
        "page": page_name,
        "rows": lambda frame: frame.to_dict("records"),
    }
    environment.tests["known"] = lambda value: bool(pd.notna(value))
    environment.tests["heated"] = has_heating
    environment.filters["accounted"] = _accounted
    environment.filters["listed"] = listed_evidence
    environment.globals["cost_parts"] = COST_PARTS
    return environment


def _write(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}")
    draft.write_text(text, encoding="utf-8", errors="replace")
    draft.replace(path)


def _own(frame: pd.DataFrame, turbine_id: str) -> pd.DataFrame:
    return frame[frame["turbine_id"] == turbine_id] if len(frame) else frame


def write_report(data: ReportData, folder: Path) -> Path:
    """Write index.html, data.html and a page for each turbine. Returns the first."""
    folder.mkdir(parents=True, exist_ok=True)
    environment, summary = template_environment(), farm_summary(data) if len(data.daily) else None
    environment.globals |= {
        "site": data.settings,
        "method": data.method,
        "version": __version__,
        "made": pd.Timestamp.now("UTC"),
        "script_file": _SCRIPT,
        "flap_faults": WORDS,
        "figure_words": _FIGURE_WORDS,
    }
    measured = list(summary["ranked"]["turbine_id"]) if summary else []
    recorded = {
        name for frame in (data.vibration, data.flaps) if len(frame) for name in frame["turbine_id"]
    }
    turbines = measured + sorted(recorded - set(measured))

    def render(
        file: str, template: str, drawn: dict[str, Any], inline: bool = True, **values: Any
    ) -> None:
        text = environment.get_template(template).render(
            charts=drawn, plotly=plotly_script() if drawn and inline else None, **values
        )
        _write(folder / file, text)

    shared = len(turbines) > SELF_CONTAINED_TURBINES
    if shared:
        _write(folder / _SCRIPT, plotly_script())
    for done, name in enumerate(turbines, start=1):
        render(
            page_name(name),
            "turbine.html",
            inline=not shared,
            **_turbine_page(data, name, summary, name in measured),
        )
        progress.advance("Writing the report", done, len(turbines))
    for stale in set(folder.glob("turbine-*-??????.html")) - {
        folder / page_name(name) for name in turbines
    }:
        stale.unlink()
    versions = [
        row | {"figures": json.loads(row["figures"])} for row in data.versions.to_dict("records")
    ]
    render("data.html", "data.html", {}, data=data, versions=versions, most=_MOST_ROWS)
    ahead, drawn = outlook_section(
        data.outlook, data.farm_outlook, data.outlook_skill, data.settings
    )
    if summary:
        latest = data.daily[
            data.daily["day"] > summary["newest_day"] - pd.Timedelta(days=TIMELINE_DAYS)
        ]
        drawn["map"] = charts.icing_map(latest, sorted(measured))
        if summary["total"][["expected_kwh", "actual_kwh"]].notna().all():
            drawn["waterfall"] = charts.waterfall(summary["total"])
    open_alarms = data.alarms[data.alarms["cleared_utc"].isna()].sort_values(
        "raised_utc", ascending=False
    )
    render(
        "index.html",
        "farm.html",
        drawn,
        farm=summary,
        ahead=ahead,
        cautions=summary["cautions"]
        if summary and "stops_recorded" in data.daily
        else data.cautions,
        alarms=open_alarms,
        changes=data.changes,
        others=turbines[len(measured) :],
        most=_MOST_ROWS,
    )
    return folder / "index.html"


def _costliest(events: pd.DataFrame) -> list[dict[str, Any]]:
    """As many as a page lists, the latest first."""
    listed = or_the_loss(events)
    if len(listed) > _MOST_EVENTS:
        listed = listed.nlargest(_MOST_EVENTS, "cost_of_ice_kwh")
    return sorted(listed.to_dict("records"), key=lambda event: event["start_utc"], reverse=True)


def _alarm_of(event: dict[str, Any], alarms: list[dict[str, Any]]) -> dict[str, Any] | None:
    for alarm in alarms:
        is_alike = (alarm["kind"] == "anemometer") == (event["kind"] == "anemometer")
        if is_alike and event["start_utc"] < alarm["raised_utc"] <= event["end_utc"]:
            return alarm
    return None


def _turbine_page(
    data: ReportData, name: str, summary: dict[str, Any] | None, measured: bool
) -> dict[str, Any]:
    events, alarms, vibration = (
        _own(frame, name) for frame in (data.events, data.alarms, data.vibration)
    )
    drawn = {}
    if measured and len(rows := data.intervals(name)):
        drawn["timeline"] = charts.timeline(rows, events)
        if rows["corrected_wind_ms"].notna().any():
            drawn["curve"] = charts.power_curve(rows, _own(data.bins, name))
    if len(vibration) and vibration["anomaly_ratio"].notna().any():
        drawn["vibration"] = charts.vibration(vibration)
    doubtful = _own(data.doubtful, name)
    raised = alarms[alarms["source"] == "scada"].to_dict("records")
    evidence = [event | {"alarm": _alarm_of(event, raised)} for event in _costliest(events)]
    flaps = _own(data.flaps, name)
    return {
        "drawn": drawn,
        "name": name,
        "farm": summary,
        "season": _own(summary["ranked"], name).iloc[0] if summary and measured else None,
        "events": evidence,
        "event_count": len(events),
        "doubtful": _costliest(doubtful),
        "doubtful_count": len(doubtful),
        "changes": _own(data.changes, name),
        "cautions": list(_own(summary["turbine_cautions"], name).get("reason", ()))
        if summary
        else [],
        "offset_c": data.thermometer_offsets_c.get(name),
        "alarms": alarms[alarms["cleared_utc"].isna()],
        "blades": vibration.drop_duplicates("blade", keep="last") if len(vibration) else vibration,
        "flaps": flaps[::-1][:30],
        "most": _MOST_ROWS,
    }
