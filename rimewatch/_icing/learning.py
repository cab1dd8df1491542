"""Learn one turbine's model of causes from the episodes that it had at all temperatures.

Warm ones give the rivals' rates. What piles up over those towards the cold gives the rate of icing.
"""

from dataclasses import replace

import numpy as np

from rimewatch._icing.air import coldness, wetness
from rimewatch._icing.causes import Cause, Shape, rival_rates
from rimewatch._icing.clues import strengths
from rimewatch._icing.model import HOURS_PER_YEAR, WARM_BY_C, CauseModel, icing_air, lengths
from rimewatch._icing.segments import Course, Phase, Segments
from rimewatch._icing.weighing import Evidence, fitted_weights
from rimewatch.operating_state.status import State
from rimewatch.series import values
from rimewatch.settings._groups.attribution import AttributionSettings

_DAY_S = 86_400
#: The starting rates of the rivals weigh as much as this much of a turbine's own warm weather.
PRIOR_YEARS = 0.3
#: No ice begins in air this much over the limit, and little in air that much over it.
_WARM_MARGIN_C = 3.0
_MILD_MARGIN_C = 1.0
#: The placebo leaves a rival at least this share of its rate.
_LEAST_LEFT = 0.02
#: Rivals have seasons: the step and the reach in days, and the onsets that make no pattern.
_SEASON_STEP_DAYS = 10
_SEASON_DAYS = 25
_PRIOR_ONSETS = 0.7
#: Sites differ in their rate of icing: the deviation of its log, and the grid in deviations.
_ICE_RATE_DEVIATION = 1.3
_DEVIATIONS = np.linspace(-3.5, 2.5, 13)
#: A controller codes hardly any icing stop as a fault, or most: the shares, and their priors.
_CODED_SHARES = np.array([0.003, 0.9])
_CODED_PRIOR = np.array([0.975, 0.025])
#: Offsets that are weighed. Most thermometers are about right, and some on a nacelle read warm.
_OFFSETS_C = np.arange(-1.5, 8.1, 0.5)
_OFFSET_PRIOR = 0.93 * np.exp(-0.5 * (_OFFSETS_C / 0.7) ** 2) + 0.16 * np.exp(
    -0.5 * ((_OFFSETS_C - 2) / 2.2) ** 2
)
#: The chance of each of ``WARM_BY_C``. Losses may make it smaller, and never larger.
_WARM_SHARES = (0.12, 0.08)
_LEAST_WARM_SHARE = 0.005
#: A smaller offset is not corrected. Without another thermometer, it must be this certain.
_NOTABLE_OFFSET_C = 1.0
_PROVEN = 0.9999
_PROVING_ONSETS = 8


def learn_causes(
    segments: Segments, tuning: AttributionSettings, offset_c: float | None
) -> CauseModel:
    """``offset_c`` has been taken off the segments' temperatures; None if it is not known."""
    clues = strengths(segments)
    softness_c = tuning.temperature_softness_c
    model = _with_rivals(segments, clues, tuning, offset_c)
    model = replace(model, coded_share=_coded_share(model, segments, clues, softness_c))
    evidence = model.evidence(segments, softness_c, clues)
    chains = evidence.chains(model.weights)
    # Faults have seasons of their own, so those that come suddenly teach nothing of ice.
    first = (segments.previous < 0) & (evidence.ceiling > 0.5) & (segments.phase != Phase.REPORTED)
    weight = (chains.fresh * chains.backwards())[first]
    assumed = model.cold(segments, clues, softness_c)[first] * model.ice_rate
    offsets = _OFFSETS_C if offset_c is None else np.zeros(1)
    own = ~(values(segments.course.rows, "borrowed_temperature") > 0)
    cold = [
        icing_air(segments, clues, by * own[segments.first], softness_c)[first] for by in offsets
    ]
    years = np.array([_icing_years(segments.course, by * own, softness_c) for by in offsets])
    rates = tuning.episodes_per_cold_year * np.exp(_ICE_RATE_DEVIATION * _DEVIATIONS)
    # By offset, rate of icing and onset.
    ice = np.array(cold)[:, None, :] * rates[:, None] * weight[:, Cause.ICE] / assumed
    logs = np.log(ice + weight[:, 1:].sum(axis=1)).sum(axis=-1) - years[:, None] * rates
    logs += np.log(_OFFSET_PRIOR if offset_c is None else [1])[:, None] - 0.5 * _DEVIATIONS**2
    posterior = np.exp(logs - logs.max())
    posterior /= posterior.sum()
    by_offset = posterior.sum(axis=1)
    suspected_c = round(float(by_offset @ offsets), 2)
    mild = segments.air_c[0][first] > segments.course.limits.icing_c
    proven = (
        by_offset[offsets >= _NOTABLE_OFFSET_C].sum() > _PROVEN and mild.sum() >= _PROVING_ONSETS
    )
    suggested = [by_offset[offsets >= by - 1].sum() + _LEAST_WARM_SHARE for by in WARM_BY_C]
    return replace(
        model,
        warm_shares=np.minimum(model.warm_shares, suggested).round(4).tolist(),
        offset_c=suspected_c if proven else model.offset_c,
        suspected_offset_c=suspected_c if offset_c is None else offset_c,
        ice_rate=round(float(np.exp(posterior.sum(axis=0) @ np.log(rates))), 3),
    )


