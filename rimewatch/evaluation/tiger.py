"""TIGER beside the paper's benchmarks, under the paper's protocol and under a split by time."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn import metrics
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from rimewatch import progress
from rimewatch.errors import InputError
from rimewatch.evaluation.metrics import power_loss_errors
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.readers.inputs import Inputs
from rimewatch.reference import Reference, TooLittleWarmData, build_reference
from rimewatch.series import seconds
from rimewatch.settings import SiteSettings
from rimewatch.tiger._inputs.windows import (
    CLASS,
    HORIZON_S,
    HORIZON_STEPS,
    PAPER_CHANNELS,
    POWER,
    TEMPERATURE,
    WIND,
    Windows,
    channels_of,
    cut_windows,
    pooled,
)
from rimewatch.tiger._models.classifier import TigerClassifier, new_learner
from rimewatch.tiger._models.model import spells_of

SEEDS = 5
_TRAINING_SHARE, _CLEAN_PER_ICED = 0.7, 3
#: The paper's 1,691 iced rows are well under this; it keeps a fleet's SVM within minutes.
_MOST_ICED = 5_000
_GAP_S = 6 * 3600
_FORECAST_NOISE, _SVM_PENALTY = 0.1, 16.3
Split = tuple[np.ndarray, np.ndarray]


def has_tabnet() -> bool:
    return find_spec("pytorch_tabnet") is not None


def labelled_windows(inputs: Inputs, site: SiteSettings, seed: int) -> Windows:
    """Every turbine's windows that have labels. Their future is the truth with the paper's
    noise."""
    parts, random = [], np.random.default_rng(seed)
    for turbine_id, scada in inputs.scada.groupby("turbine_id"):
        rows = prepare(Records(scada, inputs.weather, entries=inputs.entries.get(turbine_id)), site)
        try:
            reference = build_reference(rows, site.turbine(turbine_id), site.reference)
        except TooLittleWarmData as why:
            raise InputError(f"{turbine_id}: {why}") from None
        parts.append(cut_windows(rows, reference, _noisy_truth(rows, reference, random)))
    windows = pooled(parts)
    windows = windows[np.isfinite(windows.now)]
    if min((windows.now == 1).sum(), (windows.now == 0).sum() / _CLEAN_PER_ICED) < 100:
        raise InputError(
            f"The data has {(windows.now == 1).sum()} rows labelled as iced and "
            f"{(windows.now == 0).sum()} as clean; 100 and 300 are needed. Give --column "
            "ice_label=HEADER, --labels or --events."
        )
    return windows


def _noisy_truth(
    rows: pd.DataFrame, reference: Reference, random: np.random.Generator
) -> np.ndarray:
    """Only an evaluation may look ahead like this: the future power already shows the ice."""
    series, time = channels_of(rows, reference), seconds(rows["timestamp"])
    wanted = time[:, None] + np.arange(1, HORIZON_STEPS + 1) * HORIZON_S // HORIZON_STEPS
    at = np.searchsorted(time, wanted, side="right") - 1
    future = np.where(wanted - time[at] < rows["interval_s"].to_numpy()[at], series[:, at], np.nan)
    future += (
        _FORECAST_NOISE
        * np.nanstd(series, axis=1)[:, None, None]
        * random.standard_normal(future.shape)
    )
    future[WIND] = future[WIND].clip(min=0)
    future[POWER] = future[POWER].clip(0, 1) * (
        (future[WIND] >= reference.cut_in_ms) & (future[WIND] <= reference.cut_out_ms)
    )
    return future.transpose(1, 0, 2)


def paper_split(labels: np.ndarray, random: np.random.Generator) -> Split:
    """70 % of the iced rows and as many clean ones; then the other iced and three times as many."""
    iced, clean = (random.permutation(np.flatnonzero(labels == c)) for c in (1, 0))
    iced = iced[
        : min(
            _MOST_ICED,
            int(len(clean) / (_TRAINING_SHARE + _CLEAN_PER_ICED * (1 - _TRAINING_SHARE))),
        )
    ]
    cut = round(_TRAINING_SHARE * len(iced))
    tested = clean[cut : cut + _CLEAN_PER_ICED * (len(iced) - cut)]
    return np.append(iced[:cut], clean[:cut]), np.append(iced[cut:], tested)


def iced_boundary(windows: Windows) -> tuple[float, bool]:
    """The time that has about 70 % of the ice before it, and whether it lies between two spells."""
    iced = np.sort(windows.stamp[windows.now == 1])
    ends = spells_of(windows)[:-1, 1]
    shares = np.searchsorted(iced, ends, side="right") / len(iced)
    if len(ends) and abs(shares - _TRAINING_SHARE).min() <= 0.2:
        return float(ends[abs(shares - _TRAINING_SHARE).argmin()]), True
    return float(np.quantile(iced, _TRAINING_SHARE)), False


def _splits_at_one_time(windows: Windows, labels: np.ndarray) -> bool:
    """Whether each side of the ice's boundary has as many clean windows as iced ones."""
    boundary = iced_boundary(windows)[0]
    sides = (labels[windows.stamp <= boundary], labels[windows.stamp > boundary + _GAP_S])
    return all((side == 0).sum() >= min((side == 1).sum(), _MOST_ICED) for side in sides)


