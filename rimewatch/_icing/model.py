"""One turbine's model of causes: learn it from its episodes, and weigh an episode with it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rimewatch._icing.air import NEAR_HOURS, coldness, moisture_pct, over, wetness
from rimewatch._icing.causes import (
    CUT_OUT_RATE,
    ICE_SHARES,
    Cause,
    Shape,
    clue_factors,
    length_shares,
    rival_rates,
)
from rimewatch._icing.episodes import Episodes
from rimewatch._icing.thermometer import OFFSETS_C, offset_prior
from rimewatch.fields._frames.contracts import ComparedRows
from rimewatch.operating_state.status import State
from rimewatch.series import hours, seconds, values
from rimewatch.settings import DetectionSettings

_HOURS_PER_YEAR = 8766
#: The starting rates of the rivals weigh as much as this much of a turbine's own warm weather.
_PRIOR_YEARS = 0.3
#: Air this much over the limit is warm: no episode that begins in it is ice.
_WARM_MARGIN_C = 3.0
_BLOCK_S = 4 * 3600
_BLOCKS = 6
#: Each block of the day starts with this many episodes, so that a few make no pattern.
_PRIOR_EPISODES = 4.0
#: Sites differ in their rate of icing: the deviation of its log, and the grid in deviations.
_ICE_RATE_DEVIATION = 1.3
_DEVIATIONS = np.linspace(-3.5, 2.5, 13)
#: A cut-out explains an episode only if it holds nearly all of the shortfall.
_CUT_OUT_POWER = 16
#: A controller codes hardly any icing stop as a fault, or most: the shares, and their priors.
_CODED_SHARES = np.array([0.003, 0.9])
_CODED_PRIOR = np.array([0.975, 0.025])


@dataclass(frozen=True)
class CauseModel:
    """Rates are per year."""

    offset_c: float
    """How much too warm the temperature reads."""
    softness_c: float
    """That of the limit, which grows with the doubt in the offset."""
    ice_rate: float
    """Icing episodes in a year of frost."""
    codes_ice: float
    """The probability that this controller gives icing stops a fault status."""
    rival_rates: list[Any]
    """By cause, shape and length."""
    hour_factors: list[list[float]]
    """On the rivals' rates, by shape and block of the day."""
    warm_hours: float
    warm_counts: list[int]
    """The episodes of each shape in those hours."""

    def to_state(self) -> dict[str, Any]:
        return asdict(self)

    def probabilities(self, episodes: Episodes, icing_c: float) -> np.ndarray:
        """By episode and cause. ``icing_c`` is the limit on a true thermometer."""
        cold = coldness(episodes.start_c, episodes.near_c, icing_c + self.offset_c, self.softness_c)
        rates = _rivals(episodes, np.array(self.rival_rates), np.array(self.hour_factors))
        mixture = np.zeros_like(rates)
        for weight, share in zip((1 - self.codes_ice, self.codes_ice), _CODED_SHARES, strict=True):
            rates[:, Cause.ICE] = self.ice_rate * cold * _ice_share(episodes, share)
            mixture += weight * rates / rates.sum(axis=1, keepdims=True)
        return mixture


def learn_causes(rows: ComparedRows, episodes: Episodes, settings: DetectionSettings) -> CauseModel:
    """From episodes found at all temperatures.

    Warm ones give the rivals' rates. What piles up over those towards the cold gives the rate of
    icing, the thermometer's offset, and whether icing stops are coded as faults.
    """
    tuning = settings.attribution
    known = ~np.isnan(values(rows, "expected_kw") + values(rows, "power_kw"))
    temperature = values(rows, "temperature_c")
    if tuning.thermometer_offset_c is None:
        offsets = OFFSETS_C
        prior = offset_prior(rows)
    else:
        offsets = np.array([tuning.thermometer_offset_c])
        prior = np.ones(1)
    limits_c = settings.max_temperature_c + offsets
    soft_c = tuning.temperature_softness_c
    cold = np.array([coldness(episodes.start_c, episodes.near_c, c, soft_c) for c in limits_c])
    icing_years = _icing_years(rows, known, limits_c, soft_c)
    ice_rates = tuning.episodes_per_cold_year * np.exp(_ICE_RATE_DEVIATION * _DEVIATIONS)
    shares = np.array([_ice_share(episodes, share) for share in _CODED_SHARES])
    # Faults have seasons of their own, so only those after running ice teach anything.
    shares *= ~episodes.clues["coded"] | (episodes.clues["coded_after_ice"] > 0.5)
    # By offset, rate of icing, coded share and episode.
    ice = cold[:, None, None, :] * ice_rates[:, None, None] * shares
    before = np.log(prior)[:, None, None] - 0.5 * _DEVIATIONS[:, None] ** 2 + np.log(_CODED_PRIOR)
    before = before - (icing_years[:, None] * ice_rates)[:, :, None]

    status_faults = (np.asarray(rows["state"]) == State.FAULT) & ~(values(rows, "logged") > 0)
    start = rival_rates(has_status=bool(status_faults.any()))
    offset_c = float(prior @ offsets) + 1
    for _ in range(2):
        warm_c = settings.max_temperature_c + offset_c + _WARM_MARGIN_C
        warm = episodes.start_c > warm_c
        warm_hours = float(hours(rows)[known & (temperature > warm_c)].sum())
        rates = _learn_rivals(start, episodes, warm, warm_hours / _HOURS_PER_YEAR)
        hour_factors = _learn_hours(episodes, warm)
        rivals = _rivals(episodes, rates, hour_factors).sum(axis=1)
        log_posterior = before + np.log(ice + rivals).sum(axis=-1)
        posterior = np.exp(log_posterior - log_posterior.max())
        posterior /= posterior.sum()
        by_offset = posterior.sum(axis=(1, 2))
        offset_c = float(by_offset @ offsets)
    doubt_c = float(np.sqrt(by_offset @ (offsets - offset_c) ** 2))
    return CauseModel(
        offset_c=round(offset_c, 2),
        # A logistic's scale is about 0.55 of the deviation of the normal that it resembles.
        softness_c=round(float(np.hypot(soft_c, 0.55 * doubt_c)), 2),
        ice_rate=round(float(np.exp(posterior.sum(axis=(0, 2)) @ np.log(ice_rates))), 3),
        codes_ice=round(float(posterior[:, :, 1].sum()), 4),
        rival_rates=rates.round(5).tolist(),
        hour_factors=hour_factors.round(3).tolist(),
        warm_hours=warm_hours,
        warm_counts=np.bincount(episodes.shape[warm], minlength=len(Shape)).tolist(),
    )


