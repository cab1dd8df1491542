"""`rimewatch evaluate long-term`."""

from pathlib import Path
from typing import Annotated

import typer

from rimewatch_cli._console.display import progress_bars, show_frame, show_json
from rimewatch_cli._console.options import Json, Seed
from rimewatch_cli._evaluate import duration

_SIMULATED = {
    "kind": ("Farms", 0),
    "winters": ("Winters", 0),
    "farms": ("Count", 0),
    "holds_pct": ("Holds the mean %", 0),
    "width_pct": ("Width %", 0),
    "error_pct": ("Error %", 0),
    "plain_error_pct": ("Of plain mean %", 0),
    "trust_pct": ("Index's weight %", 0),
    **{f"under_p{level}_pct": (f"Under P{level} %", 0) for level in (50, 75, 90)},
    "past_holds_pct": ("Holds a past winter %", 0),
}
_REAL = {
    "season": ("Left out", 0),
    "days": ("Days", 0),
    "measured_pct": ("Measured %", 2),
    "foretold_pct": ("Predicted %", 2),
    "low_pct": ("From", 2),
    "high_pct": ("To", 2),
    "plain_pct": ("Plain mean %", 2),
}


def long_term(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The public data, for La Haute Borne.")
    ] = None,
    farms: Annotated[int, typer.Option(min=1, metavar="N", help="Simulated farms.")] = 180,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Hold the long-term estimate against simulated twenty-year farms, and real winters."""
    import pandas as pd

    from rimewatch.evaluation._real.long_term import la_haute_borne
    from rimewatch.evaluation._simulated.long_term import summary, trials
    from rimewatch.writers.json_values import json_records

    duration.announce(duration.long_term_s(farms, with_real=bool(data)))
    with progress_bars("Evaluating"):
        real = la_haute_borne(data) if data else pd.DataFrame()
        simulated = summary(pd.DataFrame(trials(farms, seed)))
    if as_json:
        show_json({"simulated": json_records(simulated), "real": json_records(real)})
        return
    show_frame("Simulated. Widths and errors are shares of the true mean", simulated, _SIMULATED)
    if data:
        show_frame("Real: La Haute Borne, each season from the other two", real, _REAL)