def offset_by_neighbours_c(warmer_k: dict[str, float]) -> float | None:
    """None if they leave it open: thermometers of one make share their error."""
    offset_c = warmer_k.get("neighbour_temperature_c", 0)
    return round(offset_c, 2) if offset_c >= _NOTABLE_OFFSET_C else None


def offset_by_weather_c(warmer_k: dict[str, float], model: CauseModel) -> float:
    """A weather file may be colder because its air is, so the losses must agree. 0 if not."""
    offset_c = min(warmer_k.get("weather_temperature_c", 0), model.suspected_offset_c)
    return round(offset_c, 2) if offset_c >= _NOTABLE_OFFSET_C else 0.0


def without_own_onsets(evidence: Evidence, segments: Segments, model: CauseModel) -> Evidence:
    """For the placebo: no warm episode may explain itself by the rate that it taught."""
    rates = np.array(model.rival_rates).sum(axis=0)[segments.shape]
    years = PRIOR_YEARS + model.warm_hours / HOURS_PER_YEAR
    others = (rates - lengths(segments, whole=True) / years).clip(min=_LEAST_LEFT * rates)
    shares = lengths(segments)
    onsets = evidence.onsets.copy()
    onsets[:, 1:] *= ((others * shares).sum(axis=1) / (rates * shares).sum(axis=1))[:, None]
    return replace(evidence, onsets=onsets)


def _with_rivals(
    segments: Segments, clues: np.ndarray, tuning: AttributionSettings, offset_c: float | None
) -> CauseModel:
    """Share out each warm onset among the rivals, and count. Repeated, as in EM."""
    course = segments.course
    known_h = course.length_h * ~np.isnan(course.found.judged + course.power)
    warm_c = course.limits.icing_c + _WARM_MARGIN_C
    warm = (
        (segments.air_c[0] > warm_c) & (segments.previous < 0) & (segments.phase != Phase.REPORTED)
    )
    warm_hours = float(known_h[course.temperature > warm_c].sum())
    years = warm_hours / HOURS_PER_YEAR
    has_status = ((course.state == State.FAULT) & ~(values(course.rows, "logged") > 0)).any()
    start = rival_rates(bool(has_status))
    counts = np.bincount(segments.shape[warm], minlength=len(Shape))
    # A turbine with few short episodes of a shape probably has few long ones too.
    scale = (counts + 1) / (years * start.sum(axis=(0, 2)) + 1)
    # The finder is set to see hardly any slight ones in warm weather, so deep ones stand in.
    repairs = start[Cause.FAULT, Shape.STOP, -1]
    start *= np.r_[max(scale[Shape.DEEP], 1), np.minimum(scale[1:], 1)][:, None]
    # A large part may break on any turbine.
    start[Cause.FAULT, Shape.STOP, -1] = repairs
    model = CauseModel(
        offset_c=offset_c or 0.0,
        suspected_offset_c=0.0,
        warm_shares=list(_WARM_SHARES) if offset_c is None else [0.0, 0.0],
        ice_rate=tuning.episodes_per_cold_year,
        coded_share=float(_CODED_SHARES @ _CODED_PRIOR),
        rival_rates=start.tolist(),
        season_s=[0],
        season_factors=[[1.0]] * len(Shape),
        hidden_shares=[0.0],
        frost_share=0.0,
        frost_kw=0.0,
        warm_hours=warm_hours,
        warm_counts=counts.tolist(),
        weights=fitted_weights(),
    )
    evidence = model.evidence(segments, tuning.temperature_softness_c, clues)
    shapes = np.eye(len(Shape))[segments.shape[warm]]
    for _ in range(4):
        blame = replace(evidence, onsets=model.rivals(segments)).chains(model.weights).fresh[warm]
        blame /= blame.sum(axis=1, keepdims=True)
        seen = np.einsum("ec,es,el->csl", blame, shapes, lengths(segments, whole=True)[warm])
        rates = (start * PRIOR_YEARS + seen) / (PRIOR_YEARS + years)
        model = replace(model, rival_rates=rates.round(5).tolist())
    return _with_seasons(
        model, segments, model.evidence(segments, tuning.temperature_softness_c, clues), known_h
    )


