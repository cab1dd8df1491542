"""Commands that write a period's statement and its audit workbook."""

from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.errors import InputError, RimewatchError
from rimewatch_cli._commands.reviewing import opened
from rimewatch_cli._console.display import number, progress_bars, remark, say, show_json, show_table
from rimewatch_cli._console.options import AnyFirstDay, AnyLastDay, Json, SiteFolder

if TYPE_CHECKING:
    from rimewatch._long_term.answer import Answer
    from rimewatch._outlook.day_ahead import DayAhead
    from rimewatch.report._statements.contents import Contents


def _period(start: datetime | None, end: datetime | None, otherwise: str) -> tuple[date, date]:
    if not (start and end):
        raise InputError(f"Give --from and --to, or {otherwise}.")
    return start.date(), end.date()


def _file(out: Path) -> Path:
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file.")
    return out


def _write(out: Path, content: bytes) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(content)


def statement(
    folder: SiteFolder,
    start: AnyFirstDay = None,
    end: AnyLastDay = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .pdf, .xlsx or .html. Default: a PDF, here."),
    ] = None,
    as_json: Json = False,
    closing: Annotated[
        int | None,
        typer.Option(metavar="N", help="The statement of this closing, even if it was replaced."),
    ] = None,
    more: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[SITE...]", help="Further sites, for the owner's report."),
    ] = None,
) -> None:
    """Write the statement of a period: the loss, its events, reviews and restatements.

    With several sites it is the owner's report, which ranks the farms and adds them up.
    """
    from rimewatch.report._statements.files import render
    from rimewatch.report._statements.portfolio import compose_portfolio
    from rimewatch.report._statements.statement import compose
    from warehouse._reports.period_data import read_closed_statement, read_statement

    if more and closing is not None:
        raise InputError("A closing belongs to one site. For several, give --from and --to.")
    if more:
        contents = _portfolio([folder, *more], *_period(start, end, "one site and --closing"))
    elif closing is None:
        period = _period(start, end, "--closing")
        contents = read_statement(opened(folder), *period)
    elif start or end:
        raise InputError("A closing has its own month. Leave out --from and --to.")
    else:
        contents = read_closed_statement(opened(folder), closing)
    long_term = _long_term([folder, *more]) if more and (out or not as_json) else None
    heating = _heating([folder, *more], contents) if more and (out or not as_json) else None
    tomorrow = _tomorrow([folder, *more]) if more and (out or not as_json) else None
    composed = (
        compose_portfolio(contents, long_term, tomorrow, heating) if more else compose(contents)
    )
    if out or not as_json:
        name = "statement-portfolio" if more else "statement"
        out = out or Path(f"{name}-{contents['from']}-{contents['to']}.pdf")
        suffix = _file(out).suffix.lower().lstrip(".")
        _write(out, render(composed, suffix, lambda text: remark([text], warning=True)))
    if as_json:
        show_json(contents)
        return
    say(composed.headline)
    if more:
        _show_ranking(contents)
    remark(contents["cautions"], warning=True)
    say(f"Wrote {out}.")


def _portfolio(folders: list[Path], first: date, last: date) -> "Contents":
    from rimewatch.report._statements.portfolio import portfolio_contents
    from rimewatch.site._upkeep.address import addresses
    from warehouse._reports.period_data import read_statement, require_period

    require_period(first, last)
    # A report must not change the address under which a service shows a site.
    sites = addresses(folders, remember=False)
    statements = {}
    for address, folder in sites.items():
        try:
            statements[address] = read_statement(opened(folder), first, last)
        except (RimewatchError, OSError) as error:
            kind = InputError if isinstance(error, InputError) else RimewatchError
            raise kind(f"Cannot read the site {folder}, so there is no total. {error}") from error
    contents = portfolio_contents(statements)
    if len(sites) < len(folders):
        remark(["A site that is named more than once counts once."])
    namesakes = [own for own in contents["sites"] if own["label"] != own["name"]]
    remark(f"{own['label']} is the site in {sites[own['site']]}." for own in namesakes)
    return contents


def _long_term(folders: list[Path]) -> "dict[str, Answer | str]":
    from rimewatch.site import Site
    from rimewatch.site._upkeep.address import addresses
    from warehouse._reports.climate import long_term_or_need

    sites = addresses(folders, remember=False)
    return {address: long_term_or_need(Site.open(folder)) for address, folder in sites.items()}


def _tomorrow(folders: list[Path]) -> "dict[str, DayAhead]":
    from rimewatch.site import Site
    from rimewatch.site._upkeep.address import addresses
    from warehouse._reports.day_ahead import read_day_ahead

    sites = addresses(folders, remember=False)
    return {address: read_day_ahead(Site.open(folder)) for address, folder in sites.items()}


def _heating(folders: list[Path], contents: "Contents") -> "dict[str, Contents | str]":
    from rimewatch.site import Site
    from rimewatch.site._upkeep.address import addresses
    from warehouse._heating.assessment import heating_or_need

    period = [date.fromisoformat(contents[name]) for name in ("from", "to")]
    sites = addresses(folders, remember=False)
    return {name: heating_or_need(Site.open(folder), *period) for name, folder in sites.items()}


def _show_ranking(contents: "Contents") -> None:
    from rimewatch.report._statements.files import cells_as_text
    from rimewatch.report._statements.portfolio_sections import ranking

    section = ranking(contents)
    headers = [column.header for column in section.columns]
    show_table(section.title, headers, cells_as_text(section), left=2)
    say()


def audit(
    folder: SiteFolder,
    out: Annotated[Path, typer.Option(metavar="FILE.xlsx", help="The workbook to write.")],
    start: AnyFirstDay = None,
    end: AnyLastDay = None,
    turbine: Annotated[str | None, typer.Option(metavar="ID", help="Only this one.")] = None,
    event: Annotated[str | None, typer.Option(metavar="ID", help="In place of a period.")] = None,
) -> None:
    """Write a workbook in which an event's or a period's loss is redone, interval by interval."""
    from flows._runs.by_hand import books_at_rest
    from rimewatch.report._statements.workbook import audit_workbook, shortcomings
    from warehouse._books.audit import audit_of_event, audit_of_period

    if _file(out).suffix.lower() != ".xlsx":
        raise InputError(f"--out {out} must end in .xlsx.")
    if event and (start or end or turbine):
        raise InputError("An event has its own turbine and time. Leave out the other options.")
    period = None if event else _period(start, end, "--event")
    with progress_bars(), books_at_rest(opened(folder)) as warehouse:
        found = (
            audit_of_period(warehouse, *period, turbine)
            if period
            else audit_of_event(warehouse, event or "")
        )
    _write(out, audit_workbook(found))
    remark(shortcomings(found), warning=True)
    loss = number(found.intervals["loss_kwh"].sum(), 1, 1000)
    say(f"{found.subject}: {loss} MWh lost in {len(found.intervals):,} intervals. Wrote {out}.")
