"""One turbine's rates of ice and of its rivals, and what they give for each segment."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rimewatch._icing.air import coldness
from rimewatch._icing.causes import CUT_OUT_RATE, ICE_SHARES, Cause, Shape, length_shares
from rimewatch._icing.clues import CLUES, slowed, strengths
from rimewatch._icing.finding.shortfall import mode_share
from rimewatch._icing.segments import Segments
from rimewatch._icing.weighing import Evidence
from rimewatch.series import values

HOURS_PER_YEAR = 8766
WARM_BY_C = (2, 4)
#: For a sudden stop, air colder than at its start counts only this far.
_SUDDEN_REACH_C = 1.5
#: A cut-out explains a segment only if it holds nearly all of the shortfall.
_CUT_OUT_POWER = 16
#: A new cause has at least this long to strike within an episode.
_LEAST_EXPOSURE_H = 6
#: Even a controller that does not code ice as a fault trips this often under it.
_TRIPPING_SHARE = 0.15
#: Ceilings on the probability of ice. Round the cut-in wind a cold turbine may simply not start.
_LIGHT_WIND = 0.3
#: Cups that drag on an iced rotor look like less wind than the neighbours have. They are taken to
#: fit the power if they leave under this share of the shortfall, and of the time so far off.
_LULL = (0.45, 0.75)
_FITTING_SHARE = 0.3
_FITTING_SPREADS = 1.5
#: A status that says fault is not overturned by the cold alone.
_SUDDEN_FAULT = 0.45
#: However a long stop began, the cold cannot tell it from a repair: its hours, and the ceiling.
_REPAIR = ((72, 120), (1, 0.75))
_SIGNS_OF_ICE = ("anemometer", "ice_sensor", "blade_mass")


@dataclass(frozen=True)
class CauseModel:
    """Rates are per year."""

    offset_c: float
    """How much too warm its own thermometer reads, where that is proven. It is corrected."""
    suspected_offset_c: float
    """The same as its losses suggest it. That alone corrects nothing."""
    warm_shares: list[float]
    """The chance that the temperature still reads too warm, by each of ``WARM_BY_C``."""
    ice_rate: float
    """Onsets of ice in a year of frost."""
    coded_share: float
    """Of its icing stops, those to which the controller gives a fault status."""
    rival_rates: list[Any]
    """By cause, shape and length."""
    season_s: list[int]
    season_factors: list[list[float]]
    """On the rivals' rates, by shape, at each of those times."""
    hidden_shares: list[float]
    """What the rivals take of a running turbine's energy at those times."""
    frost_share: float
    """What ice takes of its energy in frost."""
    frost_kw: float
    """Its mean expected power in frost."""
    warm_hours: float
    warm_counts: list[int]
    """The onsets of each shape in those hours."""
    weights: dict[str, float]

    def rivals(self, segments: Segments) -> np.ndarray:
        """By segment and cause; 0 for ice."""
        rates = np.einsum(
            "cel,el->ec", np.array(self.rival_rates)[:, segments.shape], lengths(segments)
        )
        start_s = segments.course.time[segments.first]
        by_shape = np.array([np.interp(start_s, self.season_s, own) for own in self.season_factors])
        rates *= by_shape[segments.shape, np.arange(len(segments))][:, None]
        lacking = segments.course.short_kwh.clip(min=0)
        cut_out = segments.total(lacking * segments.course.cut_out) / segments.total(lacking).clip(
            min=1e-9
        )
        rates[:, Cause.LOW_TEMPERATURE] = CUT_OUT_RATE * cut_out**_CUT_OUT_POWER
        return rates

    def _lasting(self, segments: Segments) -> np.ndarray:
        """By segment and cause: how usual that length is in that shape, where 1 is average."""
        rates = np.array(self.rival_rates)
        rates[Cause.ICE] = [ICE_SHARES[shape] for shape in Shape]
        shares = rates / rates.mean(axis=2, keepdims=True).clip(min=1e-9)
        return np.einsum("cel,el->ec", shares[:, segments.shape], lengths(segments))

    def cold(self, segments: Segments, clues: np.ndarray, softness_c: float) -> np.ndarray:
        offsets = [(0, 1 - sum(self.warm_shares)), *zip(WARM_BY_C, self.warm_shares, strict=True)]
        return np.sum(
            [share * icing_air(segments, clues, by, softness_c) for by, share in offsets], axis=0
        )

    def evidence(
        self, segments: Segments, softness_c: float, clues: np.ndarray | None = None
    ) -> Evidence:
        clues = strengths(segments) if clues is None else clues
        onsets = self.rivals(segments)
        cold = self.cold(segments, clues, softness_c)
        by_length = np.array([ICE_SHARES[shape] for shape in Shape])[segments.shape]
        coding = np.array([1, 1, 1 - self.coded_share, self.coded_share])[segments.shape]
        onsets[:, Cause.ICE] = (
            self.ice_rate * cold * coding * (by_length * lengths(segments)).sum(axis=1)
        )
        follows = segments.previous >= 0
        exposure_h = np.maximum(segments.length_h[segments.previous[follows]], _LEAST_EXPOSURE_H)
        onsets[follows] *= exposure_h[:, None] / HOURS_PER_YEAR
        lasting = self._lasting(segments)
        tripping = np.minimum(coding + _TRIPPING_SHARE, 1)
        lasting[:, Cause.ICE] *= np.where(segments.shape >= Shape.STOP, tripping, 1)
        return Evidence(
            previous=segments.previous,
            phase=segments.phase,
            onsets=onsets,
            lasting=lasting,
            strengths=clues,
            ceiling=_ceiling(segments, clues),
        )


