"""Fit the default method's factors on ice, and write them to rimewatch/_icing/weights.json.

    python benchmarks/fit_weights.py DATA_FOLDER [YEARS]

It uses only the tuning turbines and the families of trouble that are not held out. The factors
that were set by judgement are the prior, so a clue that no generated year shows keeps its own.
How often ice begins in each shape is not fitted: the generator's mix says nothing of real farms.
"""

import json
import sys
from dataclasses import fields
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from rimewatch._icing.causes import Cause
from rimewatch._icing.clues import CLUES
from rimewatch._icing.segments import Phase
from rimewatch._icing.weighing import PRIOR_WEIGHTS, Evidence
from rimewatch.evaluation._generated import cases, trials
from rimewatch.evaluation._generated.troubles import FAMILIES
from rimewatch.evaluation._generated.years import public_years

SEED = 1
#: The prior's deviation, in the log of a factor.
DEVIATION = 0.25
#: A segment counts by the root of its energy, as a multiple of this.
UNIT_KWH = 5000


def joined(parts: list[Evidence]) -> Evidence:
    arrays = {
        f.name: np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Evidence)
    }
    sizes = [len(part.previous) for part in parts]
    offsets = np.repeat(np.cumsum([0, *sizes[:-1]]), sizes)
    arrays["previous"] = np.where(arrays["previous"] < 0, -1, arrays["previous"] + offsets)
    return Evidence(**arrays)


def fit(tried: list[trials.Trial]) -> dict[str, float]:
    evidence = joined([trial.evidence for trial in tried])
    segments = pd.concat([trial.segments for trial in tried])
    iced = segments["iced"].to_numpy()
    # Segments of one year share its trouble, so many of them are not many proofs.
    counts = np.concatenate([np.full(len(t.segments), len(t.segments)) for t in tried])
    weight = np.sqrt(segments["lacking_kwh"].to_numpy() / UNIT_KWH).clip(max=3)
    weight *= np.minimum(1, 20 / counts) * (evidence.phase != Phase.REPORTED)
    prior = np.log(list(PRIOR_WEIGHTS.values()))

    def ice(logs: np.ndarray) -> np.ndarray:
        weights = dict(zip(PRIOR_WEIGHTS, np.exp(logs), strict=True))
        return evidence.chains(weights).both_ways()[:, Cause.ICE]

    def misfit(logs: np.ndarray) -> float:
        right = np.where(iced, ice(logs), 1 - ice(logs))
        # A label can be wrong where ice and a trouble overlap.
        return -weight @ np.log(0.005 + 0.99 * right) + ((logs - prior) ** 2).sum() / (
            2 * DEVIATION**2
        )

    # A clue may grow weaker or stronger, and never speak for the other side.
    sides = {-1: (None, 0), 0: (0, 0), 1: (0, None)}
    bounds = [
        sides[np.sign(log)] if name in CLUES else (None, None)
        for name, log in zip(PRIOR_WEIGHTS, prior, strict=True)
    ]
    fitted = minimize(misfit, prior, method="L-BFGS-B", bounds=bounds, options={"maxiter": 40}).x
    print(f"{len(iced)} segments; misfit {misfit(prior):.0f} before, {misfit(fitted):.0f} after")
    counted = ice(fitted) >= 0.5
    for at, (name, before) in enumerate(PRIOR_WEIGHTS.items()):
        decided = ""
        if name in CLUES:
            kept = evidence.strengths[:, at].copy()
            evidence.strengths[:, at] = 0
            decided = (
                f"shows in {(kept > 0.5).sum()}, decides {((ice(fitted) >= 0.5) != counted).sum()}"
            )
            evidence.strengths[:, at] = kept
        print(f"{name:20} {before:7.3f} -> {np.exp(fitted[at]):7.3f}  {decided}")
    return {
        name: float(f"{np.exp(log):.3g}") for name, log in zip(PRIOR_WEIGHTS, fitted, strict=True)
    }


def main(folder: str, count: str = "160") -> None:
    path = Path(str(files("rimewatch._icing"))) / "weights.json"
    # Each turbine's rates are learnt under the prior, so that a second fit gives the same.
    path.write_text("{}\n", encoding="utf-8")
    years = [year for year in public_years(Path(folder)) if not year.held_out]
    families = [family for family in FAMILIES if not family.held_out]
    drawn = cases.varied(years, families, SEED, int(count))
    weights = fit([trials.tried(year, *trials.referenced(year)) for year in drawn])
    path.write_text(json.dumps(weights, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
