"""Commands for running a site unattended."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from enum import StrEnum
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch_cli._commands.inspect import show_alarms
from rimewatch_cli._commands.site import run_flow
from rimewatch_cli._console.display import remark, say, show_restated, show_table, tell
from rimewatch_cli._console.options import FirstDay, LastDay, SiteFolder

if TYPE_CHECKING:
    from rimewatch.site import Site
    from warehouse._db.runs import Run


class Models(StrEnum):
    current = "current"
    historical = "historical"


def serve(
    folder: SiteFolder,
    host: Annotated[
        str, typer.Option(help="Beyond loopback, set PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, envvar="RIMEWATCH_PORT", help="0 takes a free port.")
    ] = 4200,
    ui_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            envvar="RIMEWATCH_UI_PORT",
            help="Of the review pages. Default: the next port, or a free one.",
        ),
    ] = None,
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[SITE...]", help="Further sites.")
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            envvar="RIMEWATCH_ALLOW_HOST",
            help="A further name of the pages, such as a proxy's. Repeatable.",
        ),
    ] = None,
) -> None:
    """Run the Prefect server, all schedules and the review pages, until Ctrl-C.

    Name one site, several, or the folder that holds them.
    """
    from deployments import serve as serving
    from flows._runs.watching import open_site
    from warehouse._db.reading import require_readable

    named = [folder, *more] if more else _sites_in(folder)
    folders = list(dict.fromkeys(Path(os.path.realpath(one)) for one in named))
    if len(folders) == 1:
        require_readable(open_site(named[0]))
    serving.require_authentication(host)
    remark(_unset_channels(folders), warning=True)

    def ready(url: str) -> None:
        _show_schedules(folders)
        say(f"\nThe review pages: {pages_url}")
        served = folders[0] if len(folders) == 1 else f"{len(folders)} sites"
        say(f"Serving {served} at {url}. Stop with Ctrl-C.")

    with _pages(folders, host, port, ui_port, allow_host or []) as pages_url:
        say("Starting the Prefect server ...")
        serving.serve(folders[0], host, port, ready, folders[1:], tell)
    say("Stopped.")


def _sites_in(folder: Path) -> list[Path]:
    """A site that has lost its site.toml is known by its address, and shows as broken."""

    def is_site(one: Path) -> bool:
        return any(os.access(one / name, os.F_OK) for name in ("site.toml", ".address"))

    inside = [] if is_site(folder) else sorted(filter(is_site, folder.glob("[!.]*")))
    return inside or [folder]


def _opened(folder: Path) -> "Site | None":
    from rimewatch.errors import RimewatchError
    from rimewatch.site import Site

    with suppress(RimewatchError, RuntimeError, OSError):
        return Site.open(folder)
    return None


def _unset_channels(folders: list[Path]) -> list[str]:
    from rimewatch.alarms._messages.notify import variable_of

    sites = filter(None, map(_opened, folders))
    names = {variable_of(name) for site in sites for name in site.settings.notifications.channels}
    unset = sorted(name for name in names if not os.environ.get(name))
    return [f"{name} is not set; its messages will wait." for name in unset]


def _show_schedules(folders: list[Path]) -> None:
    from deployments.schedules import plans
    from rimewatch.site._upkeep.address import addresses

    rows = []
    for address, folder in addresses(folders).items():
        if site := _opened(folder):
            times = [
                f"every {plan.when} s" if isinstance(plan.when, int) else plan.when or "on demand"
                for plan in plans(site)
                if plan.flow != "backfill"
            ]
            rows.append([address, *times, site.settings.timezone])
    show_table("Schedules", ["Site", "Update", "Nightly", "Retrain", "Zone"], rows, left=5)


@contextmanager
def _pages(
    folders: list[Path], host: str, port: int, own_port: int | None, names: list[str]
) -> Iterator[str]:
    """With no sign-in of their own, the pages stay on loopback."""
    from rimewatch.errors import InputError, RimewatchError
    from rimewatch_web._server.app import listen, pages
    from rimewatch_web._server.guard import Guard

    try:
        guard = Guard(host, names)
    except InputError as error:
        host = "127.0.0.1"
        guard = Guard(host, names)
        remark([f"The pages stay on {host}. {error}"], warning=True)
    try:
        listener = listen(host, (port and port % 65535 + 1) if own_port is None else own_port)
    except RimewatchError:
        if own_port is not None:
            raise
        listener = listen(host, 0)
    with listener, pages(folders, guard, listener) as url:
        yield url


def deploy(
    folders: Annotated[list[Path], typer.Argument(metavar="SITE...", help="The sites' folders.")],
    pool: Annotated[
        str, typer.Option(help="A process work pool. It is made if it does not exist.")
    ] = "rimewatch",
    remove: Annotated[
        bool, typer.Option("--remove", help="Take the sites off the server. Their data stays.")
    ] = False,
) -> None:
    """Schedule sites on the Prefect server at PREFECT_API_URL, for workers on several machines."""
    import shlex

    from deployments._pool import deploying

    if remove:
        for folder in deploying.remove(folders):
            say(f"{folder} is no longer scheduled.")
        return
    for folder, name in deploying.deploy(folders, pool).items():
        say(f"{folder} is scheduled as {name}.")
    say(f"On each machine, run: prefect worker start --pool {shlex.quote(pool)} --limit 2")


def prefect_yaml(
    folder: SiteFolder,
    pool: Annotated[str, typer.Option(help="A process work pool.")] = "rimewatch",
) -> None:
    """Print the site's schedules as prefect.yaml, for an existing server."""
    from deployments import schedules
    from rimewatch.site import Site

    typer.echo(schedules.prefect_yaml(Site.open(folder), pool), nl=False)


