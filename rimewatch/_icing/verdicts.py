"""What the segments' probabilities mean for each row."""

from typing import Any

import numpy as np
import pandas as pd

from rimewatch._icing.causes import Cause, Shape
from rimewatch._icing.finding.path import kind_of_ice
from rimewatch._icing.finding.shortfall import mode_share
from rimewatch._icing.model import CauseModel
from rimewatch._icing.segments import Course, Phase, Segments
from rimewatch._icing.words import as_json, told
from rimewatch.detectors.base import Ice
from rimewatch.fields._frames.columns import categorical
from rimewatch.reference._corrections.winds import WindSource
from rimewatch.series import last_position, values
from rimewatch.settings._groups.attribution import AttributionSettings

#: From this chance of another cause on, all of a segment's loss may fall away.
_WHOLLY_IN_DOUBT = 0.125
_FROST_LASTS_S = 86_400
_LEAST_OWN_H = 1
_CURTAILING = (Cause.CURTAILMENT, Cause.MARKET, Cause.NOISE_MODE)


def verdicts(
    segments: Segments,
    strengths: np.ndarray,
    probabilities: np.ndarray,
    model: CauseModel,
    doubts: dict[str, np.ndarray],
    tuning: AttributionSettings,
) -> dict[str, Any]:
    course = segments.course
    rows = course.rows
    found = course.found
    wind = found.wind
    ice = probabilities[:, Cause.ICE]
    likely = ice >= tuning.likely_probability
    stray = _stray(segments, likely)
    counted = likely & ~stray
    possible = ~likely & ~stray & (ice >= tuning.possible_probability)
    rival = 1 + probabilities[:, 1:].argmax(axis=1)
    owner = np.full(len(rows), -1)
    for at, (first, last) in enumerate(zip(segments.first, segments.last, strict=True)):
        owner[first:last] = at

    def of_row(per_segment: np.ndarray) -> np.ndarray:
        return np.append(per_segment, np.zeros(1, per_segment.dtype))[owner]

    def text(per_segment: dict[int, str]) -> pd.Categorical:
        distinct = list(dict.fromkeys(per_segment.values()))
        codes = np.full(len(segments) + 1, -1)
        codes[list(per_segment)] = [distinct.index(words) for words in per_segment.values()]
        return categorical(codes[owner], tuple(distinct))

    # A record or a sensor confirms from its own time on.
    triggered = last_position(values(rows, "ice_triggered") > 0) >= of_row(segments.first)
    confirmed = of_row(counted) & (of_row(segments.phase == Phase.REPORTED) | triggered)
    cut_out = course.cut_out & ~confirmed
    coded = segments.shape == Shape.CODED_STOP
    iced = of_row(counted | (coded & _between_ice(segments, counted))) & ~cut_out
    doubtful = of_row(possible) & (found.free | of_row(coded)) & ~cut_out
    allowed = np.fmin(
        wind.expected * mode_share(rows), np.where(np.isnan(wind.expected), np.nan, found.cap)
    )
    lacking = allowed - course.power
    explained = (owner >= 0) & ~iced & found.free
    by_rule = (mode_share(rows) < 1) & (course.producing | (mode_share(rows) < 0.05)) & ~iced
    cold_rule = by_rule & ~course.producing & (values(rows, "cold_habit") > 0)
    distrusted = {name: segments.share(doubted) > 0.25 for name, doubted in doubts.items()}
    held = (explained | found.curtailed) & course.producing
    remote_kw = np.nan_to_num(of_row(ice * ~(counted | possible)) * ~cut_out * lacking)
    shown = np.flatnonzero(counted | possible).tolist()
    return {
        "ice": np.where(iced, kind_of_ice(rows), Ice.NONE),
        "expected_kw": np.where(iced, allowed, wind.expected),
        "spread_kw": wind.spread,
        "curtailed": (found.curtailed & ~of_row(counted & coded))
        | (by_rule & ~cold_rule & ~cut_out)
        | (explained & of_row(np.isin(rival, _CURTAILING))),
        "by_rule": by_rule,
        "faulty": explained & of_row(rival == Cause.FAULT),
        "low_temperature": cut_out | cold_rule,
        "coded_ice": of_row(counted & coded),
        "confirmed": confirmed,
        "doubtful": of_row(possible),
        "possible_kw": np.where(doubtful, lacking, 0),
        "remote_kw": remote_kw + _unseen_ice_kw(course, model, held * allowed, np.isnan(lacking)),
        "doubt_share": np.minimum(of_row(1 - ice) / _WHOLLY_IN_DOUBT, 1),
        "hidden_share": np.interp(course.time, model.season_s, model.hidden_shares),
        "in_episode": owner >= 0,
        "ice_probability": np.where(owner >= 0, of_row(ice), np.nan),
        "probabilities": text({at: as_json(probabilities[at]) for at in shown}),
        "evidence": text(
            {
                at: told(
                    segments,
                    at,
                    strengths[at],
                    model,
                    probabilities[at],
                    [name for name, where in distrusted.items() if where[at]],
                )
                for at in shown
            }
        ),
        "wind_source": wind.source,
        "wind_error_kw": wind.wind_error,
        "unseen_kw": np.nan_to_num(
            (found.judged - allowed) * (wind.source == WindSource.LOWER_BOUND)
        ),
    }


def _unseen_ice_kw(
    course: Course, model: CauseModel, held_kw: np.ndarray, unknown: np.ndarray
) -> np.ndarray:
    """In frost, ice may lie under another cause or in rows that cannot be judged.

    The interval takes three times this, and such time is spread out rather than in one lump.
    """
    measured = last_position(~np.isnan(course.temperature))
    lately = course.time - course.time[measured] <= _FROST_LASTS_S
    frost = (measured >= 0) & lately & (course.temperature[measured] <= course.limits.icing_c)
    return frost * model.frost_share * np.where(unknown, model.frost_kw, held_kw) / 2


def _stray(segments: Segments, likely: np.ndarray) -> np.ndarray:
    """A few rows at the edge of an episode of another cause are no event of their own."""
    follows = segments.previous >= 0
    places = np.arange(len(segments))
    beside_ice = (follows & likely[segments.previous]) | np.isin(places, segments.previous[likely])
    is_part = follows | np.isin(places, segments.previous)
    brief = (segments.length_h < _LEAST_OWN_H) & (segments.phase != Phase.REPORTED)
    return brief & is_part & ~beside_ice


def _between_ice(segments: Segments, counted: np.ndarray) -> np.ndarray:
    """An event lasts through a fault, though the fault's energy is not its loss."""
    after_ice = (segments.previous >= 0) & counted[segments.previous]
    return after_ice & np.isin(np.arange(len(segments)), segments.previous[counted])
