"""Weigh an episode with one turbine's model of causes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rimewatch._icing.air import coldness, wetness
from rimewatch._icing.causes import Cause, Shape
from rimewatch._icing.format2.causes import CUT_OUT_RATE, ICE_SHARES, clue_factors, length_shares
from rimewatch._icing.format2.episodes import Episodes

_BLOCK_S = 4 * 3600
_BLOCKS = 6
#: A cut-out explains an episode only if it holds nearly all of the shortfall.
_CUT_OUT_POWER = 16
#: A controller codes hardly any icing stop as a fault, or most.
_CODED_SHARES = np.array([0.003, 0.9])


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

    def probabilities(self, episodes: Episodes, icing_c: float) -> np.ndarray:
        """By episode and cause. ``icing_c`` is the limit on a true thermometer."""
        cold = coldness(episodes.start_c, episodes.near_c, icing_c + self.offset_c, self.softness_c)
        rates = _rivals(episodes, np.array(self.rival_rates), np.array(self.hour_factors))
        mixture = np.zeros_like(rates)
        for weight, share in zip((1 - self.codes_ice, self.codes_ice), _CODED_SHARES, strict=True):
            rates[:, Cause.ICE] = self.ice_rate * cold * _ice_share(episodes, share)
            mixture += weight * rates / rates.sum(axis=1, keepdims=True)
        return mixture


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
