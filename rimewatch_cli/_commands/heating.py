"""The command that assesses blade heating."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rimewatch.errors import InputError
from rimewatch_cli._commands.reviewing import opened
from rimewatch_cli._console.display import remark, say, show_json, show_table
from rimewatch_cli._console.options import FirstDay, Json, LastDay, SiteFolder

if TYPE_CHECKING:
    from rimewatch.settings._groups.heating import HeatingSettings

_FORMATS = ("pdf", "xlsx", "html")


def _number(words: str) -> Any:
    return typer.Option(metavar="N", help=f"{words} Default: as under `[heating]`.")


def heating(
    folder: SiteFolder,
    start: FirstDay,
    end: LastDay,
    warranted_pct: Annotated[float | None, _number("The warranted maintained energy.")] = None,
    heater_kw: Annotated[float | None, _number("What a heater with no meter draws.")] = None,
    efficiency_pct: Annotated[
        float | None, _number("The share of the loss that a system on offer prevents.")
    ] = None,
    cost_per_turbine: Annotated[float | None, _number("That system's price, installed.")] = None,
    upkeep_per_year: Annotated[float | None, _number("Its service, for one turbine.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a .pdf, .xlsx or .html.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say what the blade heating gained, and whether it met its warranty.

    For turbines with no heating, say what a stated system would have saved.
    """
    from rimewatch.report._statements.files import cells_as_text, render
    from rimewatch.report._statements.heating import compose_heating, findings, headline
    from warehouse._heating.assessment import read_assessment
    from warehouse._heating.days import fresh_days
    from warehouse._reports.period_data import require_period

    require_period(start.date(), end.date())
    suffix = out.suffix.lower().lstrip(".") if out else ""
    if out and (out.is_dir() or suffix not in _FORMATS):
        raise InputError(f"--out {out} must be a file that ends in .pdf, .xlsx or .html.")
    site = opened(folder)
    settings = _stated(
        site.settings.heating,
        warranted_pct=warranted_pct,
        heater_kw=heater_kw,
        efficiency_pct=efficiency_pct,
        cost_per_turbine=cost_per_turbine,
        upkeep_per_year=upkeep_per_year,
    )
    days = fresh_days(site, settings)
    contents = read_assessment(site, days, start.date(), end.date(), settings)
    if out:
        content = render(compose_heating(contents), suffix, lambda text: remark([text], True))
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(content)
    if as_json:
        show_json(contents)
        return
    say(headline(contents))
    for section in findings(contents):
        say()
        if section.columns:
            headers = [column.header for column in section.columns]
            show_table(section.title, headers, cells_as_text(section))
        for paragraph in section.paragraphs:
            say(paragraph)
    if out:
        say(f"Wrote {out}.")


def _stated(settings: "HeatingSettings", **options: float | None) -> "HeatingSettings":
    from pydantic import ValidationError

    given = {name: value for name, value in options.items() if value is not None}
    try:
        return settings.model_validate(settings.model_dump() | given)
    except ValidationError as error:
        fault = error.errors()[0]
        option = str(fault["loc"][0]).replace("_", "-")
        why = fault["msg"].replace("Input", "It")
        raise InputError(f"--{option} is {fault['input']:g}. {why}.") from None
