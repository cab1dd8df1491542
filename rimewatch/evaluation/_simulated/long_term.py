"""The long-term estimate against the truth of simulated farms."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._long_term.answer import long_term
from rimewatch._long_term.index import daily_index
from rimewatch.evaluation._simulated.climates import KINDS, YEARS, simulate_climate

ALL = "all"


def trials(farms: int, seed: int, winters: tuple[int, ...] = (1, 2)) -> Iterator[dict[str, Any]]:
    """The kinds take turns. Each farm is measured in winters that are chosen at random."""
    for number in range(farms):
        name = list(KINDS)[number % len(KINDS)]
        climate = simulate_climate(KINDS[name], [seed, number])
        index = daily_index(climate.weather, climate.site.timezone)
        truth = climate.seasons_pct
        first = int(np.random.default_rng([seed, number, 1]).integers(YEARS - max(winters) + 1))
        for count in winters:
            answer = long_term(climate.measured(first, count), index, climate.site)
            others = np.delete(truth, np.arange(first, first + count))
            modelled = [own for own in answer["seasons"] if not own["measured_pct"]]
            past = [(own, truth[int(own["season"][:4]) - 2000]) for own in modelled]
            yield {
                "kind": name,
                "winters": count,
                "true_pct": truth.mean(),
                "holds": answer["mean_low_pct"] <= truth.mean() <= answer["mean_high_pct"],
                "width": (answer["mean_high_pct"] - answer["mean_low_pct"]) / truth.mean(),
                "error": abs(answer["mean_pct"] / truth.mean() - 1),
                "plain_error": abs(answer["plain_mean_pct"] / truth.mean() - 1),
                "trust": answer["index_trust_pct"] / 100,
                **{f"under_p{p}": np.mean(others <= answer[f"p{p}_pct"]) for p in (50, 75, 90)},
                "past_holds": np.mean(
                    [own["loss_low_pct"] <= true <= own["loss_high_pct"] for own, true in past]
                ),
            }


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """Means in %, by the number of winters and the kind. Errors are shares of the true mean."""
    both = pd.concat([results, results.assign(kind=ALL)]).drop(columns="true_pct")
    grouped = both.groupby(["winters", "kind"], sort=False)
    table = (100 * grouped.mean()).add_suffix("_pct").assign(farms=grouped.size())
    return table.reset_index().sort_values("winters", kind="stable")
