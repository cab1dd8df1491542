"""Commands for running a site unattended."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from enum import StrEnum
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch_cli._commands.inspect import show_alarms
from rimewatch_cli._commands.site import run_flow
from rimewatch_cli._console.display import remark, say, show_restated, show_table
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
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 4200,
    ui_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="Of the review pages. Default: the next port, or a free one."
        ),
    ] = None,
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[SITE...]", help="Further sites.")
    ] = None,
) -> None:
    """Run the Prefect server, all schedules and the review pages, until Ctrl-C."""
    from deployments import serve as serving
    from deployments.schedules import plans
    from flows._runs.watching import failures_reported, open_site
    from rimewatch.alarms._messages.notify import variable_of
    from warehouse._db.reading import require_readable

    site = open_site(folder)
    require_readable(site)
    serving.require_authentication(host)
    folders = list(dict.fromkeys([site.folder, *(one.resolve() for one in more or [])]))
    others = [other for one in folders[1:] if (other := _schedulable(one))]
    channels = {name for one in (site, *others) for name in one.settings.notifications.channels}
    variables = map(variable_of, sorted(channels))
    remark(
        (
            f"{name} is not set; its messages will wait."
            for name in variables
            if not os.environ.get(name)
        ),
        warning=True,
    )

    def ready(url: str) -> None:
        rows = [
            (p.flow, f"every {p.when} s" if isinstance(p.when, int) else p.when or "on demand")
            for p in plans(site)
        ]
        show_table(f"Schedules ({site.settings.timezone})", ["Flow", "When"], rows, left=2)
        for other in others:
            say(f"With {other.folder}, on its own schedules.")
        say(f"\nThe review pages: {pages_url}")
        say(f"Serving {site.folder} at {url}. Stop with Ctrl-C.")

    say("Starting the Prefect server ...")
    with (
        failures_reported(site.folder, "update"),
        _pages(folders, host, port, ui_port) as pages_url,
    ):
        serving.serve(site, host, port, ready, others)
    say("Stopped.")


def _schedulable(folder: Path) -> "Site | None":
    """One whose site.toml is at fault gets the usual schedules, and runs once that is mended."""
    from deployments.schedules import plans, schedule_of
    from flows._runs.watching import open_site
    from rimewatch.errors import RimewatchError
    from rimewatch.settings import SiteSettings
    from rimewatch.site import Site
    from warehouse._db.reading import require_readable

    try:
        site = open_site(folder)
        for plan in plans(site):
            schedule_of(plan, site)
    except (RimewatchError, OSError) as error:
        remark([f"{error} It has the usual schedules until the next start."], warning=True)
        site = Site(folder, SiteSettings())
    try:
        require_readable(site)
    except RimewatchError as error:
        remark([f"{folder} is not scheduled: {error}"], warning=True)
        return None
    return site


@contextmanager
def _pages(folders: list[Path], host: str, port: int, own_port: int | None) -> Iterator[str]:
    """With no password of their own, the pages stay on loopback."""
    from rimewatch.errors import RimewatchError
    from rimewatch_web._server.app import listen, pages
    from rimewatch_web._server.guard import PASSWORD, Guard

    host = host if os.environ.get(PASSWORD) else "127.0.0.1"
    try:
        listener = listen(host, (port and port % 65535 + 1) if own_port is None else own_port)
    except RimewatchError:
        if own_port is not None:
            raise
        listener = listen(host, 0)
    with listener, pages(folders, Guard(host), listener) as url:
        yield url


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
