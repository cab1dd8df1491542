"""A site's deployments: one list, from which `serve` and `prefect.yaml` both derive."""

import hashlib
from dataclasses import dataclass
from datetime import time
from typing import Any

from flows import MAY_SPAWN
from flows._server.server import NO_TELEMETRY
from rimewatch.errors import InputError
from rimewatch.site import Site
from rimewatch.site._upkeep.cron import cron_and_zone


@dataclass(frozen=True)
class Plan:
    """One flow, and when it runs: cron, seconds, or "" for on demand."""

    flow: str
    entrypoint: str
    when: int | str
    #: A scheduled run that meets its unfinished predecessor is dropped; a backfill waits.
    collision: str = "CANCEL_NEW"
    #: It also runs each day at this time of the site's zone.
    daily: time | None = None


def plans(site: Site) -> list[Plan]:
    schedules = site.settings.schedules
    day_ahead_time = site.settings.outlook.day_ahead_time
    return [
        Plan("update", "flows.steps.update", schedules.update, daily=day_ahead_time),
        Plan("nightly", "flows.steps.nightly", schedules.nightly),
        Plan("retrain", "flows.steps.retrain", schedules.retrain),
        Plan("backfill", "flows.backfill.backfill", "", "ENQUEUE"),
    ]


def deployment_name(site: Site) -> str:
    """The folder's name, without the characters that Prefect keeps for itself."""
    return "".join("-" if letter in "/%&><" else letter for letter in site.folder.name)


def _shared_name(site: Site) -> str:
    """On a shared server, two sites' folders may have the same name."""
    digest = hashlib.sha256(site.folder.as_posix().encode(errors="replace")).hexdigest()
    return f"{deployment_name(site)}-{digest[:8]}"


def _require_runnable(plan: Plan) -> None:
    """Ask the parser that will run it. Parsers disagree on the place of a sixth field."""
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron=str(plan.when))
        is_runnable = len(str(plan.when).split()) <= 5
    except ValueError:
        is_runnable = False
    if not is_runnable:
        raise InputError(
            f"schedules.{plan.flow} in site.toml: Prefect would not run {plan.when!r} as it is "
            "meant. Give five plain fields, as in '0 4 * * *', or a number of seconds."
        )


def schedule_of(plan: Plan, site: Site) -> list[dict[str, Any]]:
    if plan.daily is None:
        return _regular(plan, site)
    cron = f"{plan.daily.minute} {plan.daily.hour} * * *"
    return [*_regular(plan, site), {"cron": cron, "timezone": site.settings.timezone}]


def _regular(plan: Plan, site: Site) -> list[dict[str, Any]]:
    if not plan.when:
        return []
    if isinstance(plan.when, int):
        return [{"interval": plan.when, "timezone": site.settings.timezone}]
    _require_runnable(plan)
    cron, zone = cron_and_zone(plan.when, site.settings.timezone)
    return [{"cron": cron, "timezone": zone}]


def prefect_yaml(site: Site, work_pool: str) -> str:
    """The deployments for an existing server, whose workers have Rimewatch installed."""
    import yaml

    deployments = [
        {
            "name": _shared_name(site),
            "entrypoint": plan.entrypoint,
            "parameters": {"site": str(site.folder)},
            "schedules": schedule_of(plan, site),
            "concurrency_limit": {"limit": 1, "collision_strategy": plan.collision},
            "work_pool": {
                "name": work_pool,
                "job_variables": {"env": {**NO_TELEMETRY, MAY_SPAWN: "1"}},
            },
        }
        for plan in plans(site)
    ]
    # With no pull step, Prefect would copy the folder of this file for every run.
    # It imports from the working directory first, so that must hold no tasks.py of a user's.
    folder = {"directory": str(site.folder / "inbox")}
    pull = [{"prefect.deployments.steps.set_working_directory": folder}]
    text: str = yaml.safe_dump(
        {"name": "rimewatch", "pull": pull, "deployments": deployments}, sort_keys=False
    )
    return text
