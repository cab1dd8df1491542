"""How often the interval of a heater's gain holds the truth, on real and on simulated farms.

To save time a farm is judged once with no heater and once with one on every turbine. Each trial
takes its heated turbines from the second run, and their neighbours from the first.
"""

import argparse
from collections.abc import Iterator
from datetime import date
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from rimewatch.evaluation._generated.heating import (
    FLAGS,
    analysed,
    days_of,
    sides_of,
    simulated,
    trials,
    with_heaters,
)
from rimewatch.evaluation._real.la_haute_borne import read_farm
from rimewatch.settings import parse_settings
from rimewatch.simulation.farm import FarmSettings

WINTER = [(date(2014, 11, 1), date(2015, 3, 31))]
MONTHS = [(date(2014, 12, 1), date(2014, 12, 31)), (date(2015, 1, 1), date(2015, 1, 31))]


def real(folder: Path) -> Iterator[dict]:
    inputs, site = read_farm(folder)
    scada = inputs.scada[inputs.scada["timestamp"].between("2014-07-01", "2015-06-30")]
    scada = scada.sort_values(["turbine_id", "timestamp"], ignore_index=True)
    found = analysed(scada, site).table("intervals")
    loss_kw = 6 * np.nan_to_num(found["loss_kwh"].to_numpy())
    plain = sides_of(scada, site)
    for flag, share in [*((flag, 0) for flag in FLAGS), (FLAGS[0], 0.5), (FLAGS[1], 0.9)]:
        rows = with_heaters(scada, loss_kw, flag, share)
        heated = sides_of(rows, site)
        for names in [*combinations(plain, 1), *combinations(plain, 2)]:
            days = days_of(plain | {name: heated[name] for name in names}, site)
            for trial in trials(days, rows, WINTER + MONTHS):
                yield trial | {"case": f"La Haute Borne, {share:.0%} given back, on in {flag}"}


def made_up(seeds: range) -> Iterator[dict]:
    site = parse_settings({"defaults": {"rated_kw": 3000, "elevation_m": 400}}, "benchmark")
    periods = [(date(2023, 7, 1), date(2024, 6, 29)), (date(2024, 1, 1), date(2024, 1, 31))]
    for seed in seeds:
        farm = FarmSettings(
            turbines=2 + seed % 4,
            days=365,
            seed=seed,
            icing_severity=(0.5, 1, 2)[seed % 3],
            wake_deficit=0.2,
            curtailments_per_year=8,
            iced_anemometer_share=0.3,
        )
        unheated, kinds = simulated(farm)
        plain = sides_of(unheated, site)
        for kind, rows in kinds.items():
            for name, side in sides_of(rows, site).items():
                for trial in trials(days_of(plain | {name: side}, site), rows, periods):
                    yield trial | {"case": f"Simulated, {kind}"}


def summary(found: pd.DataFrame) -> pd.DataFrame:
    truth = found["true_gain_kwh"]
    table = found.assign(
        days=(pd.to_datetime(found["last"]) - pd.to_datetime(found["first"])).dt.days + 1,
        holds_pct=100 * truth.between(found["gain_low_kwh"], found["gain_high_kwh"]),
        above_zero_pct=100 * (found["gain_low_kwh"] > 0),
        true_mwh=truth / 1000,
        found_mwh=found["gain_kwh"] / 1000,
        half_width_mwh=(found["gain_high_kwh"] - found["gain_low_kwh"]) / 2000,
    )
    columns = ["holds_pct", "above_zero_pct", "true_mwh", "found_mwh", "half_width_mwh"]
    if "true_maintained_pct" in found:
        kept = found["true_maintained_pct"].where(found["enough_hours"])
        holds = kept.between(found["maintained_low_pct"], found["maintained_high_pct"])
        table["maintained_holds_pct"] = (100 * holds).where(kept.notna())
        table["maintained_error"] = found["maintained_pct"] - kept
        columns += ["maintained_holds_pct", "maintained_error"]
    groups = table.groupby(["case", "days"])
    return groups[columns].mean().round(1).assign(draws=groups.size())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="A folder that holds la_haute_borne/.")
    parser.add_argument("--farms", type=int, default=8)
    parser.add_argument("--seed", type=int, default=100, help="Constants were chosen under 100.")
    given = parser.parse_args()
    print(f"This takes about {(15 * given.farms + 60 * bool(given.data)) / 60:.0f} min.")
    found = [*made_up(range(given.seed, given.seed + given.farms))]
    found += real(given.data) if given.data else []
    print(summary(pd.DataFrame(found)).to_string())
