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
    from rimewatch.writers.spreadsheets import SHEET_ROWS, write_csv, write_workbook
    from warehouse._db.reading import open_reports

    site = Site.open(folder)
    out = out or site.folder / "export"
    one_book = kind == Format.xlsx and out.suffix.lower() == ".xlsx"
    place = out.parent if one_book else out
    if place.exists() and not place.is_dir():
        raise InputError(f"--out {place} is a file. Name a folder.")
    with open_reports(site) as reports:
        sizes = dict(
            reports.sql(
                "SELECT table_name, estimated_size FROM duckdb_tables() "
                "ORDER BY NOT starts_with(table_name, 'icing_loss'), 1"
            ).fetchall()
        )
        if unknown := [name for name in table or [] if name not in sizes]:
            raise InputError(f"There is no table {unknown[0]!r}. There are: {', '.join(sizes)}.")
        names = list(dict.fromkeys(table or sizes))
        place.mkdir(parents=True, exist_ok=True)
        if kind == Format.xlsx:
            # A table of every interval is slow to write and to open, so it must be asked for.
            large = [
                name for name in names if sizes[name] > (SHEET_ROWS if table else _USUAL_SHEET_ROWS)
            ]
            if table and large:
                raise InputError(
                    f"{large[0]} has more rows than a sheet holds. Use --format csv or parquet."
                )
            remark(
                (
                    f"{name} is left out for its size. Name it with --table, or use another "
                    "--format."
                    for name in large
                ),
                warning=True,
            )
            names, out = (
                [name for name in names if name not in large],
                out if one_book else out / "rimewatch.xlsx",
            )
            write_workbook({name: reports.table(name).to_arrow_table() for name in names}, out)
        for name in names if kind != Format.xlsx else []:
            if kind == Format.csv:
                write_csv(reports.table(name).df(date_as_object=True), out / f"{name}.csv")
            else:
                reports.table(name).to_parquet(str(out / f"{name}.parquet"))
    say(f"Wrote {len(names)} tables to {out}.")
