"""What a load balancer and Prometheus ask."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from rimewatch.site import Site
from warehouse._reports import listings
from warehouse._reports.health import condition
from warehouse._reports.status import refused_files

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
    for slug, served in request.app.state.sites.items():
        try:
            site = served.open()
            figures = _figures(site)
            counts = listings.open_alarms_by_severity(site) if site.reports_path.exists() else None
        except Exception:
            figures, counts = {"site_up": 0}, None
        for name, value in figures.items():
            gauges[name].labels(slug).set(value)
        if counts is not None:
            for severity in _SEVERITIES:
                alarms.labels(slug, severity).set(counts.get(severity, 0))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _figures(site: Site) -> dict[str, float]:
    now = datetime.now(UTC)
    health = condition(site)
    figures: dict[str, float] = {
        "site_up": 1,
        "problems": len(health.problems),
        "refused_files": len(refused_files(site)),
        "undelivered_messages": listings.undelivered_messages(site),
    }
    if stamps := listings.newest_stamps(site).values():
        figures["data_age_seconds"] = (now - max(stamps).replace(tzinfo=UTC)).total_seconds()
    if health.last_good:
        figures["last_good_run_age_seconds"] = (now - health.last_good).total_seconds()
    return figures
