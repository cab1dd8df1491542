"""A site's deployments: one list, from which `serve` and `prefect.yaml` both derive."""

from dataclasses import dataclass
from typing import Any

from flows import MAY_SPAWN
from flows.server import NO_TELEMETRY
from rimewatch.site import Site


@dataclass(frozen=True)
class Plan:
    """One flow, and when it runs: cron, seconds, or "" for on demand."""

    flow: str
    entrypoint: str
    when: int | str
    #: A scheduled run that meets its unfinished predecessor is dropped; a backfill waits.
    collision: str = "CANCEL_NEW"


def plans(site: Site) -> list[Plan]:
    schedules = site.settings.schedules
    return [
        Plan("update", "flows.steps.update", schedules.update),
        Plan("nightly", "flows.steps.nightly", schedules.nightly),
        Plan("retrain", "flows.steps.retrain", schedules.retrain),
        Plan("backfill", "flows.backfill.backfill", "", "ENQUEUE"),
    ]


def deployment_name(site: Site) -> str:
    """The folder's name, without the characters that Prefect keeps for itself."""
    return "".join("-" if letter in "/%&><" else letter for letter in site.folder.name)


def schedule_of(plan: Plan, site: Site) -> list[dict[str, Any]]:
    key = "interval" if isinstance(plan.when, int) else "cron"
    return [{key: plan.when, "timezone": site.settings.timezone}] if plan.when else []


def prefect_yaml(site: Site, work_pool: str) -> str:
    """The deployments for an existing server, whose workers have Rimewatch installed."""
    import yaml

    deployments = [
        {
            "name": deployment_name(site),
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
    pull = [{"prefect.deployments.steps.set_working_directory": {"directory": str(site.folder)}}]
    text: str = yaml.safe_dump(
        {"name": "rimewatch", "pull": pull, "deployments": deployments}, sort_keys=False
    )
    return text
