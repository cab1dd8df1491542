"""Run a Prefect server and the deployments of one or several sites until told to stop."""

import asyncio
import ipaddress
import os
import signal
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from deployments.schedules import deployment_name, plans, schedule_of
from flows._runs.watching import open_site
from flows._server.server import prefect_server, server_answers, sharing_server, start_server
from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site
from rimewatch.site._upkeep.address import addresses

SERVER_AUTH = "PREFECT_SERVER_API_AUTH_STRING"
_POLL_S, _HEALTH_S, _GRACE_S = 2, 30, 10
_MISSED_CHECKS = 4
_FLOWS = 4
#: Without this file, the deployments are of a release that paused them all whenever it stopped.
_KEEPS_PAUSES = Path("keeps-pauses")


def require_authentication(host: str) -> None:
    """Whoever reaches the API can run code on this machine, so only loopback may go without."""
    try:
        is_loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = host == "localhost"
    name, _, password = os.environ.get(SERVER_AUTH, "").partition(":")
    if not is_loopback and not (name and password):
        raise InputError(
            f"Listening on {host!r} needs Prefect's authentication. Set {SERVER_AUTH} to "
            "NAME:PASSWORD in the environment, or leave --host at 127.0.0.1."
        )


def serve(
    site: Site, host: str, port: int, ready: Callable[[str], None], others: Sequence[Site] = ()
) -> None:
    """Serve until SIGINT or SIGTERM. ``ready`` is told the address of the UI.

    ``others`` share the server, whose history and pauses are kept in the folder of ``site``.
    """
    require_authentication(host)
    os.environ.pop("PREFECT_API_URL", None)
    # Prefect imports from the working directory first, where a tasks.py would hide our package.
    site.prefect_folder.mkdir(mode=0o700, exist_ok=True)
    os.chdir(site.prefect_folder)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    options: dict[str, Any] = {"ui": True, "scheduler": True, "publish": True}
    with (
        suppress(KeyboardInterrupt),
        start_server(site.prefect_folder, host=host, port=port, **options) as url,
        prefect_server(site.prefect_folder),
        _ending_new_processes(),
        ExitStack() as shared,
    ):
        for other in others:
            if other.folder.is_dir():
                shared.enter_context(sharing_server(other.prefect_folder, url))
        asyncio.run(_run(_by_name([site, *others]), url, ready))


def _by_name(sites: Sequence[Site]) -> dict[str, Site]:
    """By the name of their deployments. Namesakes take their addresses."""
    slugs = {folder: slug for slug, folder in addresses([one.folder for one in sites]).items()}
    names = [deployment_name(site) for site in sites]
    if len(set(names)) < len(names):
        names = [slugs[site.folder] for site in sites]
    return dict(zip(names, sites, strict=True))


@contextmanager
def _ending_new_processes() -> Iterator[None]:
    """A flow run may be cut off anywhere: what it has not committed, the next run does."""
    earlier = set(psutil.Process().children(recursive=True))
    try:
        yield
    finally:
        _end(set(psutil.Process().children(recursive=True)) - earlier)


