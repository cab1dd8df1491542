"""A farm at this moment: each turbine's state, and its open alarms with the present readings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from rimewatch.settings import SiteSettings
from rimewatch.site._upkeep.silence import is_retired, is_silent
from rimewatch_web._server.sites import Served
from warehouse._books.queue import waiting
from warehouse._reports.health import Condition

#: The gravest first.
STATES = {
    "critical": "Iced, critical",
    "iced": "Iced",
    "warning": "Other alarm",
    "unknown": "Unknown",
    "clear": "No ice found",
    "retired": "Retired",
}
_ICE = ("reduced", "standstill", "ice", "heating")
_SEVERITIES = ("critical", "warning", "notice")
#: A list is cut at a critical alarm only beyond this many.
_MOST_CRITICAL = 100
Row = dict[str, Any]


@dataclass
class Present:
    served: Served
    settings: SiteSettings
    turbines: dict[str, Row]
    alarms: list[Row]
    health: Condition

    def named(self, *states: str) -> list[str]:
        return [name for name, own in self.turbines.items() if own["state"] in states]

    @property
    def iced(self) -> list[str]:
        return self.named("critical", "iced")

    @property
    def known(self) -> list[str]:
        return self.named("critical", "iced", "warning", "clear")

    @property
    def is_unknown(self) -> bool:
        return not self.known

    @property
    def newest(self) -> datetime | None:
        return max((own["last_utc"] for own in self.turbines.values()), default=None)


def present_of(served: Served) -> Present:
    site = served.open()
    edition = served.edition()
    now = datetime.now(UTC)
    turbines = {row["turbine_id"]: row.copy() for row in edition.turbines}
    # Of two that are queued, the first counts.
    seen_by = {
        one["alarm_id"]: one["by"]
        for _, one in reversed(waiting(site))
        if one["kind"] == "acknowledge"
    }
    alarms = [
        alarm
        | {
            "served": served,
            "settings": site.settings,
            "is_ice": alarm["kind"] in _ICE,
            "seen_by": alarm["acknowledged_by"] or seen_by.get(alarm["alarm_id"]),
            "turbine": turbines.get(alarm["turbine_id"]),
            "thaw": _thaw(edition.forecast_c.get(alarm["turbine_id"], []), now),
        }
        for alarm in edition.alarms
    ]
    for name, own in turbines.items():
        own["is_silent"] = is_silent(own["last_utc"], site.settings, now)
        own["state"] = _state(own, [alarm for alarm in alarms if alarm["turbine_id"] == name])
        if own["is_silent"] and is_retired(name, site.settings, now):
            own["state"] = "retired"
    return Present(served, site.settings, turbines, alarms, served.condition())


def _state(turbine: Row, alarms: list[Row]) -> str:
    """Having no alarm means no ice only if the turbine could have raised one."""
    if turbine["is_silent"]:
        return "unknown"
    if of_ice := [alarm["severity"] for alarm in alarms if alarm["is_ice"]]:
        return "critical" if "critical" in of_ice else "iced"
    needed = (turbine["power_kw"], turbine["temperature_c"], turbine["reference_version"])
    has_wind = any(pd.notna(turbine[name]) for name in ("expected_kw", "corrected_wind_ms"))
    if not has_wind or any(pd.isna(value) for value in needed):
        return "unknown"
    return "warning" if any(alarm["severity"] != "notice" for alarm in alarms) else "clear"


def _thaw(forecast_c: list[tuple[datetime, float]], now: datetime) -> Row | None:
    """The first hour to come above 0 °C, and the forecast's last. None without a forecast."""
    this_hour = now.replace(minute=0, second=0, microsecond=0, tzinfo=None)
    ahead = [(hour, air_c) for hour, air_c in forecast_c if hour >= this_hour]
    if not ahead:
        return None
    return {"at": next((hour for hour, air_c in ahead if air_c > 0), None), "until": ahead[-1][0]}


@dataclass
class AlarmList:
    shown: list[Row]
    left_out: dict[str, int]
    """By severity."""
    counts: dict[str, int]


def alarm_list(alarms: Sequence[Row], most: int) -> AlarmList:
    """The gravest first, and among those the latest that nobody has seen."""
    ranked = sorted(alarms, key=lambda alarm: alarm["raised_utc"], reverse=True)
    ranked.sort(key=lambda alarm: (_SEVERITIES.index(alarm["severity"]), bool(alarm["seen_by"])))
    severities = [alarm["severity"] for alarm in ranked]
    cut = max(most, min(severities.count("critical"), _MOST_CRITICAL))
    return AlarmList(ranked[:cut], Counter(severities[cut:]), Counter(severities))
