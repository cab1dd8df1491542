"""Commands that make a site and run its flows."""

import shlex
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rimewatch.errors import InputError, RimewatchError
from rimewatch_cli._commands.analyze import show_mappings
from rimewatch_cli._commands.inspect import show_losses
from rimewatch_cli._console.display import progress_bars, remark, say
from rimewatch_cli._console.options import (
    InputOptions,
    Method,
    Price,
    SiteFolder,
    with_input_options,
)
from rimewatch_cli._console.source import NAME, Table, Url, sample_of

if TYPE_CHECKING:
    from rimewatch.settings import SiteSettings
    from rimewatch.site import Site
    from warehouse._db.runs import Outcome


@with_input_options
def init(
    folder: SiteFolder,
    options: InputOptions,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="SCADA files.")
    ] = None,
    method: Method = None,
    price_per_mwh: Price = None,
    source: Url = None,
    table: Table = None,
) -> None:
    """Make a site: write site.toml from the files or the source, and copy the files."""
    from rimewatch._sources.secrets import variable_of
    from rimewatch.site.create import create_site, refuse_existing

    refuse_existing(folder)
    files = files or []
    settings = options.settings(method, price_per_mwh, name=folder.resolve().name)
    with sample_of(source, table, files) as sample:
        sampled = sample.paths if sample else []
        settings, copied = _learnt(options, [*files, *sampled], settings)
    if sample:
        remark(sample.notes)
        settings = settings.model_copy(update={"sources": {NAME: sample.settings}})
        copied = {kind: [one for one in own if one not in sampled] for kind, own in copied.items()}
    create_site(folder, settings, copied)
    say(f"Made {folder}; its settings are in {folder / 'site.toml'}.")
    first = "" if files or sample else f"copy SCADA files to {folder / 'inbox' / 'scada'}, then "
    if sample and sample.had_password:
        first = f"set {variable_of(NAME)} to the password, which was not stored, then "
    say(f"Next: {first}rimewatch run {shlex.quote(str(folder))}")


def _learnt(
    options: InputOptions, files: list[Path], settings: "SiteSettings"
) -> tuple["SiteSettings", dict[str, list[Path]]]:
    """The settings with what the files show, and the files by inbox."""
    from rimewatch.readers._assets.applying import with_assets
    from rimewatch.readers._assets.table import read_assets

    if files:
        inputs, settings = options.read(files, settings)
        learnt = {
            "columns": inputs.columns | settings.input.columns,
            "date_order": settings.input.date_order or inputs.date_order,
        }
        show_mappings(inputs.mappings)
        remark(inputs.notes)
        reading = settings.input.model_copy(update=learnt)
        return settings.model_copy(update={"input": reading}), inputs.files
    if options.assets:
        assets = read_assets(options.assets, settings.input)
        settings, mapping, notes = with_assets(settings, assets, ())
        show_mappings({options.assets.name: mapping})
        remark(f"{options.assets.name}: {note}" for note in notes)
    return settings, options.further_files()


def run_flow(folder: Path, name: str, **parameters: Any) -> tuple["Site", list["Outcome"]]:
    """Run a flow on the site's server, and show what each of its steps did."""
    from flows._runs.watching import failures_reported
    from flows._server.server import prefect_server
    from flows._workers.pool import first_start, head_start
    from rimewatch.site import Site
    from warehouse._db.reading import require_readable

    # Nothing may be written into a site of a newer release, not even its health.
    with suppress(InputError):
        require_readable(Site.open(folder))
    with ExitStack() as stack:
        # These run unattended, and may fail before their flow has begun.
        is_watched = name in ("update", "nightly")
        site = (
            stack.enter_context(failures_reported(folder, name))
            if is_watched
            else Site.open(folder)
        )
        # A new site has files to validate, and its server takes longest to start.
        preload = ["flows.steps", *stack.enter_context(first_start(site))]
        if name == "update":
            stack.enter_context(head_start(site))
        stack.enter_context(progress_bars(f"Running the {name} flow"))
        stack.enter_context(prefect_server(site.prefect_folder, preload))
        from flows import backfill, steps
        from warehouse._db.runs import failures

        returned = getattr(backfill if name == "backfill" else steps, name)(
            str(site.folder), **parameters
        )
    outcomes = returned if isinstance(returned, list) else [returned]
    for outcome in outcomes:
        say(f"{outcome.step:<8} {outcome.summary}")
        remark(outcome.notes)
        remark(outcome.warnings, warning=True)
    if message := failures(outcomes):
        raise RimewatchError(message)
    return site, outcomes


def _require_data(site: "Site") -> None:
    """A refused file is a warning while others load, and an error when none has."""
    from warehouse._reports.status import has_data_and_refusals

    has_data, refused = has_data_and_refusals(site)
    if refused and not has_data:
        raise InputError("No file could be loaded. `rimewatch status` gives the reasons.")
    if not has_data:
        remark([f"The site has no data yet. Copy SCADA files to {site.inbox('scada')}."])


def run(folder: SiteFolder) -> None:
    """Run the nightly flow now: ingest, refresh, train when due, score and report."""
    site, _ = run_flow(folder, "nightly")
    _require_data(site)
    show_losses(site)


def update(folder: SiteFolder) -> None:
    """Run the ten-minute flow now: ingest, score, notify and report."""
    if not _has_rested(folder):
        _require_data(run_flow(folder, "update")[0])


def _has_rested(folder: Path) -> bool:
    """With nothing to do, only tell the monitors: no server starts, and nothing heavy loads."""
    from flows._runs.watching import report_run
    from rimewatch.site import Site
    from rimewatch.site._upkeep.rest import is_at_rest

    try:
        site = Site.open(folder)
    except (RimewatchError, OSError):
        # The flow reports that to the channels.
        return False
    if not is_at_rest(site):
        return False
    say("ingest   no new files\nscore    nothing new\nreport   reports.duckdb is up to date")
    remark(report_run(site, "update"), warning=True)
    _require_data(site)
    return True


def ingest(folder: SiteFolder) -> None:
    """Pull the sources, and load the new files through the data-quality gate."""
    _require_data(run_flow(folder, "ingest")[0])


def refresh(folder: SiteFolder) -> None:
    """Rebuild the warm-weather reference bins."""
    run_flow(folder, "refresh")


def train(folder: SiteFolder) -> None:
    """Retrain the detectors that have new data, due or not."""
    run_flow(folder, "train")


def score(folder: SiteFolder) -> None:
    """Find alarms, events and losses in the data that is new or has changed."""
    run_flow(folder, "score")


def report(folder: SiteFolder) -> None:
    """Publish the reports."""
    run_flow(folder, "report")


def notify(folder: SiteFolder) -> None:
    """Send the messages that wait in the outbox."""
    run_flow(folder, "notify")