def time_split(windows: Windows, labels: np.ndarray, random: np.random.Generator) -> Split:
    """Train before one time, and test from six hours after it.

    Where that leaves too few clean windows on one side, those are cut at a time of their own.
    """
    stamp = windows.stamp
    boundary = iced_boundary(windows)[0]
    if _splits_at_one_time(windows, labels):
        clean_boundary = boundary
    else:
        clean_boundary = float(np.quantile(stamp[labels == 0], _TRAINING_SHARE))
    cuts = np.where(labels == 1, boundary, clean_boundary)
    iced_later = np.flatnonzero((labels == 1) & (stamp > cuts + _GAP_S))
    earlier = (stamp <= cuts) & _far_from(stamp, stamp[iced_later])
    iced = random.permutation(np.flatnonzero(earlier & (labels == 1)))[:_MOST_ICED]
    trained = np.append(
        iced, random.permutation(np.flatnonzero(earlier & (labels == 0)))[: len(iced)]
    )
    clean = np.flatnonzero((labels == 0) & (stamp > cuts) & _far_from(stamp, stamp[trained]))
    iced_later = random.permutation(iced_later)[:_MOST_ICED]
    if not (len(iced) and len(iced_later) and len(clean) and len(trained) > len(iced)):
        raise InputError("The labelled ice is too brief to be split by time. Give a longer record.")
    return trained, np.append(
        iced_later, random.permutation(clean)[: _CLEAN_PER_ICED * len(iced_later)]
    )


def _far_from(stamps: np.ndarray, others: np.ndarray) -> np.ndarray:
    ordered = np.sort(others)
    return np.searchsorted(ordered, stamps - _GAP_S) == np.searchsorted(ordered, stamps + _GAP_S)


def _predictions(
    tensors: np.ndarray, labels: np.ndarray, split: Split, seed: int, networks: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Each method's probability on the tested windows. As in the paper, none is calibrated."""
    trained, tested = split
    known, latest = labels[trained], tensors[:, :CLASS, -1]
    raw, flat = (
        StandardScaler().fit(x[trained]).transform(x[np.append(trained, tested)])
        for x in (latest, tensors[:, :CLASS].reshape(len(tensors), -1))
    )

    def learnt(learner: Any, features: np.ndarray) -> np.ndarray:
        return expit(
            learner.fit(features[: len(trained)], known).decision_function(features[len(trained) :])
        )

    def tiger(kind: str, channels: int | None = None) -> np.ndarray:
        fitted = TigerClassifier(kind, seed).fit(tensors[trained, :channels], known)
        return expit(fitted.decision_function(tensors[tested, :channels]))

    yield "tiger", tiger("boosting")
    yield "tiger_paper_features", tiger("boosting", PAPER_CHANNELS)
    yield "pcm", (tensors[tested, CLASS, -1] > 0) * 1.0
    yield (
        "ttd",
        (latest[tested, TEMPERATURE] < np.quantile(latest[trained, TEMPERATURE][known == 1], 0.95))
        * 1.0,
    )
    yield "svm", learnt(SVC(C=_SVM_PENALTY), raw)
    yield "boosted_trees", learnt(new_learner("boosting", seed), raw)
    if networks:
        yield "tiger_tabnet", tiger("tabnet")
        yield "tiger_paper_features_tabnet", tiger("tabnet", PAPER_CHANNELS)
        yield "tabnet", learnt(new_learner("tabnet", seed), raw)
        yield (
            "tabnet_pca",
            learnt(
                new_learner("tabnet", seed),
                PCA(7, random_state=seed).fit(flat[: len(trained)]).transform(flat),
            ),
        )


def _figures(
    labels: np.ndarray, probability: np.ndarray, shortfall_kwh: np.ndarray
) -> dict[str, float]:
    flagged = probability >= 0.5
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        labels, flagged, average="binary", zero_division=0
    )
    errors = power_loss_errors(labels == 1, flagged, shortfall_kwh)
    return {
        "accuracy": metrics.accuracy_score(labels, flagged),
        "precision": precision,
        "recall": recall,
        "f1": f1,
        "brier": metrics.brier_score_loss(labels, probability),
        **{name: errors[name] for name in ("pl", "fpl", "iple")},
    }


def compare_classifiers(
    inputs: Inputs, site: SiteSettings, seed: int, networks: bool, network_seeds: int = SEEDS
) -> tuple[pd.DataFrame, list[str]]:
    """The mean figures by protocol, mode and method, with energies in kWh; and notes on them.

    The networks, which take seconds each, are trained for one seed only under the split by time,
    and for ``network_seeds`` under the paper's protocol.
    """
    windows, records = labelled_windows(inputs, site, seed), []
    foreseen = windows[windows.has_forecast & np.isfinite(windows.ahead)]
    modes = {
        "diagnostic": (windows, windows.past, windows.now),
        "prognostic": (foreseen, foreseen.with_future(), foreseen.ahead),
    }
    trials = list(product(("paper", "by_time"), modes, range(seed, seed + SEEDS)))
    for done, (protocol, mode, own_seed) in enumerate(trials, start=1):
        (part, tensors, labels), random = modes[mode], np.random.default_rng(own_seed)
        split = (
            paper_split(labels, random) if protocol == "paper" else time_split(part, labels, random)
        )
        with_networks = networks and own_seed - seed < (network_seeds if protocol == "paper" else 1)
        for method, probability in _predictions(tensors, labels, split, own_seed, with_networks):
            figures = _figures(labels[split[1]], probability, part.shortfall_kwh[split[1]])
            records.append({"protocol": protocol, "mode": mode, "method": method, **figures})
        progress.advance("Evaluating", done, len(trials))
    notes = ["The paper's protocol trains and tests on overlapping windows of the same events."]
    if not iced_boundary(windows)[1]:
        notes.append(
            "One spell holds most of the ice, so even the split by time cuts an event in two."
        )
    if not all(_splits_at_one_time(part, labels) for part, _, labels in modes.values()):
        notes.append(
            "Too few clean rows lie on one side of the ice to split at one time. Clean rows are "
            "cut at a time of their own, so some trained rows are later than tested ones."
        )
    table = pd.DataFrame(records).groupby(["protocol", "mode", "method"], sort=False).mean()
    return table.reset_index(), notes