def _with_seasons(
    model: CauseModel, segments: Segments, evidence: Evidence, known_h: np.ndarray
) -> CauseModel:
    """What a winter's mild days show is to be expected in its frost too."""
    course = segments.course
    if not len(course.time):
        return model
    knots = np.arange(course.time[0], course.time[-1] + 1, _SEASON_STEP_DAYS * _DAY_S)
    days = np.arange(course.time[0] // _DAY_S, course.time[-1] // _DAY_S + 1)
    nearness = np.exp(-0.5 * ((knots[:, None] / _DAY_S - days) / _SEASON_DAYS) ** 2)
    day = course.time // _DAY_S - days[0]

    def near(rows: np.ndarray | slice, per_row: np.ndarray) -> np.ndarray:
        return nearness @ np.bincount(day[rows], per_row, len(days))

    mild_c = course.limits.icing_c + _MILD_MARGIN_C
    mild = course.temperature > mild_c
    rival = 1 - evidence.chains(model.weights).both_ways()[:, Cause.ICE]
    onsets = rival * (segments.air_c[0] > mild_c) * (segments.previous < 0)
    years = near(mild, known_h[mild]) / HOURS_PER_YEAR
    factors = [
        (near(segments.first, onsets * (segments.shape == shape)) + _PRIOR_ONSETS)
        / (years * np.array(model.rival_rates)[:, shape].sum() + _PRIOR_ONSETS)
        for shape in Shape
    ]
    # Ice hides what would have been taken anyway, while the turbine ran or by a stop.
    lacking_kwh = segments.total(course.short_kwh * course.found.free)
    taken = rival * (segments.shape != Shape.CODED_STOP) * lacking_kwh
    frost = course.temperature <= course.limits.icing_c
    frost_kwh = float(course.due_kwh[frost].sum())
    hidden = near(segments.first, taken.clip(min=0)) / near(slice(None), course.due_kwh).clip(min=1)
    return replace(
        model,
        season_s=knots.tolist(),
        season_factors=np.maximum(factors, 0.5).round(3).tolist(),
        frost_share=round(
            min(float((1 - rival) @ lacking_kwh.clip(min=0)) / max(frost_kwh, 1), 1), 4
        ),
        frost_kw=round(frost_kwh / max(float(known_h[frost].sum()), 1), 1),
        hidden_shares=hidden.clip(0, 1).round(5).tolist(),
    )


def _coded_share(
    model: CauseModel, segments: Segments, clues: np.ndarray, softness_c: float
) -> float:
    """Only faults that come upon a loss of power, and icing stops without one, speak of it."""
    usual = model.evidence(segments, softness_c, clues)
    logs = []
    for share in _CODED_SHARES:
        evidence = replace(model, coded_share=share).evidence(segments, softness_c, clues)
        sudden = (usual.ceiling < 0.5)[:, None]
        evidence.onsets = np.where(sudden, usual.onsets, evidence.onsets)
        logs.append(evidence.chains(model.weights).forwards()[1])
    posterior = _CODED_PRIOR * np.exp(np.array(logs) - max(logs))
    return round(float(posterior @ _CODED_SHARES / posterior.sum()), 4)


def _icing_years(course: Course, offset_c: np.ndarray, softness_c: float) -> float:
    """The time in which ice could have begun. Taken once an hour."""
    at, near_c, moisture = course.hourly_air
    temperature = course.temperature[at] - offset_c[at]
    cold = coldness(temperature, near_c - offset_c[at], course.limits.icing_c, softness_c)
    return float(cold @ wetness(moisture)) / HOURS_PER_YEAR
