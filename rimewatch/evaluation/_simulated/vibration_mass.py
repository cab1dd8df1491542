"""How often the shipped model calls a simulated blade iced: parked and turning, in a winter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rimewatch import progress
from rimewatch.recordings.recording import Recording
from rimewatch.settings import SiteSettings
from rimewatch.settings.recordings import VibrationSettings
from rimewatch.simulation import blade
from rimewatch.simulation._parts import cantilever
from rimewatch.simulation._parts.turning import MASS_KG, Operation, Rotor, simulate_rotor
from rimewatch.vibration._watching.health import judge_recordings
from rimewatch.vibration._watching.model import BladeModel, fit_blade
from rimewatch.vibration.features import Features, extract

#: Training is in summer and judging in winter, so that the trend has to be extrapolated.
_SUMMER_C = (4, 24)
_WINTER_C = (-15, 0)
#: One of a site's regimes. In half of the recordings the blades are pitched.
_ROTOR_SPEED_RPM = (12, 15)
_PITCH_DEG = (-15, 15)
#: A large blade's first modes are near 1 Hz, which windows of 2 s cannot resolve.
_TURNING_WINDOW_S = 60
#: A quarter of the paper's sensors, and half its rate, keep the experiment to minutes.
_PARKED = blade.Rig(sensors=2, rate_hz=1000)


class Case(NamedTuple):
    name: str
    added_pct: float = 0
    placing: cantilever.Placing = "tip"
    remounted: bool = False
    all_blades: bool = True


CASES = (
    Case("healthy"),
    Case("remounted", remounted=True),
    Case("2 % at the tip", 2, "tip"),
    Case("2 % growing to the tip", 2, "growing"),
    Case("2 % spread evenly", 2, "even"),
)


@dataclass
class Experiment:
    """One turbine. It learns from its summer, and its first blade is judged."""

    settings: VibrationSettings
    turning: bool
    scatter_share: float
    seed: int
    training_recordings: int = 165
    """As many as in the paper."""
    blades: int = 1
    """Those after the first are its reference."""
    shared_scatter_share: float = 0.0

    def __post_init__(self) -> None:
        self._random = np.random.default_rng(self.seed)
        if self.turning and "window_seconds" not in self.settings.model_fields_set:
            self.settings = self.settings.model_copy(update={"window_seconds": _TURNING_WINDOW_S})
        features, conditions = self._record(Case("training"), self.training_recordings, _SUMMER_C)
        temperatures_c = conditions["temperature_c"].tolist()
        self.models: list[BladeModel] = [
            fit_blade(own, self.settings, temperatures_c, conditions=conditions) for own in features
        ]
        self._group_recordings = -(-self.settings.group_windows // len(features[0][0]))

    def judge(self, case: Case, groups: int) -> pd.DataFrame:
        """The verdicts on groups that share no recording."""
        size = self._group_recordings
        features, conditions = self._record(case, groups * size, _WINTER_C, size)
        others = []
        for model, own in zip(self.models[1:], features[1:], strict=True):
            others += model._as_reference(own, conditions)
        health = judge_recordings(
            self.models[0],
            features[0],
            conditions["temperature_c"].to_numpy(),
            SiteSettings().reference.min_temperature_c,
            conditions=conditions,
            others=others,
        )
        return health[size - 1 :: size]

    def _record(
        self, case: Case, count: int, air_c: tuple[float, float], group: int = 1
    ) -> tuple[list[list[Features]], pd.DataFrame]:
        """Blades by recordings, and their conditions. Each group is remounted in its own way."""
        features: list[list[Features]] = [[] for _ in range(self.blades)]
        details = []
        mountings = self._random.integers(1, 2**31, count) * case.remounted
        for number in range(count):
            temperature_c = self._random.uniform(*air_c)
            recordings = self._simulate(case, temperature_c, int(mountings[number // group]))
            details.append(recordings[0].details)
            rpm = details[-1].get("rotor_speed_rpm", np.nan)
            for own, recording in zip(features, recordings, strict=True):
                own.append(extract(recording, self.settings, rpm))
        times = pd.date_range("2024", periods=count, freq="h")
        return features, pd.DataFrame(details).assign(start_utc=times)

    def _simulate(self, case: Case, temperature_c: float, mounting: int) -> list[Recording]:
        seed = int(self._random.integers(2**31))
        if not self.turning:
            rig = replace(
                _PARKED, scatter_share=self.scatter_share, mounting=mounting, placing=case.placing
            )
            added_kg = case.added_pct / 100 * blade.MASS_KG
            return [blade.simulate_recording(rig, added_kg, temperature_c, seed)]
        rotor = Rotor(
            turbine=self.seed,
            scatter_share=self.scatter_share,
            shared_scatter_share=self.shared_scatter_share,
            mounting=mounting,
            placing=case.placing,
        )
        operation = Operation(
            temperature_c,
            self._random.uniform(*_ROTOR_SPEED_RPM),
            max(0, self._random.uniform(*_PITCH_DEG)),
        )
        added_kg = case.added_pct / 100 * MASS_KG
        on_blades = (added_kg, *[added_kg * case.all_blades] * (self.blades - 1))
        return simulate_rotor(rotor, operation, on_blades, seed)


def count_verdicts(
    make: Callable[[int], Experiment], seeds: Sequence[int], cases: Sequence[Case], groups: int
) -> list[dict[str, Any]]:
    """For each case, over one turbine a seed: the groups by verdict, and the mass estimated."""
    verdicts: dict[Case, list[pd.DataFrame]] = {case: [] for case in cases}
    for done, seed in enumerate(seeds, start=1):
        experiment = make(seed)
        for case in cases:
            verdicts[case].append(experiment.judge(case, groups))
        progress.advance("Simulating turbines", done, len(seeds))
    rows = []
    for case, parts in verdicts.items():
        health = pd.concat(parts)
        estimates_pct = health["added_mass_pct"].dropna()
        rows.append(
            {
                "path": case.name,
                "groups": len(health),
                "ice": int((health["verdict"] == "ice").sum()),
                "changed": int(health["verdict"].isin(["structural", "sensor"]).sum()),
                "added_mass_pct": round(estimates_pct.median(), 2) if len(estimates_pct) else None,
            }
        )
    return rows
