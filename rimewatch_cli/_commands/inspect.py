"""Commands that look at a site without changing its data."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import (
    loss_cells,
    loss_headers,
    number,
    remark,
    say,
    show_cost_parts,
    show_json,
    show_table,
)
from rimewatch_cli._console.options import Json, SiteFolder

if TYPE_CHECKING:
    from rimewatch.site import Site

_ROWS_SHOWN = 200
_VALIDATIONS_SHOWN = 50


def show_losses(site: "Site") -> None:
    """The published loss per turbine and season."""
    from warehouse._db.reading import open_reports
    from warehouse._reports import published

    with open_reports(site) as reports:
        title = f"Icing loss by season (method {published.about(reports)['method']})"
        seasons = published.loss_by_season(reports)
        cautions = published.farm_cautions(reports)
    if len(seasons):
        coverage_pct = seasons.get("coverage_to_date_pct", seasons["coverage_pct"])
        rows = (
            [row.turbine_id, f"{row.season:%Y-%m}", *loss_cells(row), number(known_pct, 1)]
            for row, known_pct in zip(seasons.itertuples(), coverage_pct, strict=True)
        )
        labels = {
            "Turbine": seasons["turbine_id"],
            "Season from": seasons["season"].dt.strftime("%Y-%m"),
        }
        show_table(title, [*labels, *loss_headers(seasons), "Coverage to date %"], rows, left=2)
        show_cost_parts(seasons, labels)
    remark(
        [
            f"Of all seasons: {text}" if seasons["season"].nunique() > 1 else text
            for text in cautions
        ],
        warning=True,
    )


def show_alarms(site: "Site", every: bool = False) -> None:
    from warehouse._reports import published

    if alarms := published.alarms(site, every):
        headers = ["Turbine", "Raised (UTC)", "Cleared", "Severity", "Id", "Seen by", "Reason"]
        show_table("Alarms" if every else "Open alarms", headers, alarms, left=7)
    else:
        say("\nNo alarm is open.")


def status(
    folder: SiteFolder,
    check: Annotated[
        bool, typer.Option("--check", help="Show only its health, and exit with 1 if it is ill.")
    ] = False,
) -> None:
    """Show a site's health, data, losses, open alarms, refused files and last runs."""
    from rimewatch.site import Site
    from warehouse._db.reading import require_readable
    from warehouse._reports import published
    from warehouse._reports.status import last_runs, refused_files, vanished_files

    site = Site.open(folder)
    require_readable(site)
    say(f"{site.settings.name} ({site.folder})", "bold")
    problems = _show_health(site)
    if check:
        raise typer.Exit(1 if problems else 0)
    if site.reports_path.exists():
        turbines = published.turbines(site)
        headers = ["Turbine", "First (UTC)", "Last (UTC)", "Reference", "Model"]
        rows = ([cell or "none" for cell in row[:5]] for row in turbines)
        show_table("Data", headers, rows, left=3)
        remark((f"{row[0]}: {row[5]}" for row in turbines if row[5]), warning=True)
        show_losses(site)
        show_alarms(site)
        if said := published.early_warnings(site):
            say(said)
    else:
        say(f"Nothing is published yet. Next: rimewatch run {folder}")
    if refused := refused_files(site):
        show_table("Refused files", ["File", "Reason"], refused, left=2)
    if gone := vanished_files(site):
        more = f" and {len(gone) - 5} more" * (len(gone) > 5)
        say(
            f"\nNo longer in the inbox: {', '.join(gone[:5])}{more}. That changes nothing; "
            "`rimewatch withdraw` takes a file's rows out."
        )
    if runs := last_runs(site):
        show_table("Last runs", ["Step", "Started (UTC)", "Outcome", "Summary"], runs, left=4)


def _show_health(site: "Site") -> list[str]:
    from flows._server.server import published_url
    from warehouse._reports.health import condition

    url = published_url(site.prefect_folder)
    found = condition(site)
    say(f"Serving at {url.removesuffix('/api')}." if url else "Nothing is serving this site.")
    if found.last_good:
        say(f"The last good run ended {found.last_good:%Y-%m-%d %H:%M} UTC.")
    for problem in found.problems:
        say(f"Problem: {problem}", "red")
    return found.problems


def query(
    folder: SiteFolder,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A query in DuckDB's SQL.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Json = False,
    warehouse: Annotated[
        bool, typer.Option("--warehouse", help="Ask warehouse.duckdb, which has every interval.")
    ] = False,
) -> None:
    """Run read-only SQL on the site's reports.duckdb. `SHOW TABLES` lists what it has."""
    import duckdb
    import pandas as pd

    from rimewatch.site import Site
    from rimewatch.writers.json_values import json_cell
    from rimewatch.writers.spreadsheets import write_csv
    from warehouse._db.reading import offer_waveforms, open_reports, peek_warehouse
    from warehouse._reports.user_sql import reading_only

    if as_csv and as_json:
        raise InputError("Choose --csv or --json, not both.")
    site = Site.open(folder)
    with (peek_warehouse if warehouse else open_reports)(site) as connection:
        try:
            if warehouse and "waveforms" in sql.lower():
                offer_waveforms(connection, site)
            result = reading_only(connection, sql)
            if result is None:
                raise InputError("The query is empty. Try 'SHOW TABLES'.")
            names = [description[0] for description in result.description]
            rows = result.fetchall() if as_csv or as_json else result.fetchmany(_ROWS_SHOWN + 1)
        except duckdb.Error as error:
            raw = isinstance(error, duckdb.CatalogException) and not warehouse
            hint = "\nRaw tables, such as scada and intervals, need --warehouse." if raw else ""
            raise InputError(f"{error}{hint}") from None
    if as_json:
        if len(set(names)) < len(names):
            raise InputError("Two columns of the result share a name. Rename one with AS.")
        show_json([dict(zip(names, map(json_cell, row), strict=True)) for row in rows])
    elif as_csv:
        write_csv(pd.DataFrame(rows, columns=names, dtype=object), sys.stdout)
    else:
        cells = ([_cell(cell) for cell in row] for row in rows[:_ROWS_SHOWN])
        show_table(None, names, cells, left=len(names))
        if len(rows) > _ROWS_SHOWN:
            remark([f"Only the first {_ROWS_SHOWN} rows are shown; --csv and --json give all."])


def _cell(value: object) -> object:
    return "NULL" if value is None else round(value, 3) if isinstance(value, float) else value


def data_docs(folder: SiteFolder) -> None:
    """Build Great Expectations' Data Docs for the latest batches of files."""
    from expectations.data_docs import build_data_docs
    from rimewatch.site import Site
    from warehouse._reports.status import latest_validations

    site = Site.open(folder)
    stored = latest_validations(site, _VALIDATIONS_SHOWN)
    results = [(f"run-{run}-file-{file}", at, json.loads(text)) for run, file, at, text in stored]
    say(f"Open {build_data_docs(results, site.reports_folder / 'data-docs')}")
