"""The public data sets behind the published figures, and the real icing that they hold."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.errors import InputError
from rimewatch.evaluation.metrics import judge
from rimewatch.pipeline._steps.scoring import Scored
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers.inputs import Inputs, read_inputs
from rimewatch.series import hours, values
from rimewatch.settings import SiteSettings, parse_settings

YEARS = (
    "kelmarsh/kelmarsh_02.xlsx",
    "kelmarsh/kelmarsh_06.xlsx",
    "penmanshiel/penmanshiel_14.xlsx",
)
WEATHER, LOG = "kelmarsh/era5_hourly.parquet", "kelmarsh/kelmarsh_02_status_dec2020.csv"
T19_EXAMPLE = "t19/fake_data2.csv"
_ICING_STOP_CODE = 6540


def require_public_data(folder: Path) -> None:
    missing = [
        name for name in (*YEARS, WEATHER, LOG, T19_EXAMPLE) if not (folder / name).is_file()
    ]
    if missing:
        raise InputError(f"{folder} lacks {', '.join(missing)}. See docs/evidence.md.")


def real_years(folder: Path) -> tuple[Inputs, SiteSettings]:
    """Kelmarsh and Penmanshiel. Kelmarsh's temperature serves both, to be cooled in any case."""
    site = parse_settings({"defaults": {"rated_kw": 2050, "elevation_m": 150}}, "evaluation")
    return read_inputs([folder / name for name in YEARS], [folder / WEATHER], site), site


def logged_stops(
    folder: Path, years: Inputs, site: SiteSettings, methods: Sequence[str]
) -> pd.DataFrame:
    """How much of Kelmarsh 2's logged icing stops lies in each method's events, without the log.

    ``touching_kwh`` is the loss of the events that touch those stops, and ``reported_kwh`` that of
    all the year's events.
    """
    log = pd.read_csv(folder / LOG)
    stops = log.loc[log["Code"] == _ICING_STOP_CODE, ["Timestamp start", "Timestamp end"]]
    own = years.scada[years.scada["turbine_id"] == Path(YEARS[0]).stem]
    inputs = Inputs(own, years.weather, years.quarantine)

    def scored(method: str | None) -> Scored:
        return analyze_inputs(inputs, site, method).turbines[0].scored

    rows = scored(None).intervals
    logged = np.zeros(len(rows), dtype=bool)
    for start, end in stops.apply(pd.to_datetime, utc=True).to_numpy():
        logged |= rows["timestamp"].between(start, end).to_numpy()
    lost_kwh = logged * (values(rows, "expected_kw") - values(rows, "power_kw")) * hours(rows)
    total = np.nansum(lost_kwh)
    logged_times = rows["timestamp"][logged]
    records = []
    for method in methods:
        found = scored(method)
        inside_kwh = np.nansum(lost_kwh * (found.intervals["ice"] > 0))
        records.append(
            {
                "method": method,
                "logged_kwh": total,
                "inside_events_pct": 100 * inside_kwh / total,
                "touching_kwh": _loss_touching(found.events, logged_times),
                "reported_kwh": float(found.events["loss_kwh"].sum()),
            }
        )
    return pd.DataFrame(records)


def _loss_touching(events: pd.DataFrame, times: pd.Series) -> float:
    """In kWh, of the events that hold any of these times."""
    touching = [
        event.loss_kwh
        for event in events.itertuples()
        if times.between(event.start_utc, event.end_utc, inclusive="left").any()
    ]
    return float(np.nansum(touching))


def t19_example(folder: Path, methods: Sequence[str]) -> pd.DataFrame:
    """Each method on the Task 19 tool's synthetic year, without its labels."""
    given = {"defaults": {"rated_kw": 2000, "elevation_m": 100}, "status": {"ok": ["OK"]}}
    site = parse_settings(given, "evaluation")
    inputs = read_inputs([folder / T19_EXAMPLE], [], site)
    marks = inputs.scada.columns.intersection(["ice_label", "ice_sensor"])
    truth = inputs.scada.assign(iced=(inputs.scada[marks].astype(float) > 0).any(axis=1))
    inputs.scada = inputs.scada.drop(columns=marks)
    records = []
    for method in methods:
        analysis = analyze_inputs(inputs, site, method)
        scored = analysis.turbines[0].scored
        figures = judge(scored, analysis.totals().iloc[0], truth)
        records.append((method, len(scored.events), figures["false_events"], figures["loss_kwh"]))
    return pd.DataFrame(records, columns=["method", "events", "stray_events", "loss_kwh"])
