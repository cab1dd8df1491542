"""TIGER on real farms, split by time: `python benchmarks/tiger_real.py DATA`.

Nobody has labelled their ice, so the labels are the default method's events.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.evaluation._real import la_haute_borne, longyuan
from rimewatch.fields._frames.columns import Columns
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.series import ends, runs, seconds
from rimewatch.tiger._inputs.forecasts import windows_with_forecasts
from rimewatch.tiger._inputs.method_labels import MethodEvents
from rimewatch.tiger._inputs.windows import HORIZON_S, pooled, thinned
from rimewatch.tiger._models.early_warning import warning_on
from rimewatch.tiger._models.model import SPELL_GAP_S, TooFewLabels, train_and_try
from rimewatch.tiger._models.record import Record, record_of


def labelled(inputs, site):
    """Each turbine's windows, and the start and end of its events in seconds."""
    for turbine in analyze_inputs(inputs, site).turbines:
        scada = inputs.scada[inputs.scada["turbine_id"] == turbine.turbine_id]
        rows = Columns.of(prepare(Records(scada), site))
        events = turbine.scored.events
        iced = events[events["kind"] != "anemometer"]
        times = scada["timestamp"]
        known = MethodEvents(
            scored=pd.DataFrame({"start_utc": [times.min()], "end_utc": [times.max()]}),
            iced=iced,
            doubtful=pd.concat([turbine.scored.doubtful, events[events["kind"] == "anemometer"]]),
        )
        rows = rows.assign(ice_label=known.labels(rows))
        windows = windows_with_forecasts(rows, pd.DataFrame(), turbine.reference, HORIZON_S)
        yield windows, np.column_stack([seconds(iced["start_utc"]), seconds(iced["end_utc"])])


def measure(inputs, site):
    turbines = list(labelled(inputs, site))
    interval_s = int(inputs.scada["interval_s"].mode().iloc[0])
    most = site.tiger.max_windows // len(turbines)
    sample = pooled([thinned(windows, most, seed=0) for windows, _ in turbines])
    model, validation = train_and_try(sample, interval_s, site.tiger, None)
    records = []
    for windows, iced_s in turbines:
        later = windows[(windows.stamp > model.trained_until + SPELL_GAP_S / 2) & windows.unmarked]
        stamps = later.stamp.astype("datetime64[s]")
        found = Columns.of(model.probabilities(later)).assign(
            timestamp=stamps, interval_s=interval_s
        )
        on, gaps = warning_on(found, site.tiger.warning_probability, site.detection.max_gap_hours)
        raised_s = seconds(ends(found))[runs(on, gaps)[0]]
        records.append(record_of(raised_s, iced_s, HORIZON_S, later.stamp.max()))
    record = Record(sum(own.judged for own in records), sum(own.true for own in records))
    figures = validation.figures
    return (
        f"{figures['held_out_events']:.0f} | {figures['f1']:.2f} | {figures['brier']:.4f} | "
        f"{figures['classes_brier']:.4f} | {record.true} of {record.judged}"
    )


if __name__ == "__main__":
    data = Path(sys.argv[1])
    farms = {"La Haute Borne": la_haute_borne.read_farm(data)}
    farms |= {f"Longyuan {n}": longyuan.read_farm(data, n) for n in ("02", "09", "10", "11", "12")}
    print("| Farm | Held-out spells | F1 | Brier | That of the Task 19 classes | Warnings true |")
    for name, farm in farms.items():
        try:
            print(f"| {name} | {measure(*farm)} |")
        except TooFewLabels as why:
            print(f"| {name} | Not trained: {why} |")
