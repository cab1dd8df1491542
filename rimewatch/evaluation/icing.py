"""Every icing method on the same turbine-years, whose truth is known."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch.errors import InputError
from rimewatch.evaluation.metrics import judge, summarise_judged
from rimewatch.evaluation.written_ice import MELTS_C, cold_copy, write_ice
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers import Reading
from rimewatch.readers.inputs import Inputs, check_readings
from rimewatch.settings import SiteSettings, parse_settings
from rimewatch.simulation.farm import FarmSettings, simulate_farm

PLAIN = FarmSettings(turbines=1, days=365)
TROUBLED = replace(
    PLAIN,
    turbines=3,
    curtailments_per_year=25,
    iced_anemometer_share=0.2,
    drift_per_year=0.015,
    wake_deficit=0.25,
)
HEATED = replace(PLAIN, heating_kw=90)
#: Simulated data sets: the farm, and how many farms make one round.
FARMS = {
    "simulated": (PLAIN, 3),
    "simulated, troubled": (TROUBLED, 1),
    "simulated, heated": (HEATED, 1),
}


@dataclass
class Case:
    """Turbines that are analysed together, and the truth of each of their rows."""

    data_set: str
    real: bool
    scada: pd.DataFrame
    truth: pd.DataFrame
    site: SiteSettings


def simulated_cases(seed: int, rounds: int) -> Iterator[Case]:
    """Simulated years, and in each round one without ice. Pitch and rotor speed are withheld."""
    seeds = iter(np.random.default_rng(seed).integers(2**31, size=10 * rounds).tolist())
    turbine = {"rated_kw": PLAIN.rated_kw, "elevation_m": PLAIN.elevation_m}
    site = parse_settings({"defaults": turbine, "status": {"ok": ["OK"]}}, "evaluation")
    for _ in range(rounds):
        for name, (settings, farms) in FARMS.items():
            for severity in [1] * farms + [0]:
                farm = simulate_farm(replace(settings, seed=next(seeds), icing_severity=severity))
                scada = farm.scada.drop(columns=["pitch_deg", "rotor_speed_rpm"])
                yield Case(name, False, scada.assign(interval_s=600), farm.truth, site)


def written_cases(
    inputs: Inputs,
    site: SiteSettings,
    seed: int,
    rounds: int,
    status: bool = True,
    melts_c: float = MELTS_C,
) -> Iterator[Case]:
    """Each real turbine made cold: once free of ice, and once a round with ice written in."""
    random = np.random.default_rng(seed)
    for turbine_id, scada in inputs.scada.groupby("turbine_id"):
        rows = prepare(Records(scada, inputs.weather, entries=inputs.entries.get(turbine_id)), site)
        rated_kw = site.turbine(turbine_id).rated_kw
        if rated_kw is None:
            raise InputError(f"{turbine_id}: its rated power is not known. Give --rated-kw.")
        clean = cold_copy(rows.dropna(subset="temperature_c"), rated_kw).reset_index(drop=True)
        if not status:
            clean = clean.drop(columns="status")
        no_ice = clean[["turbine_id", "timestamp"]].assign(iced=False, loss_kwh=0.0)
        yield Case("real, ice written in", True, clean, no_ice, site)
        for _ in range(rounds):
            iced, truth = write_ice(clean, int(random.integers(2**31)), melts_c)
            yield Case("real, ice written in", True, iced, truth, site)


def count_cases(real_turbines: int, rounds: int) -> int:
    return rounds * sum(farms + 1 for _, farms in FARMS.values()) + real_turbines * (rounds + 1)


def judge_cases(cases: Iterable[Case], methods: Sequence[str], total: int = 0) -> pd.DataFrame:
    """One row for each turbine of each case under each method, through the steps of `analyze`."""
    records = []
    for done, case in enumerate(cases, start=1):
        frame = case.scada.reset_index(drop=True).assign(line=np.arange(len(case.scada)))
        inputs = check_readings([(case.data_set, Reading(frame, {}))], None, case.site)
        truths = dict(iter(case.truth.groupby("turbine_id")))
        for method in methods:
            analysis = analyze_inputs(inputs, case.site, method)
            for turbine, (_, row) in zip(
                analysis.turbines, analysis.totals().iterrows(), strict=True
            ):
                labels = {"data_set": case.data_set, "real": case.real, "method": method}
                records.append(labels | judge(turbine.scored, row, truths[turbine.turbine_id]))
        progress.advance("Evaluating", done, max(total, done))
    return pd.DataFrame(records)


def compare_methods(judged: pd.DataFrame) -> pd.DataFrame:
    """One row per data set and method."""
    keys = ["data_set", "real", "method"]
    return pd.DataFrame(
        dict(zip(keys, key, strict=True)) | summarise_judged(part)
        for key, part in judged.groupby(keys, sort=False)
    )
