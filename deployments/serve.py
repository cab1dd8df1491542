"""Run a site's own Prefect server and its deployments until told to stop."""

import asyncio
import ipaddress
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import psutil

from deployments.schedules import deployment_name, plans, schedule_of
from flows.server import prefect_server, server_answers, start_server
from rimewatch.errors import InputError, RimewatchError
from rimewatch.site import Site

SERVER_AUTH = "PREFECT_SERVER_API_AUTH_STRING"
_POLL_S, _HEALTH_S, _GRACE_S = 2, 30, 10
_MISSED_CHECKS = 4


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


def serve(site: Site, host: str, port: int, ready: Callable[[str], None]) -> None:
    """Serve until SIGINT or SIGTERM. ``ready`` is told the address of the UI."""
    require_authentication(host)
    os.environ.pop("PREFECT_API_URL", None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    options: dict[str, Any] = {"ui": True, "scheduler": True, "publish": True}
    with (
        suppress(KeyboardInterrupt),
        start_server(site.prefect_folder, host=host, port=port, **options) as url,
        prefect_server(site.prefect_folder),
        _ending_new_processes(),
    ):
        asyncio.run(_run(site, url, ready))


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


async def _run(site: Site, url: str, ready: Callable[[str], None]) -> None:
    from prefect.runner import Runner

    await _clear_the_past()
    runner = Runner(
        name="rimewatch", query_seconds=_POLL_S, prefetch_seconds=0, limit=len(plans(site))
    )
    for deployment in await _deployments(site):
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
    await asyncio.wait([running, *watchers], return_when=asyncio.FIRST_COMPLETED)
    # Noted now, because a run's workers are nobody's children once the run has gone.
    runs = set(psutil.Process().children(recursive=True)) - earlier
    with suppress(Exception):
        await asyncio.wait_for(runner.astop(), _GRACE_S)
    _end(runs)
    await asyncio.wait([running], timeout=_GRACE_S)
    if not stop.is_set():
        raise RimewatchError(
            f"The Prefect server stopped answering. See {site.prefect_folder / 'server.log'}."
        )


async def _until_silent(url: str) -> None:
    """Ending with an error lets a service manager start everything afresh."""
    missed = 0
    while missed < _MISSED_CHECKS:
        await asyncio.sleep(_HEALTH_S)
        missed = 0 if await asyncio.to_thread(server_answers, url) else missed + 1


async def _deployments(site: Site) -> list[Any]:
    from prefect.client.schemas.objects import ConcurrencyLimitConfig
    from prefect.client.schemas.schedules import construct_schedule
    from prefect.deployments.runner import EntrypointType

    deployments = []
    for plan in plans(site):
        module, _, name = plan.entrypoint.rpartition(".")
        limit = ConcurrencyLimitConfig.model_validate(
            {"limit": 1, "collision_strategy": plan.collision}
        )
        deployments.append(
            await getattr(import_module(module), name).ato_deployment(
                name=deployment_name(site),
                parameters={"site": str(site.folder)},
                schedules=[construct_schedule(**when) for when in schedule_of(plan, site)],
                concurrency_limit=limit,
                paused=False,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
        )
    return deployments


async def _clear_the_past() -> None:
    """After a crash, runs would be left running, and hold their deployment's only slot for ever."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    unfinished = FlowRunFilter.model_validate(
        {"state": {"type": {"any_": ["RUNNING", "PENDING", "CANCELLING"]}}}
    )
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=unfinished):
            await client.set_flow_run_state(
                run.id, Crashed(message="The server stopped."), force=True
            )
        # Deleting a deployment drops its missed runs and its slot, and keeps its finished runs.
        for deployment in await client.read_deployments():
            await client.delete_deployment(deployment.id)