def lengths(segments: Segments, whole: bool = False) -> np.ndarray:
    return length_shares(segments.length_h, ~segments.ended & (not whole))


def icing_air(
    segments: Segments, clues: np.ndarray, offset_c: Any, softness_c: float
) -> np.ndarray:
    """From 0 to 1, if the thermometer read too warm by ``offset_c``."""
    course = segments.course
    start, near = segments.air_c
    # Frost before or after a stop says little if the rotor was running well when it came.
    sudden = (segments.shape >= Shape.STOP) & ~_has(clues, "slowed_first") & segments.ran_before
    near = np.where(sudden, np.fmax(near, start - _SUDDEN_REACH_C), near)
    return coldness(start - offset_c, near - offset_c, course.limits.icing_c, softness_c)


def _has(clues: np.ndarray, *names: str) -> np.ndarray:
    return clues[:, [list(CLUES).index(name) for name in names]].max(axis=1) > 0.5


def _ceiling_by_wind(segments: Segments) -> np.ndarray:
    """Low where mostly another's wind shows the shortfall; lower if the power fits our own."""
    course = segments.course
    own_kw = values(course.rows, "expected_kw") * mode_share(course.rows)
    own_kwh = segments.total((own_kw - course.power) * course.length_h)
    by_drag = segments.total(course.short_kwh * course.found.wind.dragged) > 2 * own_kwh.clip(min=0)
    close = np.abs(own_kw - course.power) < _FITTING_SPREADS * values(course.rows, "spread_kw")
    fits = np.abs(own_kwh) < _FITTING_SHARE * segments.total(course.short_kwh)
    fits &= segments.share(close, course.windy) > 1 - _FITTING_SHARE
    return np.select([by_drag & fits, by_drag], _LULL, 1)


def _ceiling(segments: Segments, clues: np.ndarray) -> np.ndarray:
    course = segments.course
    windy = segments.share(course.windy | course.found.wind.slowed) >= 0.05
    ceiling = np.where(windy | _has(clues, "ice_sensor"), 1, _LIGHT_WIND)
    ceiling = np.minimum(ceiling, _ceiling_by_wind(segments))
    signless = ~_has(clues, *_SIGNS_OF_ICE)
    by_shape = [
        np.where(slowed(segments) < 0.5, _SUDDEN_FAULT, 1),
        np.interp(segments.length_h, *_REPAIR),
    ]
    stops = [segments.shape == Shape.CODED_STOP, segments.shape == Shape.STOP]
    return np.where(signless, np.minimum(ceiling, np.select(stops, by_shape, 1)), ceiling)