def _end(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(list(processes), timeout=_GRACE_S)


async def _run(sites: dict[str, Site], url: str, ready: Callable[[str], None]) -> None:
    from prefect.runner import Runner

    from deployments._triggers.inbox import watch_inbox

    paused = await _clear_the_past(sites.keys())
    runner = Runner(
        name="rimewatch",
        query_seconds=_POLL_S,
        prefetch_seconds=0,
        # Further runs wait their turn, or all sites would want their memory in the same minute.
        limit=_FLOWS + min(len(sites) - 1, os.cpu_count() or 1),
        pause_on_shutdown=False,
    )
    for name, site in sites.items():
        for deployment in await _deployments(site, name, paused[name]):
            await runner.aadd_deployment(deployment)
    earlier, stop = set(psutil.Process().children(recursive=True)), asyncio.Event()
    running = asyncio.create_task(runner.start())
    # The runner sets a handler of its own as it starts, which these replace.
    await asyncio.sleep(0.1)
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    ready(url.removesuffix("/api"))
    watchers = [asyncio.create_task(stop.wait()), asyncio.create_task(_until_silent(url))]
    site_watchers = asyncio.gather(
        *map(_watch_site, sites.values()), *map(watch_inbox, sites.values(), sites)
    )
    await asyncio.wait([running, *watchers], return_when=asyncio.FIRST_COMPLETED)
    site_watchers.cancel()
    with suppress(asyncio.CancelledError):
        await site_watchers
    # Noted now, because a run's workers are nobody's children once the run has gone.
    runs = set(psutil.Process().children(recursive=True)) - earlier
    with suppress(Exception):
        await asyncio.wait_for(runner.astop(), _GRACE_S)
    _end(runs)
    await asyncio.wait([running], timeout=_GRACE_S)
    if not stop.is_set():
        log = next(iter(sites.values())).prefect_folder / "server.log"
        raise RimewatchError(f"The Prefect server stopped answering. See {log}.")


async def _watch_site(site: Site) -> None:
    """With its folder gone, a site's runs may not get far enough to report that themselves."""
    while True:
        await asyncio.sleep(_HEALTH_S)
        with suppress(RimewatchError, OSError):
            await asyncio.to_thread(open_site, site.folder)


async def _until_silent(url: str) -> None:
    """Ending with an error lets a service manager start everything afresh."""
    missed = 0
    while missed < _MISSED_CHECKS:
        await asyncio.sleep(_HEALTH_S)
        missed = 0 if await asyncio.to_thread(server_answers, url) else missed + 1


async def _deployments(site: Site, name: str, paused: set[str]) -> list[Any]:
    from prefect.client.schemas.objects import ConcurrencyLimitConfig
    from prefect.client.schemas.schedules import construct_schedule
    from prefect.deployments.runner import EntrypointType

    deployments = []
    for plan in plans(site):
        module, _, flow = plan.entrypoint.rpartition(".")
        limit = ConcurrencyLimitConfig.model_validate(
            {"limit": 1, "collision_strategy": plan.collision}
        )
        deployments.append(
            await getattr(import_module(module), flow).ato_deployment(
                name=name,
                parameters={"site": str(site.folder)},
                schedules=[
                    {
                        "schedule": construct_schedule(**when),
                        "active": plan.entrypoint not in paused,
                    }
                    for when in schedule_of(plan, site)
                ],
                concurrency_limit=limit,
                paused=plan.entrypoint in paused,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
        )
    return deployments


async def _clear_the_past(names: Collection[str]) -> dict[str, set[str]]:
    """Drop missed runs, and free the slots of runs that a crash left running.

    Queued backfills stay. Returns the entry points that somebody paused, by deployment.
    """
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    unfinished = FlowRunFilter.model_validate(
        {"state": {"type": {"any_": ["RUNNING", "PENDING", "CANCELLING"]}}}
    )
    missed = FlowRunFilter.model_validate(
        {
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "tags": {"all_": ["auto-scheduled"]},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    paused = {name: set[str]() for name in names}
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=unfinished):
            await client.set_flow_run_state(
                run.id, Crashed(message="The server stopped."), force=True
            )
        for deployment in await client.read_deployments():
            if deployment.name not in names:
                await client.delete_deployment(deployment.id)
                continue
            is_paused = deployment.paused or any(not one.active for one in deployment.schedules)
            if is_paused and _KEEPS_PAUSES.exists():
                paused[deployment.name].add(deployment.entrypoint or "")
            if limit := deployment.global_concurrency_limit:
                await client.update_global_concurrency_limit(
                    limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
                )
        while runs := await client.read_flow_runs(flow_run_filter=missed):
            for run in runs:
                await client.delete_flow_run(run.id)
    _KEEPS_PAUSES.touch()
    return paused
