"""How the measured losses follow the index, and draws of all that is in doubt about that.

A candidate says: loss = factor x (trust x one variant's index + the rest x what is usual for the
date). With no trust that is the plain mean, corrected only for the dates that were measured. Each
candidate is weighed by how well it places the measured losses in time. Losses come in lumps, so
their variance is the mean times a lump's size, and the weights are a Poisson quasi-likelihood.
"""

from dataclasses import dataclass

import numpy as np

from rimewatch._long_term.record import Record, sums

DRAWS = 4000
#: Each degree of trust in the index, with its prior probability.
_TRUST = {0.0: 0.3, 0.25: 0.1, 0.5: 0.15, 0.75: 0.2, 0.9: 0.15, 1.0: 0.1}
#: Long enough to hold most spells of ice, and the day or two by which a reanalysis misses them.
_BLOCK_DAYS = 10
#: Thermometers on nacelles read warm, and the blades reach above them.
_SHIFT_DOUBT_C = 2
_UNCOMPARED_SHIFT_DOUBT_C = 3
#: Until losses say otherwise, a lump is about a winter day's energy, in % of the year's.
_USUAL_LUMP_PCT = 0.3
_PRIOR_LUMPS = 2
#: Where the index hardly ever finds ice, a lump is at most this share of a year's iced energy.
_LUMP_OF_ICED = 0.2
_LEAST_LUMP_PCT = 1e-3
#: Whole winters differ in ways that no index sees, such as the water in their clouds. This is the
#: standard deviation of the logarithm of that, with full trust and with none.
_WINTER_SD = (0.33, 0.55)
#: How far the logarithm of those figures may be off at a given farm.
_WINTER_SD_DOUBT = 0.5


@dataclass(frozen=True)
class Candidates:
    record: Record
    variant: np.ndarray
    trust: np.ndarray

    def exposure(self, share: np.ndarray, groups: np.ndarray, count: int = 0) -> np.ndarray:
        """For each candidate and group of days, the usual years' worth of icing in that share."""
        index = sums(self.record.index * share, groups, count)[self.variant]
        usual = sums(self.record.usual * share, groups, count)[self.variant]
        return usual + self.trust[:, None] * (index - usual)


@dataclass(frozen=True)
class Fit:
    candidates: Candidates
    weights: np.ndarray
    factors: np.ndarray
    """Each candidate's loss in a usual year."""
    lump_pct: float
    usual: np.ndarray
    """Each day's share of a usual year's loss."""
    drawn: np.ndarray
    """A candidate for each draw."""
    drawn_factors: np.ndarray
    drawn_winter_sd: np.ndarray

    @property
    def trust(self) -> float:
        return float(self.weights @ self.candidates.trust)

    def expected(self, exposure: np.ndarray) -> np.ndarray:
        return (self.weights * self.factors) @ exposure

    def outcomes(self, means: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """What may come of each draw's mean losses: a random number of lumps of random size."""
        size = self.lump_pct / 2
        return random.gamma(random.poisson(means / size), size)

    def winters(self, count: int, random: np.random.Generator) -> np.ndarray:
        """For each draw, factors by which whole winters differ from the index. Their mean is 1."""
        sd = self.drawn_winter_sd[:, None]
        return np.exp(sd * random.standard_normal((DRAWS, count)) - sd**2 / 2)

    def losses(self, exposure: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Draws of the loss in groups of days, each of another winter."""
        means = self.drawn_factors[:, None] * exposure[self.drawn]
        return self.outcomes(means * self.winters(exposure.shape[1], random), random)


def fit_losses(record: Record, error: float, random: np.random.Generator) -> Fit:
    """``error`` is the relative standard error of the measured loss itself."""
    variant, level = np.divmod(np.arange(len(record.variants) * len(_TRUST)), len(_TRUST))
    candidates = Candidates(record, variant, np.array(list(_TRUST))[level])
    prior = _variant_prior(record)[variant] * np.array(list(_TRUST.values()))[level]
    block = np.arange(len(record.days)) // _BLOCK_DAYS
    is_measured = np.bincount(block, record.known) > 0
    losses = np.bincount(block, record.cost)[is_measured].clip(min=0)
    exposure = candidates.exposure(record.known, block)[:, is_measured]
    total = exposure.sum(axis=1)
    factors = losses.sum() / total
    fitness = np.log(exposure / total[:, None]) @ losses

    iced_pct = prior @ record.iced_pct[variant]
    usual_lump_pct = float(np.clip(_LUMP_OF_ICED * iced_pct, _LEAST_LUMP_PCT, _USUAL_LUMP_PCT))
    weights = prior
    # The weights and the lump's size depend on each other, and settle in a few rounds.
    for _ in range(4):
        squares = weights @ ((losses - factors[:, None] * exposure) ** 2).sum(axis=1)
        prior_pct = _PRIOR_LUMPS * usual_lump_pct
        lump_pct = (squares + prior_pct * usual_lump_pct) / (losses.sum() + prior_pct)
        weights = prior * np.exp((fitness - fitness.max()) / lump_pct)
        weights /= weights.sum()

    usual = np.bincount(variant, weights) @ record.usual
    by_season = (weights * factors) @ candidates.exposure(record.known, record.season)
    compared = (usual * record.known) @ record.has_weather / (usual @ record.known)
    usual_sd = float(np.interp(compared * (weights @ candidates.trust), (0, 1), _WINTER_SD[::-1]))
    winter_sd = _winter_sd(record, by_season, lump_pct, usual_sd, random)
    shares = np.bincount(record.season, usual * record.known)
    winters = shares.sum() ** 2 / (shares**2).sum()
    doubt = np.sqrt(winter_sd**2 / winters + error**2)

    drawn = random.choice(len(weights), DRAWS, p=weights)
    # Half a lump is Jeffreys's prior. It leaves room for ice where none has been seen.
    lumps = random.gamma(losses.sum() / lump_pct + 0.5, size=DRAWS)
    drawn_factors = lumps * lump_pct / total[drawn] * np.exp(doubt * random.standard_normal(DRAWS))
    return Fit(candidates, weights, factors, lump_pct, usual, drawn, drawn_factors, winter_sd)


def _variant_prior(record: Record) -> np.ndarray:
    shifts_c = np.array([shift_c for _, shift_c in record.variants])
    doubt_c = _UNCOMPARED_SHIFT_DOUBT_C if record.colder_c is None else _SHIFT_DOUBT_C
    prior = np.exp(-0.5 * ((shifts_c + (record.colder_c or 0)) / doubt_c) ** 2)
    return prior / prior.sum()


def _winter_sd(
    record: Record, fitted: np.ndarray, lump_pct: float, usual: float, random: np.random.Generator
) -> np.ndarray:
    """Draws of it. Two winters hardly move it from what is usual, and ten do."""
    measured = np.bincount(record.season, record.cost).clip(min=0)[fitted > 0]
    fitted = fitted[fitted > 0]
    steps = np.linspace(-3, 3, 25)
    grid = usual * np.exp(_WINTER_SD_DOUBT * steps)
    fitness = -0.5 * steps**2
    if len(fitted) > 1:
        misses = np.log((measured + lump_pct / 2) / (fitted + lump_pct / 2))
        precision = 1 / (grid[:, None] ** 2 + lump_pct / (fitted + lump_pct / 2))
        total = precision.sum(axis=1)
        centred = misses - (precision @ misses / total)[:, None]
        fitness += 0.5 * ((np.log(precision) - precision * centred**2).sum(axis=1) - np.log(total))
    weights = np.exp(fitness - fitness.max())
    return random.choice(grid, DRAWS, p=weights / weights.sum())
