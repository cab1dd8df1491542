"""`rimewatch export`: the report tables as files."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import remark, say
from rimewatch_cli._console.options import SiteFolder

_USUAL_SHEET_ROWS = 100_000


class Format(StrEnum):
    xlsx = "xlsx"
    csv = "csv"
    parquet = "parquet"


def export(
    folder: SiteFolder,
    kind: Annotated[
        Format, typer.Option("--format", help="One workbook, or a file for each table.")
    ] = Format.xlsx,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder, or an .xlsx file. Default: SITE/export."),
    ] = None,
    table: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable. Default: all.")
    ] = None,
) -> None:
    """Write the tables of reports.duckdb as XLSX, CSV or Parquet."""
    from rimewatch.site import Site
    from rimewatch.writers.spreadsheets import write_csv, write_workbook
    from warehouse._db.reading import open_reports
    from warehouse._reports.published import table_sizes

    site = Site.open(folder)
    out = out or site.folder / "export"
    one_book = kind == Format.xlsx and out.suffix.lower() == ".xlsx"
    place = out.parent if one_book else out
    if place.exists() and not place.is_dir():
        raise InputError(f"--out {place} is a file. Name a folder.")
    with open_reports(site) as reports:
        sizes = table_sizes(reports)
        if unknown := [name for name in table or [] if name not in sizes]:
            raise InputError(f"There is no table {unknown[0]!r}. There are: {', '.join(sizes)}.")
        names = list(dict.fromkeys(table or sizes))
        place.mkdir(parents=True, exist_ok=True)
        if kind == Format.xlsx:
            names = _sheets({name: sizes[name] for name in names}, are_asked_for=bool(table))
            out = out if one_book else out / "rimewatch.xlsx"
            write_workbook({name: reports.table(name).to_arrow_table() for name in names}, out)
        for name in names if kind != Format.xlsx else []:
            if kind == Format.csv:
                write_csv(reports.table(name).df(date_as_object=True), out / f"{name}.csv")
            else:
                reports.table(name).to_parquet(str(out / f"{name}.parquet"))
    say(f"Wrote {len(names)} tables to {out}.")


def _sheets(sizes: dict[str, int], are_asked_for: bool) -> list[str]:
    """A table of every interval is slow to write and to open, so it must be asked for."""
    from rimewatch.writers.spreadsheets import SHEET_ROWS

    most = SHEET_ROWS if are_asked_for else _USUAL_SHEET_ROWS
    for name in (name for name, rows in sizes.items() if rows > most):
        if are_asked_for:
            raise InputError(
                f"{name} has more rows than a sheet holds. Use --format csv or parquet."
            )
        said = f"{name} is left out for its size. Name it with --table, or use another --format."
        remark([said], warning=True)
    return [name for name, rows in sizes.items() if rows <= most]
