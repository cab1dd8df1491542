"""Train on healthy recordings, and count the groups that alarm in others."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch.errors import InputError
from rimewatch.quality.checks import find_failures
from rimewatch.recordings.checks import CHECKS, first_fault, measure
from rimewatch.recordings.read import read_recordings
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.simulation.blade import MOUNTING_SPREAD, Rig, simulate_recording
from rimewatch.vibration._signature.trend import CONDITIONS
from rimewatch.vibration._watching.model import BladeModel, fit_blade
from rimewatch.vibration.features import Features, extract, unlike

#: The paper's trials: for training, for validation and testing, and with each added mass.
_TRAINING, _HEALTHY, _LOADED = 165, {"healthy, validation": 22, "healthy, test": 33}, 20
MASSES_G = (35, 20, 10, 5, 2)
_LABORATORY_C = (20, 2)


def count_alarms(model: BladeModel, recordings: Sequence[Features]) -> dict[str, int]:
    """Groups follow one another without overlap; windows that fill no group are left over."""
    if not recordings:
        return {"groups": 0, "alarms": 0}
    groups = model.ratios(recordings)[model.group - 1 :: model.group]
    return {"groups": len(groups), "alarms": int((groups > 1).any(axis=1).sum())}


def _count_mass(
    model: BladeModel, recordings: Sequence[Features], conditions: pd.DataFrame | None = None
) -> int:
    """Of the same groups, those with the signature of mass, which in the cold would be ice."""
    if not recordings:
        return 0
    ratios = model._mass_signs(recordings, conditions=conditions)["ratio"].to_numpy()
    by_window = np.repeat(ratios, [len(recording) for recording in recordings])
    return int((by_window[model.group - 1 :: model.group] > 1).sum())


def _read_set(
    path: Path, settings: VibrationSettings, model: BladeModel | None, notes: list[str]
) -> tuple[list[Features], pd.DataFrame]:
    """The features, and the conditions that the sidecars give.

    A recording with a broken sensor is left out with a note. One of another kind is an error.
    """
    found: list[Features] = []
    details = []
    faults = []
    for recording in read_recordings(path, settings):
        measures = measure(recording)
        if fault := first_fault(measures, find_failures(measures, CHECKS), CHECKS):
            faults.append(f"{recording.source}: {fault}")
            continue
        features = extract(recording, settings, recording.details.get("rotor_speed_rpm", np.nan))
        if why := unlike(
            features.layout, model.layout if model else (found or [features])[0].layout
        ):
            raise InputError(f"{recording.source}: {why}. Use recordings of one kind.")
        if not len(features):
            faults.append(f"{recording.source}: no impact was found")
        elif model and (channel := model.broken_channel(features)):
            faults.append(
                f"{recording.source}: the level of channel {channel!r} points to a broken sensor"
            )
        else:
            found.append(features)
            details.append(recording.details)
    if faults and not found and not model:
        raise InputError(f"No healthy recording is usable. {faults[0]}.")
    notes += [f"{len(faults)} recordings were left out, the first {faults[0]}."] if faults else []
    conditions = pd.DataFrame(details, range(len(found)), CONDITIONS[1:])
    return found, conditions.apply(pd.to_numeric, errors="coerce")


def evaluate_paths(
    healthy: Path, tests: Sequence[str], settings: VibrationSettings
) -> dict[str, Any]:
    notes: list[str] = []
    training, conditions = _read_set(healthy, settings, None, notes)
    model = fit_blade(training, settings, conditions=conditions)
    sets: list[dict[str, Any]] = []
    for done, path in enumerate(tests, start=1):
        tested, conditions = _read_set(Path(path), settings, model, notes)
        sets.append(
            {
                "path": path,
                **count_alarms(model, tested),
                "mass": _count_mass(model, tested, conditions),
            }
        )
        progress.advance("Scoring", done, len(tests))
    if any(found["alarms"] > found["mass"] for found in sets):
        notes.append("An alarm says that something changed. A new mounting gives one too.")
    if model._mass.imbalance is None:
        notes.append(
            "Imbalance was not measured. That needs rotor_speed_rpm in a sidecar, and two "
            "revolutions in each recording."
        )
    return {"sets": sets, "notes": notes}


def evaluate_simulated(
    settings: VibrationSettings, seed: int, scatter_share: float = MOUNTING_SPREAD
) -> dict[str, Any]:
    """The paper's experiment and smaller masses, also with the paper's own features and
    threshold."""
    random, done = np.random.default_rng(seed), 0
    plan = {name: (count, 0) for name, count in _HEALTHY.items()} | {
        f"{g} g": (_LOADED, g) for g in MASSES_G
    }
    total = _TRAINING + sum(count for count, _ in plan.values())

    def trials(count: int, added_g: float) -> list[Features]:
        nonlocal done
        found = []
        for _ in range(count):
            recording = simulate_recording(
                Rig(scatter_share=scatter_share),
                added_g / 1000,
                random.normal(*_LABORATORY_C),
                int(random.integers(2**31)),
            )
            found.append(extract(recording, settings))
            progress.advance("Simulating trials", done := done + 1, total)
        return found

    training = trials(_TRAINING, 0)
    ours = fit_blade(training, settings)
    papers = fit_blade(
        training, settings.model_copy(update={"features": ("paper",), "threshold": "paper"})
    )
    sets = []
    for name, (count, added_g) in plan.items():
        tested = trials(count, added_g)
        sets.append(
            {
                "path": name,
                **count_alarms(ours, tested),
                "paper_alarms": count_alarms(papers, tested)["alarms"],
                "mass": _count_mass(ours, tested),
            }
        )
    scatter = f"The frequencies scatter by {100 * scatter_share:g} % from run to run."
    return {"sets": sets, "notes": ["Simulated data.", scatter]}