def _ice_share(episodes: Episodes, coded_share: float) -> np.ndarray:
    """The share of icing episodes that look like each of these, times its clues and moisture."""
    by_length = np.array([ICE_SHARES[shape] for shape in Shape])[episodes.shape]
    share = (by_length * length_shares(episodes.length_h, episodes.ongoing)).sum(axis=1)
    coding = np.array([1, 1, 1 - coded_share, coded_share])[episodes.shape]
    clues = clue_factors(episodes.clues)[:, Cause.ICE]
    return share * coding * clues * wetness(episodes.moisture_pct)


def _rivals(episodes: Episodes, rates: np.ndarray, hour_factors: np.ndarray) -> np.ndarray:
    """By episode and cause; 0 for ice."""
    lengths = length_shares(episodes.length_h, episodes.ongoing)
    usual = np.einsum("cel,el->ec", rates[:, episodes.shape], lengths)
    usual *= hour_factors[episodes.shape, _block(episodes)][:, None]
    usual[:, Cause.LOW_TEMPERATURE] = CUT_OUT_RATE * episodes.cut_out**_CUT_OUT_POWER
    return usual * clue_factors(episodes.clues)


def _block(episodes: Episodes) -> np.ndarray:
    return episodes.start_s // _BLOCK_S % _BLOCKS


def _learn_rivals(
    start: np.ndarray, episodes: Episodes, warm: np.ndarray, years: float
) -> np.ndarray:
    """Share out each warm episode among the rivals, and count. Repeated, as in EM."""
    counts = np.bincount(episodes.shape[warm], minlength=len(Shape))
    # A turbine with few short episodes of a shape probably has few long ones too.
    scale = (counts + 1) / (years * start.sum(axis=(0, 2)) + 1)
    # The detector is set to find hardly any slight ones in warm weather, so deep ones stand in.
    slight_scale = max(scale[Shape.DEEP], 1)
    scale = np.minimum(scale, 1)
    scale[Shape.SLIGHT] = slight_scale
    start = start * scale[:, None]
    lengths = length_shares(episodes.length_h, np.zeros(len(episodes), dtype=bool))[warm]
    shapes = np.eye(len(Shape))[episodes.shape[warm]]
    rates = start
    for _ in range(6):
        blame = _rivals(episodes, rates, np.ones((len(Shape), _BLOCKS)))[warm]
        blame /= blame.sum(axis=1, keepdims=True)
        seen = np.einsum("ec,es,el->csl", blame, shapes, lengths)
        rates = (start * _PRIOR_YEARS + seen) / (_PRIOR_YEARS + years)
    return rates


def _learn_hours(episodes: Episodes, warm: np.ndarray) -> np.ndarray:
    """Crews come by day and noise modes by night, in whichever zone the farm lies."""
    counts = np.full((len(Shape), _BLOCKS), _PRIOR_EPISODES)
    np.add.at(counts, (episodes.shape[warm], _block(episodes)[warm]), 1)
    return counts / counts.mean(axis=1, keepdims=True)


def _icing_years(
    rows: ComparedRows, known: np.ndarray, limits_c: np.ndarray, soft_c: float
) -> np.ndarray:
    """For each limit, the time in which an icing episode could have begun. Taken once an hour."""
    time = seconds(rows["timestamp"])
    temperature = values(rows, "temperature_c")
    at = np.flatnonzero(known)
    at = at[np.unique(time[at] // 3600, return_index=True)[1]]
    first = np.searchsorted(time, time[at] - NEAR_HOURS * 3600)
    last = np.searchsorted(time, time[at] + NEAR_HOURS * 3600 / 2)
    near_c = over(np.fmin, temperature, first, last)
    wet = wetness(over(np.fmax, moisture_pct(rows), first, last))
    icing_hours = [coldness(temperature[at], near_c, limit, soft_c) @ wet for limit in limits_c]
    return np.array(icing_hours) / _HOURS_PER_YEAR
