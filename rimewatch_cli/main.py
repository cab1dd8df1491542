"""The `rimewatch` command. Commands import what they need late, so that help is quick."""

import gc
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path

import typer

from flows import MAY_SPAWN
from rimewatch import __version__
from rimewatch._names.text import as_text, is_text
from rimewatch.errors import InputError, RimewatchError
from rimewatch_cli import _evaluate
from rimewatch_cli._commands import (
    analyze,
    day_ahead,
    demo,
    export,
    heating,
    inspect,
    long_term,
    mistakes,
    models,
    operate,
    preview,
    reviewing,
    site,
    statements,
    t19,
)
from rimewatch_cli._console.display import complain
from rimewatch_cli._console.help import PlainHelp

app = typer.Typer(
    cls=PlainHelp,
    help="Says when a wind turbine's rotor is iced and what the ice cost.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _add(panel: str, *commands: Callable[..., None]) -> None:
    for command in commands:
        app.command(rich_help_panel=panel)(command)


_add("Start here", demo.demo, preview.preview, analyze.analyze, site.init, site.run)
_add(
    "Look at a site",
    inspect.status,
    operate.alarms,
    day_ahead.day_ahead,
    inspect.query,
    export.export,
    inspect.data_docs,
)
_add(
    "Review and settle",
    reviewing.ui,
    reviewing.review,
    reviewing.undo,
    reviewing.close_month,
    reviewing.reopen_month,
    statements.statement,
    statements.audit,
    heating.heating,
    long_term.long_term,
)
_add(
    "Operate a site",
    operate.serve,
    operate.deploy,
    operate.prefect_yaml,
    site.update,
    operate.backfill,
    mistakes.withdraw,
    mistakes.turbine,
    mistakes.backup,
    mistakes.restore,
    operate.acknowledge,
    operate.accept_baseline,
)
app.add_typer(models.app, name="models", rich_help_panel="Operate a site")
_add(
    "Single steps of a run",
    site.ingest,
    site.refresh,
    site.train,
    site.score,
    site.notify,
    site.report,
)
_add("For analysts", t19.t19)
app.add_typer(_evaluate.app, name="evaluate", rich_help_panel="For analysts")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"rimewatch {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Options that stand before any command."""


def _require_text(arguments: list[str]) -> None:
    """A file may have any name. Anything else is stored, and must be text."""
    for argument in arguments:
        if not is_text(argument) and not Path(argument).exists():
            raise InputError(
                f"The argument {as_text(argument)!r} holds bytes that are not UTF-8. Set the "
                "terminal to UTF-8, and type it again."
            )


def main() -> None:
    """Exit with 0 when done, 1 on a failure, and 2 on bad input or usage."""
    # Imports make millions of lasting objects, which the collector would search again and again.
    gc.set_threshold(100_000)
    os.environ.setdefault(MAY_SPAWN, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _require_text(sys.argv[1:])
        app()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (RimewatchError, OSError) as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        # Or the collector searches them all several times more on the way out.
        gc.freeze()
