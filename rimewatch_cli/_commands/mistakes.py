"""Commands that take a mistake back, change a turbine's record, or save a site."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from rimewatch._names.text import as_text
from rimewatch.errors import InputError
from rimewatch_cli._commands.site import run_flow
from rimewatch_cli._console.display import progress_bars, remark, say, show_restated
from rimewatch_cli._console.options import SiteFolder, day_option


def withdraw(
    folder: SiteFolder,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Its path, its name, or its file_id.")
    ],
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why, for the restatements.")
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Default: your login.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Read a withdrawn file again.")] = False,
) -> None:
    """Take an inbox file's rows out again, and restore what was there before."""
    from warehouse._reports.published import restated_since

    inbox = folder.resolve() / "inbox"
    path = Path(file).resolve()
    name = (path.relative_to(inbox) if path.is_relative_to(inbox) else Path(file)).as_posix()
    began = datetime.now(UTC).replace(tzinfo=None)
    site, _ = run_flow(
        folder, "withdraw", file=as_text(name.removeprefix("inbox/")), note=note, by=by, undo=undo
    )
    show_restated("Loss on the days that changed", restated_since(site, began))


def turbine(
    folder: SiteFolder,
    turbine_id: Annotated[str, typer.Argument(metavar="ID")],
    rename: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its history moves there.")
    ] = None,
    commissioned: Annotated[datetime | None, day_option(help="Its first day in service.")] = None,
    retired: Annotated[datetime | None, day_option(help="Its last day in service.")] = None,
) -> None:
    """Rename, commission or retire a turbine. This edits site.toml, and the next run follows."""
    from rimewatch.site import Site
    from rimewatch.site._upkeep.editing import edit_turbine
    from warehouse._reports.status import stored_turbines

    site = Site.open(folder)
    given = {"commissioned": commissioned, "retired": retired}
    days = {name: day.date() for name, day in given.items() if day}
    if not (rename or days):
        raise InputError("Give --rename, --commissioned or --retired.")
    stored = stored_turbines(site)
    if turbine_id not in (*stored, *site.settings.turbines) and (rename or retired):
        known = ", ".join(stored[:12]) or "none"
        raise InputError(f"There is no turbine {turbine_id!r}. The site has {known}.")
    edit_turbine(site, turbine_id, rename, days)
    say(f"Changed {site.folder / 'site.toml'}. The next run follows it.")


def backup(
    folder: SiteFolder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: SITE-DATE.zip, here.")
    ] = None,
) -> None:
    """Save a whole site as one zip file, and verify it."""
    from rimewatch.site import Site
    from warehouse._db.backup import write_backup

    site = Site.open(folder)
    out = out or Path(f"{site.folder.name}-{datetime.now(UTC):%Y%m%d-%H%M%S}.zip")
    say(f"Saved {write_backup(site, out):,} files in {out}.")


def restore(
    source: Annotated[
        Path, typer.Argument(metavar="BACKUP", help="A backup's zip file, or a site's folder.")
    ],
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[SITE]", help="The damaged site, or a new folder."),
    ] = None,
) -> None:
    """Bring back a damaged or lost site, with all its reviews and closings.

    `restore BACKUP SITE` starts from a backup. `restore SITE` rebuilds it from its kept files.
    """
    from flows._runs.by_hand import restore_site
    from warehouse._reports.published import restated_since

    began = datetime.now(UTC).replace(tzinfo=None)
    if not (folder or source.is_dir()):
        raise InputError(f"Name the site too: rimewatch restore {source} SITE")
    with progress_bars("Restoring"):
        outcome = restore_site(source, folder or source)
    say(f"{outcome.step:<8} {outcome.summary}")
    remark(outcome.warnings, warning=True)
    site, _ = run_flow(folder or source, "nightly")
    show_restated("Loss on the days that changed", restated_since(site, began))
