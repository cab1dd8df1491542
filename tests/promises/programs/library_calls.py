"""Call the library's readers and stages on the working directory's files, and print the facts."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from shapes import Calls

import rimewatch
from rimewatch.prepare import Records
from rimewatch.readers.scada import read_scada
from rimewatch.settings import parse_settings

SETTINGS = {"defaults": {"rated_kw": 2000}, "losses": {"price_per_mwh": 60}}
METHODS = ["path", "t19", "cusum"]
SCADA = Path("scada.csv")
WEATHER = Path("weather.csv")
LOG = Path("log.csv")
FORECAST = Path("forecast.csv")


def read(call, site):
    (reading,) = call.note("read_scada()", list(read_scada(SCADA, site.input)))
    weather = call("rimewatch.readers.weather:read_weather", WEATHER, site.input)
    call("rimewatch.prepare:usable_weather", weather.frame)
    call("rimewatch.readers.logs:read_log", LOG, site.input)
    call("rimewatch.readers.forecasts:read_forecasts", FORECAST, site.input)
    batch = call("rimewatch.quality.batch:assemble", [reading.frame], site, None, False)
    checks = call("rimewatch.quality.checks:checks_for", batch.columns)
    failures = call("rimewatch.quality.checks:find_failures", batch, checks)
    call("rimewatch.quality.split:split", [reading], batch, checks, failures)
    call("rimewatch.quality.split:merge_rows", [reading.frame])
    return call("rimewatch.inputs:read_inputs", [SCADA], [WEATHER], site, {"events": [LOG]})


def prepare(call, inputs, site):
    entries = inputs.entries["A"]
    records = Records(inputs.scada, inputs.weather, {}, entries)
    rows = call("rimewatch.prepare:prepare", records, site)
    for name in ("hours", "ends", "gap_hours"):
        call(f"rimewatch.series:{name}", rows)
    call("rimewatch.series:seconds", rows["timestamp"])
    call("rimewatch.series:values", rows, "power_kw")
    call("rimewatch.series:with_columns", rows, {"more": np.zeros(len(rows))})
    call("rimewatch.status:states", inputs.scada["status"], site.status)
    call("rimewatch.logbook:apply_entries", inputs.scada, entries, site.status)
    call("rimewatch.rated:estimate_rated_kw", rows)
    call("rimewatch.detectors.anemometer:stuck", rows)
    return rows


def compare(call, rows, site):
    call("rimewatch.reference.build:recent", rows, 10)
    call("rimewatch.reference.build:warm_and_normal", rows, site.reference)
    call("rimewatch.reference.density:density_factor", rows, 0)
    own = site.turbine("A")
    reference = call("rimewatch.reference.build:build_reference", rows, own, site.reference)
    for name in ("compare", "residuals", "expected_kw"):
        call.note(f"Reference.{name}()", getattr(reference, name)(rows))
    call.note("Reference.look_up()", reference.look_up("power_kw", np.array([8.0])))
    call("rimewatch.validation:validate_reference", rows, reference, None, None, site.reference)
    call("rimewatch.validation:drift_pct", rows, reference, site.reference)
    compared = call("rimewatch.reference:compare", rows.assign(reference_version=1), {1: reference})
    expected_kw = reference.expected_kw(rows)
    spread_kw = np.full(len(rows), 20.0)
    pitch_deg = np.zeros(len(rows))
    call("rimewatch.curtailment:find_curtailment", rows, expected_kw, spread_kw, 2000, pitch_deg)
    return reference, compared


def score(call, rows, reference, compared, method, site):
    """Each method's facts are kept apart, or one would cover for another."""
    own = Calls()
    detector = own("rimewatch.scoring:fit_detector", rows, reference, method, site)
    found = own.note("Detector.detect()", detector.detect(compared))
    own.note("Detector.fit()", detector.ungated().fit(compared, reference))
    figures = own("rimewatch.scoring:warm_figures", detector, compared, site)
    own("rimewatch.validation:validate_detector", rows, reference, detector, None, site)
    own("rimewatch.losses.accounting:account", compared, found, figures)
    versions = np.ones(len(compared), dtype=int)
    intervals = own("rimewatch.scoring:score_intervals", compared, versions, {1: detector})
    own("rimewatch.scoring:summarise", intervals, "A", method, site)
    own("rimewatch.losses.events:find_events", intervals, 1)
    own("rimewatch.alarms:find_alarms", intervals, "A", method, 1)
    call.facts.update(f"{method}: {fact}" for fact in own.facts)
    return intervals


def sum_up(call, compared, intervals, site):
    call("rimewatch.losses.accounting:nothing_found", compared)
    call("rimewatch.losses.periods:daily_totals", intervals, site.timezone)
    first = intervals["timestamp"].iloc[0]
    stretch = (first + pd.Timedelta(days=20), first + pd.Timedelta(days=22))
    (window,) = call("rimewatch.rescoring:windows", [stretch], site.timezone)
    call.note("Window.inside()", window.inside(intervals))
    call.note("Window.seams_hold()", window.seams_hold(intervals, intervals))


def analyze(call, inputs, site):
    analysis = call("rimewatch.analysis:analyze_inputs", inputs, site)
    daily = call.note("Analysis.table()", analysis.table("daily"))
    call.note("Analysis.totals()", analysis.totals())
    monthly = call("rimewatch.losses.periods:roll_up", daily, "month", site)
    call("rimewatch.losses.ice_class:ice_classes", monthly["loss_pct"], monthly["coverage_pct"])
    call("rimewatch:analyze", inputs.scada.drop(columns="interval_s"), price_per_mwh=60)
    if "outlook" in rimewatch.__all__:
        at = inputs.scada["timestamp"].max() - pd.Timedelta(days=3)
        call("rimewatch:outlook", SCADA, FORECAST, rated_kw=2000, at=at)


def main():
    call = Calls()
    site = parse_settings(SETTINGS, "test")
    inputs = read(call, site)
    rows = prepare(call, inputs, site)
    reference, compared = compare(call, rows, site)
    scored = {method: score(call, rows, reference, compared, method, site) for method in METHODS}
    sum_up(call, compared, scored["path"], site)
    analyze(call, inputs, site)
    return sorted(call.facts)


if __name__ == "__main__":
    print(json.dumps(main()))
