"""A pull step, which Prefect runs before each flow. Deployments store this module's name."""

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Crashed

_LATEST = 20


async def end_orphans(tag: str) -> dict[str, str]:
    """Mark the steps of crashed runs as crashed. They have no tag for an automation to go by."""
    crashed = FlowRunFilter.model_validate(
        {"tags": {"all_": [tag]}, "state": {"type": {"any_": ["CRASHED"]}}}
    )
    async with get_client() as client:
        parents = await client.read_flow_runs(
            flow_run_filter=crashed, sort=FlowRunSort.END_TIME_DESC, limit=_LATEST
        )
        if not parents:
            return {}
        unfinished = FlowRunFilter.model_validate(
            {
                "parent_flow_run_id": {"any_": [run.id for run in parents]},
                "state": {"type": {"any_": ["PENDING", "RUNNING"]}},
            }
        )
        for run in await client.read_flow_runs(flow_run_filter=unfinished):
            await client.set_flow_run_state(run.id, Crashed(message="Its flow has crashed."))
    return {}
