"""The default method on named cases and on families of trouble that its fit never saw."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch.evaluation._generated import cases
from rimewatch.evaluation._generated.trials import referenced, tried
from rimewatch.evaluation._generated.troubles import FAMILIES
from rimewatch.evaluation._generated.years import Year
from rimewatch.evaluation.metrics import summarise_judged

UNSEEN = "families that the fit never saw"
_BANDS = (0, 0.15, 0.5, 0.7, 0.9, 1)


def _years(years: Sequence[Year], seed: int, rounds: int) -> Iterator[tuple[str, Year]]:
    for number, (name, case) in enumerate(cases.NAMED.items()):
        for at, year in enumerate(list(years) * rounds):
            if year.neighbours or "neighbours" not in name:
                yield name, case(year, np.random.default_rng([seed, number, at]))
    for _, year in cases.unseen(years, seed, rounds):
        yield UNSEEN, year


def count_generated(years: int, rounds: int) -> int:
    return rounds * (len(cases.NAMED) * years + 2 * sum(one.held_out for one in FAMILIES))


def judge_generated(
    years: Sequence[Year], seed: int, rounds: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each case, and the reliability of the probabilities on the unseen families."""
    total = count_generated(len(years), rounds)
    judged = []
    segments = []
    for done, (name, year) in enumerate(_years(years, seed, rounds), start=1):
        trial = tried(year, *referenced(year))
        judged.append({"case": name} | trial.figures)
        segments += [trial.segments] * (name == UNSEEN)
        progress.advance("Evaluating generated years", done, total)
    by_case = pd.DataFrame(judged).groupby("case", sort=False)
    table = pd.DataFrame({"case": name} | _summary(part) for name, part in by_case)
    return table, reliability(pd.concat(segments))


def _summary(judged: pd.DataFrame) -> dict[str, float]:
    clean = judged[judged["true_kwh"] == 0]
    share = (clean[["loss_kwh", "loss_low_kwh"]].fillna(0).div(clean["actual_kwh"], axis=0)).mean()
    held = judged["true_kwh"].between(judged["loss_low_kwh"], judged["loss_high_kwh"])
    return summarise_judged(judged) | {
        "phantom_loss_pct": 100 * share["loss_kwh"],
        "phantom_lower_end_pct": 100 * share["loss_low_kwh"],
        "interval_coverage_pct": 100 * held.mean(),
    }


def reliability(segments: pd.DataFrame) -> pd.DataFrame:
    """For each band of probability: its segments, what they were given, and how many were ice."""
    band = np.digitize(segments["probability"], _BANDS[1:-1])
    return pd.DataFrame(
        {
            "probability": f"{_BANDS[at]:g} to {_BANDS[at + 1]:g}",
            "segments": len(part),
            "given_pct": 100 * part["probability"].mean(),
            "iced_pct": 100 * part["iced"].mean(),
        }
        for at, part in segments.groupby(band)
    )
