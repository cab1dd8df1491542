"""What a load balancer and Prometheus ask."""

from collections import Counter
from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from rimewatch.errors import RimewatchError
from rimewatch.site._upkeep.health import read_health
from rimewatch_web._server.sites import Served, visible_sites
from warehouse._reports.status import still_in_inbox

router = APIRouter()
_MEANINGS = {
    "site_up": "1 if the site can be read.",
    "problems": "The number of things that `rimewatch status --check` finds wrong.",
    "data_age_seconds": "Since the newest SCADA stamp of any turbine.",
    "last_good_run_age_seconds": "Since the last update or nightly run that ended well.",
    "refused_files": "Refused files that lie in the inbox.",
    "undelivered_messages": "Messages about alarms that a channel has not taken yet.",
}
_SEVERITIES = ("notice", "warning", "critical")


@router.get("/healthz")
def healthz() -> dict[str, str]:
    """Whether the service answers. A site's fault is no reason to restart it: see /metrics."""
    return {"status": "ok"}


@router.get("/metrics", response_class=Response)
def metrics(request: Request) -> Response:
    """In Prometheus's text format. What is unknown is left out."""
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"rimewatch_{name}", meaning, ["site"], registry=registry)
        for name, meaning in _MEANINGS.items()
    }
    alarms = Gauge("rimewatch_open_alarms", "Open alarms.", ["site", "severity"], registry=registry)
    for served in visible_sites(request):
        try:
            figures = _figures(served)
        except Exception:
            figures = {"site_up": 0}
        for name, value in figures.items():
            gauges[name].labels(served.slug).set(value)
        if figures["site_up"] and not served.why_not_ready():
            counts = Counter(alarm["severity"] for alarm in served.edition().alarms)
            for severity in _SEVERITIES:
                alarms.labels(served.slug, severity).set(counts.get(severity, 0))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _figures(served: Served) -> dict[str, float]:
    now = datetime.now(UTC)
    if served.open().reports_path.exists() and (why := served.why_not_ready()):
        raise RimewatchError(why)
    facts = served.facts()
    health = served.condition()
    figures: dict[str, float] = {
        "site_up": 1,
        "problems": len(health.problems),
        "refused_files": len(still_in_inbox(served.open(), facts.refused)),
        "undelivered_messages": len(read_health(served.folder).unsent)
        + sum(count for _, delivery, _, count in facts.undelivered if delivery == "pending"),
    }
    if stamps := facts.newest.values():
        figures["data_age_seconds"] = (now - max(stamps).replace(tzinfo=UTC)).total_seconds()
    if health.last_good:
        figures["last_good_run_age_seconds"] = (now - health.last_good).total_seconds()
    return figures
