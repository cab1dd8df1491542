"""What an event rests on: its confidence, its probability, its wind and its evidence."""

from typing import Any

import numpy as np

from rimewatch.fields._frames.columns import coded, texts
from rimewatch.fields._frames.contracts import Intervals
from rimewatch.series import run_sums, values

_KNOWN_PCT = 80
#: A smaller share of the loss on another wind is not worth a word.
_NOTABLE_SHARE = 0.05
#: An episode with a smaller share of its event's loss does not get its evidence told.
_WORDED_SHARE = 0.01
#: With this share of its time in a wind that reads too low, an event's loss is a lower bound.
_BOUNDED_SHARE = 0.25
_LOWER_BOUND = "lower_bound"
_SOURCE_WORDS = {
    "neighbours": "the neighbours' wind",
    "mast": "the mast's wind",
    "reanalysis": "the wind of the hourly weather file",
}
_BOUND_WORDS = (
    "The anemometer read too low and there was no other wind, so the loss is a lower bound."
)
_ICED_WORDS = "The anemometer stuck, or read far less wind than the power or other sources showed."


def of_rotor(
    intervals: Intervals, first: np.ndarray, last: np.ndarray, loss_kwh: np.ndarray
) -> dict[str, Any]:
    """An event may join several episodes. Each then counts by its loss."""
    weight = np.nan_to_num(loss_kwh).clip(min=0) + 1e-9
    probability = values(intervals, "ice_probability")
    weighed = run_sums(weight * ~np.isnan(probability), first, last)
    # A shortfall while heating is no loss, so confirmed_kwh lacks it.
    heated = (values(intervals, "confirmed") > 0) & (values(intervals, "loss_kwh") == 0)
    confirmed_kwh = np.where(heated, loss_kwh, values(intervals, "confirmed_kwh"))
    confirmed = run_sums(confirmed_kwh, first, last)
    certain = (confirmed > 0) & (confirmed >= run_sums(loss_kwh, first, last) / 2)
    certain |= run_sums(values(intervals, "confirmed") > 0, first, last) == last - first
    sources = _shares(intervals, "wind_source", first, last, weight)
    rows = _shares(intervals, "wind_source", first, last, np.ones(len(intervals)))
    told = _shares(intervals, "evidence", first, last, weight)
    main_sources = []
    evidence = []
    for by_loss, by_rows, text in zip(sources, rows, told, strict=True):
        # A halved wind hides the very loss that would weigh for it.
        bounded = bool(by_rows.get(_LOWER_BOUND, 0) >= _BOUNDED_SHARE)
        words = [words for words, share in text.items() if share >= _WORDED_SHARE]
        words += [
            f"{100 * by_loss[source]:.0f} % of the loss rests on {wind}."
            for source, wind in _SOURCE_WORDS.items()
            if by_loss.get(source, 0) >= _NOTABLE_SHARE
        ]
        main_sources.append(_LOWER_BOUND if bounded else _largest(by_loss))
        evidence.append(" ".join(words + [_BOUND_WORDS] * bounded) or None)
    causes = _shares(intervals, "probabilities", first, last, weight)
    return {
        "confidence": np.where(certain, "confirmed", "likely"),
        "probability": (
            run_sums(probability * weight, first, last) / np.where(weighed > 0, weighed, np.nan)
        ).round(4),
        "wind_source": texts(main_sources),
        "evidence": texts(evidence),
        "probabilities": texts([_largest(shares) for shares in causes]),
    }


def of_anemometer(
    intervals: Intervals, first: np.ndarray, last: np.ndarray, coverage_pct: np.ndarray
) -> dict[str, Any]:
    """Its loss is 0, or unknown where no other wind was to be had."""
    known_rows = ~np.isnan(values(intervals, "loss_kwh"))
    sources = _shares(intervals, "wind_source", first, last, known_rows + 1e-9)
    bounded = np.array([shares.get(_LOWER_BOUND, 0) for shares in sources])
    known = coverage_pct * (1 - bounded) >= _KNOWN_PCT
    main_sources = [
        _largest({name: share for name, share in shares.items() if name != "own"} or shares)
        for shares in sources
    ]
    unknown = " With no other wind, the loss in this time is unknown or a lower bound."
    evidence = [_ICED_WORDS + unknown * (not own) for own in known]
    return {
        "kind": "anemometer",
        "loss_kwh": np.where(known, 0.0, np.nan),
        **dict.fromkeys(
            ["confirmed_kwh", "heating_loss_kwh", "curtailment_kwh", "downtime_kwh"], 0.0
        ),
        "confidence": "likely",
        "probability": np.nan,
        "wind_source": texts(main_sources),
        "evidence": texts(evidence),
        "probabilities": None,
    }


def _shares(
    intervals: Intervals, column: str, first: np.ndarray, last: np.ndarray, weight: np.ndarray
) -> list[dict[str, float]]:
    """For each event, each text in the column with its share of the weight, as they first come."""
    if column not in intervals or not len(first):
        return [{} for _ in first]
    codes, names = coded(intervals[column])
    if not names:
        return [{} for _ in first]
    found = []
    for begin, end in zip(first, last, strict=True):
        own = codes[begin:end]
        total = np.bincount(own + 1, weight[begin:end])
        present = [code for code in dict.fromkeys(own.tolist()) if code >= 0]
        found.append({names[code]: total[code + 1] / total.sum() for code in present})
    return found


def _largest(shares: dict[str, float]) -> str | None:
    return max(shares, key=shares.__getitem__, default=None)
