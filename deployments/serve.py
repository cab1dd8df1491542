"""Run a Prefect server and the deployments of one or several sites until told to stop."""

import asyncio
import ipaddress
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from deployments._service.history import shared_folder
from deployments._service.member import Member
from deployments._service.turns import most_runs, pass_long_runs
from deployments.schedules import deployment_name, plans, schedule_of
from flows._runs.watching import open_site, report_failure
from flows._server.server import LOG_FILE, prefect_server, prepare, server_answers, start_server
from flows._server.sharing import Share, require_unserved
from rimewatch.errors import InputError, RimewatchError
from rimewatch.settings import SiteSettings
from rimewatch.site import Site
from rimewatch.site._upkeep.address import addresses, plain_address
from warehouse._db.reading import require_readable

SERVER_AUTH = "PREFECT_SERVER_API_AUTH_STRING"
_POLL_S = 2
_HEALTH_S = 30
_GRACE_S = 10
_FIRST_LOOK_S = 120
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


def serve(
    site: Site | Path,
    host: str,
    port: int,
    ready: Callable[[str], None],
    others: Sequence[Site | Path] = (),
    tell: Callable[[str], None] = print,
) -> None:
    """Serve until SIGINT or SIGTERM. ``ready`` is told the address of the UI.

    ``others`` share the server. ``tell`` hears when a site goes out of service or comes back.
    """
    require_authentication(host)
    given = [one.folder if isinstance(one, Site) else one for one in (site, *others)]
    members = [
        Member(folder, _name(folder, address), tell) for address, folder in addresses(given).items()
    ]
    folders = [member.folder for member in members]
    servable = _servable(folders)
    os.environ.pop("PREFECT_API_URL", None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt), _reported_to(servable), ExitStack() as stack:
        is_alone = len(folders) == 1
        state_dir = prepare(servable[0].prefect_folder if is_alone else shared_folder(folders))
        # Prefect imports from the working directory first, where a tasks.py would hide our package.
        os.chdir(state_dir)
        url = stack.enter_context(
            start_server(state_dir, host=host, port=port, ui=True, scheduler=True, publish=True)
        )
        stack.enter_context(prefect_server(state_dir))
        for member in [] if is_alone else members:
            member.share = Share(member.folder / ".prefect", url)
            stack.callback(member.share.release)
        stack.enter_context(_ending_new_processes())
        asyncio.run(_run(members, state_dir, url, ready, tell))


def _name(folder: Path, address: str) -> str:
    """Of the site's deployments. It depends on no other site, as its address does not."""
    name = deployment_name(Site(folder, SiteSettings()))
    return name if address == plain_address(folder) else f"{name} ({address})"


def _servable(folders: Sequence[Path]) -> list[Site]:
    """With none, there is nothing to start for."""
    sites = []
    errors = []
    for folder in folders:
        try:
            site = open_site(folder)
            require_readable(site)
            require_unserved(site.prefect_folder)
            if len(folders) == 1:
                for plan in plans(site):
                    schedule_of(plan, site)
            sites.append(site)
        except (RuntimeError, RimewatchError, OSError) as error:
            errors.append(error)
    if not sites:
        kind = InputError if any(isinstance(one, InputError) for one in errors) else RimewatchError
        raise kind("\n".join(map(str, errors)))
    return sites


@contextmanager
def _reported_to(sites: Sequence[Site]) -> Iterator[None]:
    """The server's own failure stops every site, and so each one's channels hear of it."""
    try:
        yield
    except Exception as error:
        for site in sites:
            report_failure(site.folder, "update", f"The service has stopped. {error}", site)
        raise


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


async def _run(
    members: Sequence[Member],
    state_dir: Path,
    url: str,
    ready: Callable[[str], None],
    tell: Callable[[str], None],
) -> None:
    from prefect.runner import Runner

    from deployments._service.registering import clear_the_past
    from deployments._warm.starter import WarmStarter

    await clear_the_past(state_dir, {member.name for member in members})
    runner = Runner(
        name="rimewatch",
        query_seconds=_POLL_S,
        prefetch_seconds=0,
        limit=most_runs(len(members)),
        pause_on_shutdown=False,
    )
    # Its own choice is one folder for the whole machine, which only the first user may write to.
    runner._tmp_dir = state_dir / "runner"
    earlier = set(psutil.Process().children(recursive=True))
    running = asyncio.create_task(runner.start())
    # The runner sets a handler of its own as it starts, which these replace.
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    watchers = [asyncio.create_task(stop.wait()), asyncio.create_task(_until_silent(url))]
    starter = WarmStarter(runner, tell)
    # It outlasts the upkeep, so that the runner can end its runs in order.
    warming = asyncio.create_task(starter.keep())
    registering = asyncio.Lock()
    is_up = asyncio.Event()
    upkeep = asyncio.gather(
        *(member.keep(runner, registering, is_up) for member in members),
        _announce(members, starter.has_loaded, is_up, lambda: ready(url.removesuffix("/api"))),
        # Prefect has no call that changes a runner's limit.
        *([pass_long_runs(runner._limiter)] if runner._limiter else []),
    )
    endings: list[asyncio.Future[Any]] = [running, upkeep, *watchers]
    await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
    upkeep.cancel()
    with suppress(asyncio.CancelledError):
        await upkeep
    # Noted now, because a run's workers are nobody's children once the run has gone.
    runs = set(psutil.Process().children(recursive=True)) - earlier
    with suppress(Exception):
        await asyncio.wait_for(runner.astop(), _GRACE_S)
    warming.cancel()
    await asyncio.wait([warming])
    _end(runs)
    await asyncio.wait([running], timeout=_GRACE_S)
    if not stop.is_set():
        if running.done() and not running.cancelled() and (error := running.exception()):
            raise RimewatchError(f"Prefect's runner stopped: {error!r}") from error
        raise RimewatchError(f"The Prefect server stopped answering. See {state_dir / LOG_FILE}.")


async def _announce(
    members: Sequence[Member],
    has_loaded: asyncio.Event,
    is_up: asyncio.Event,
    ready: Callable[[], None],
) -> None:
    """Once the sound sites have their deployments. One that hangs is not waited for."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_FIRST_LOOK_S):
            await has_loaded.wait()
            for member in members:
                await member.was_looked_at.wait()
    is_up.set()
    ready()


async def _until_silent(url: str) -> None:
    """Ending with an error lets a service manager start everything afresh."""
    missed = 0
    while missed < _MISSED_CHECKS:
        await asyncio.sleep(_HEALTH_S)
        missed = 0 if await asyncio.to_thread(server_answers, url) else missed + 1
