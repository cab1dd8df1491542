"""Start an update when a file arrives, instead of at the next ten minutes."""

import asyncio
import os
import time
from contextlib import suppress

import httpx
from prefect.client.orchestration import get_client
from prefect.exceptions import PrefectException
from prefect.runner import Runner

from deployments._triggers.threads import in_thread
from rimewatch.site import Site
from rimewatch.site._upkeep.rest import inbox_state, is_at_rest

_POLL_S = 1
#: Between listings, the folders' own times are looked at this often. A new file changes them.
_GLANCE_S = 0.2
#: Two listings this far apart must agree. The run then decides which files are whole.
_QUIET_S = 0.1
#: While nothing arrives, a large or slow inbox is listed for at most this share of the time.
_BUSY_SHARE = 0.05


async def watch_inbox(site: Site, name: str, runner: Runner, at_once: bool = False) -> None:
    """It lists the inbox, because a network disk tells nobody of changes."""
    handled = None if at_once else await in_thread(lambda: _state_at_rest(site))
    before = None
    while True:
        folders = await in_thread(lambda: _folder_times(site))
        began = time.monotonic()
        state = await in_thread(lambda: inbox_state(site))
        listing_s = time.monotonic() - began
        if state == before != handled:
            with suppress(httpx.HTTPError, PrefectException):
                handled = state if await _update(name, runner) else handled
        if state == before:
            await _until_changed(site, folders, max(_POLL_S, listing_s / _BUSY_SHARE))
        else:
            await asyncio.sleep(max(_QUIET_S, listing_s))
        before = state


async def _until_changed(site: Site, folders: dict[str, int], most_s: float) -> None:
    until_s = time.monotonic() + most_s
    while time.monotonic() < until_s:
        await asyncio.sleep(_GLANCE_S)
        if await in_thread(lambda: _folder_times(site)) != folders:
            return


def _folder_times(site: Site) -> dict[str, int]:
    with suppress(OSError), os.scandir(site.folder / "inbox") as entries:
        return {entry.name: entry.stat().st_mtime_ns for entry in entries if entry.is_dir()}
    return {}


def _state_at_rest(site: Site) -> str | None:
    state = inbox_state(site)
    return state if is_at_rest(site) else None


async def _update(name: str, runner: Runner) -> bool:
    """False if the run was dropped for meeting another, which may have missed the file."""
    async with get_client() as client:
        deployment = await client.read_deployment_by_name(f"update/{name}")
        if deployment.paused or not any(one.active for one in deployment.schedules):
            return True
        limit = deployment.global_concurrency_limit
        if limit and limit.active_slots:
            return False
        run = await client.create_flow_run_from_deployment(deployment.id)
        # Prefect has no public call that makes a runner look before its next poll.
        await runner._get_and_submit_flow_runs()
        while not (run.state and run.state.is_final()):
            await asyncio.sleep(_POLL_S)
            run = await client.read_flow_run(run.id)
        return not (run.state.is_cancelled() and run.start_time is None)
