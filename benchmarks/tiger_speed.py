"""Time to train TIGER on one simulated turbine-year with forecasts, and to score it."""

import time

from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.reference import build_reference
from rimewatch.settings import SiteSettings
from rimewatch.simulation.farm import FarmSettings, simulate_farm
from rimewatch.simulation.forecasts import simulate_forecasts
from rimewatch.tiger._inputs.forecasts import forecast_hours
from rimewatch.tiger._inputs.windows import cut_windows, thinned
from rimewatch.tiger._models.model import train_and_try

farm, site = simulate_farm(FarmSettings(turbines=1, days=365)), SiteSettings()
scada = farm.scada.assign(
    interval_s=600, ice_label=farm.truth["iced"][farm.truth["recorded"]].array
)
rows, forecasts = prepare(Records(scada), site), simulate_forecasts(scada, 0)
reference = build_reference(rows, site.defaults, site.reference)

began = time.perf_counter()
windows = cut_windows(rows, reference, forecast_hours(rows, forecasts, reference))
model, _ = train_and_try(thinned(windows, 30_000, 0), 600, site.tiger, None)
trained = time.perf_counter()
model.probabilities(cut_windows(rows, reference, forecast_hours(rows, forecasts, reference)))
print("| Train, calibrate and validate | Score |\n| --- | --- |")
print(f"| {trained - began:.1f} s | {time.perf_counter() - trained:.2f} s |")
