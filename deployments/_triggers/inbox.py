"""Start an update when a file arrives, instead of at the next ten minutes."""

import asyncio
import time
from contextlib import suppress

import httpx
from prefect.client.orchestration import get_client
from prefect.exceptions import PrefectException

from deployments._triggers.threads import in_thread
from rimewatch.site import Site
from rimewatch.site._upkeep.rest import inbox_state, is_at_rest

_POLL_S = 1
#: A large inbox, or one on a slow disk, is listed for at most this share of the time.
_BUSY_SHARE = 0.05


async def watch_inbox(site: Site, name: str, at_once: bool = False) -> None:
    """It lists the inbox, because a network disk tells nobody of changes."""
    handled = None if at_once else await in_thread(lambda: _state_at_rest(site))
    before = None
    while True:
        began = time.monotonic()
        state = await in_thread(lambda: inbox_state(site))
        pause_s = max(_POLL_S, (time.monotonic() - began) / _BUSY_SHARE)
        if state == before != handled:
            with suppress(httpx.HTTPError, PrefectException):
                handled = state if await _update(name) else handled
        before = state
        await asyncio.sleep(pause_s)


def _state_at_rest(site: Site) -> str | None:
    state = inbox_state(site)
    return state if is_at_rest(site) else None


async def _update(name: str) -> bool:
    """False if the run was dropped for meeting another, which may have missed the file."""
    async with get_client() as client:
        deployment = await client.read_deployment_by_name(f"update/{name}")
        if deployment.paused or not any(one.active for one in deployment.schedules):
            return True
        limit = deployment.global_concurrency_limit
        if limit and limit.active_slots:
            return False
        run = await client.create_flow_run_from_deployment(deployment.id)
        while not (run.state and run.state.is_final()):
            await asyncio.sleep(_POLL_S)
            run = await client.read_flow_run(run.id)
        return not (run.state.is_cancelled() and run.start_time is None)
