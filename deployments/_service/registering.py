"""A site's deployments on the running server."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig
from prefect.client.schemas.schedules import construct_schedule
from prefect.deployments.runner import EntrypointType
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.states import Crashed

from deployments._service.history import KEEPS_PAUSES
from deployments.schedules import Plan, schedule_of
from rimewatch.site import Site


async def register(runner: Runner, site: Site, name: str, plans: Sequence[Plan]) -> None:
    """What somebody has paused stays paused, and runs that were missed are dropped."""
    for plan in plans:
        is_paused = False
        async with get_client() as client:
            with suppress(ObjectNotFound):
                old = await client.read_deployment_by_name(f"{plan.flow}/{name}")
                is_paused = old.paused or any(not one.active for one in old.schedules)
                await _drop_missed(client, str(old.id))
        module, _, flow = plan.entrypoint.rpartition(".")
        deployment = await getattr(import_module(module), flow).ato_deployment(
            name=name,
            parameters={"site": str(site.folder)},
            schedules=[
                {"schedule": construct_schedule(**when), "active": not is_paused}
                for when in schedule_of(plan, site)
            ],
            concurrency_limit=ConcurrencyLimitConfig.model_validate(
                {"limit": 1, "collision_strategy": plan.collision}
            ),
            paused=is_paused,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        await runner.aadd_deployment(deployment)


async def _drop_missed(client: PrefectClient, deployment_id: str) -> None:
    missed = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "tags": {"all_": ["auto-scheduled"]},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    while runs := await client.read_flow_runs(flow_run_filter=missed):
        for run in runs:
            await client.delete_flow_run(run.id)


async def clear_the_past(state_dir: Path, names: Collection[str]) -> None:
    """Free the slots of runs that a crash left running, and drop the sites that have left.

    Queued backfills stay.
    """
    unfinished = FlowRunFilter.model_validate(
        {"state": {"type": {"any_": ["RUNNING", "PENDING", "CANCELLING"]}}}
    )
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=unfinished):
            await client.set_flow_run_state(
                run.id, Crashed(message="The server stopped."), force=True
            )
        deployments = await client.read_deployments()
        # The server gives at most 200 at a time.
        while more := await client.read_deployments(offset=len(deployments)):
            deployments += more
        for deployment in deployments:
            if deployment.name not in names:
                await client.delete_deployment(deployment.id)
                continue
            if not (state_dir / KEEPS_PAUSES).exists():
                await client.resume_deployment(deployment.id)
            if (limit := deployment.global_concurrency_limit) and limit.active_slots:
                await client.update_global_concurrency_limit(
                    limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
                )
    (state_dir / KEEPS_PAUSES).touch()
