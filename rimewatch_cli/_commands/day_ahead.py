"""`rimewatch day-ahead`: what the farm can sell tomorrow."""

from datetime import date
from typing import Annotated

import typer

from rimewatch.errors import InputError
from rimewatch_cli._console.display import remark, say, show_frame, show_json
from rimewatch_cli._console.options import Json, SiteFolder

_COLUMNS = {
    "start_local": ("From", 0),
    "net_p10_kwh": ("P10 (low) kWh", 0),
    "net_p50_kwh": ("P50 kWh", 0),
    "net_p90_kwh": ("P90 (high) kWh", 0),
    "net_kwh": ("Mean kWh", 0),
}


def day_ahead(
    folder: SiteFolder,
    day: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The delivery day. Default: tomorrow.")
    ] = None,
    minutes: Annotated[
        int | None, typer.Option(metavar="N", help="15 or 60. Default: that of site.toml, or 60.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show tomorrow's net production, with P10, P50 and P90.

    It exits with 1 if the figures are stale, incomplete or missing.
    """
    import pandas as pd

    from rimewatch.site import Site
    from warehouse._reports.day_ahead import read_day_ahead

    try:
        chosen = date.fromisoformat(day) if day else None
    except ValueError:
        raise InputError(f"--day {day!r} is no day. Write it as 2026-01-15.") from None
    found = read_day_ahead(Site.open(folder), chosen, minutes)
    if as_json:
        show_json(found)
    elif found["status"] == "missing":
        remark(found["problems"], warning=True)
    else:
        title = f"Net production on {found['day']}, in {found['timezone']}"
        show_frame(title, pd.DataFrame(found["periods"]), _COLUMNS)
        low, middle, high = (found["total"][f"net_p{at}_kwh"] / 1000 for at in (10, 50, 90))
        say(f"The whole day: {middle:,.1f} MWh (P10 {low:,.1f}, P90 {high:,.1f}).")
        remark([f"Issued {found['issued_utc']}.", found["meaning"], *found["notes"]])
        remark(found["problems"], warning=True)
    if found["status"] != "ok":
        raise typer.Exit(1)