def backfill(
    folder: SiteFolder,
    start: FirstDay,
    end: LastDay,
    turbine: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Repeatable. Default: all.")
    ] = None,
    models: Annotated[
        Models, typer.Option(help="Today's reference and models, or those of the time.")
    ] = Models.current,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change.")] = False,
    chunk_days: Annotated[
        int, typer.Option(min=1, max=36_600, help="Days that commit together.")
    ] = 183,
    note: Annotated[str | None, typer.Option(help="Why, for the restatements table.")] = None,
) -> None:
    """Score past days again. The same command resumes one that was interrupted."""
    request = {
        "turbines": turbine or None,
        "models": models.value,
        "chunk_days": chunk_days,
        "note": note,
    }
    _, outcomes = run_flow(
        folder, "backfill", start=start.date(), end=end.date(), dry_run=dry_run, **request
    )
    cells = itemgetter("turbine_id", "days", "old_loss_kwh", "new_loss_kwh")
    restated = [cells(row) for outcome in outcomes for row in outcome.restated]
    show_restated(f"Loss on the days that {'would change' if dry_run else 'changed'}", restated)


def alarms(
    folder: SiteFolder,
    every: Annotated[bool, typer.Option("--all", help="Cleared ones too.")] = False,
) -> None:
    """List the open alarms."""
    from rimewatch.site import Site

    show_alarms(Site.open(folder), every)


def acknowledge(
    folder: SiteFolder,
    alarm_id: Annotated[str, typer.Argument(metavar="ALARM_ID")],
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Default: your login.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
) -> None:
    """Record that you have seen an alarm."""
    from rimewatch.site._upkeep.login import login
    from warehouse._alerts import alarms as stored

    change_by_hand(
        folder,
        "acknowledge",
        lambda run: stored.acknowledge(run, alarm_id, by or login(), note),
    )


def accept_baseline(
    folder: SiteFolder,
    turbine: Annotated[str, typer.Option(metavar="ID")],
    since: Annotated[datetime, typer.Option("--from", metavar="TIME", help="In the site's zone.")],
    blade: Annotated[str | None, typer.Option(metavar="NAME", help="Default: all.")] = None,
) -> None:
    """After a repair or a new mounting, take a blade's vibration from a time on as healthy."""
    import pandas as pd

    from tasks._methods import vibration

    def change(run: "Run") -> None:
        local = pd.Timestamp(since).tz_localize(run.settings.timezone, True, "shift_forward")
        vibration.accept_baseline(run, turbine, blade, local.tz_convert("UTC"))

    change_by_hand(folder, "baseline", change)
    say("The next run with enough warm recordings since then learns it.")


def change_by_hand(folder: Path, step: str, change: Callable[["Run"], None]) -> None:
    """Make a small change and publish it. It queues on the write lock, and needs no server."""
    from rimewatch.site import Site
    from warehouse._db.runs import running
    from warehouse._reports.publish import publish

    with running(Site.open(folder), step) as run:
        change(run)
        publish(run.warehouse)
    say(f"{run.outcome.summary[0].upper()}{run.outcome.summary[1:]}.")
