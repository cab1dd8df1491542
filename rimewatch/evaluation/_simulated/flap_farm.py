"""Simulated turbines for the flap evaluation: runs to train on, and other turbines to judge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rimewatch.flaps._features.features import manual_features
from rimewatch.flaps._models.model import Loads
from rimewatch.flaps._models.rocket import series_of
from rimewatch.flaps._models.turbine import BASELINE_RECORDINGS
from rimewatch.flaps.states import HEALTHY, PRE_STARTUP, STATES, WIND_RANGES, flap_positions
from rimewatch.simulation.inflow import draw_weather
from rimewatch.simulation.rotor import simulate_runs

_TRAINING_RUNS_PER_TURBINE = 10
_TEST_RUNS_PER_TURBINE = 2
#: A check routine's commands: all flaps off, then each on alone.
_ROUTINE_COMMANDS = np.vstack([np.zeros(3), np.eye(3)])


class _Plan(NamedTuple):
    """One run, before it is simulated. Runs with the same ``spell`` share their mean weather."""

    turbine: int
    spell: int
    part: str
    state: str
    blade: str
    positions: np.ndarray
    commands: np.ndarray


@dataclass
class Farm:
    """One wind range. A run's details hold its ``turbine``, ``part``, ``state`` and ``blade``."""

    wind_range: str
    seed: int
    sensor_error: float
    pitch_error_deg: float
    with_series: bool = False

    def __post_init__(self) -> None:
        self._random = np.random.default_rng([self.seed, list(WIND_RANGES).index(self.wind_range)])
        self._turbines = 0

    def training_runs(self, per_state: int, blades: tuple[int, ...]) -> list[Loads]:
        plans: list[_Plan] = []
        for turbine in self._new_turbines(per_state // _TRAINING_RUNS_PER_TURBINE):
            self._add_states(plans, turbine, _TRAINING_RUNS_PER_TURBINE, blades)
        return self._simulate(plans)

    def test_turbines(self, per_state: int, blades: tuple[int, ...]) -> list[list[Loads]]:
        """Each turbine's first recordings, its runs of every state, and its check routines."""
        plans: list[_Plan] = []
        turbines = self._new_turbines(per_state // _TEST_RUNS_PER_TURBINE)
        for turbine in turbines:
            for number in range(BASELINE_RECORDINGS):
                plans.append(_run(turbine, len(plans), "first", HEALTHY[number % 2], 3, 0))
            self._add_states(plans, turbine, _TEST_RUNS_PER_TURBINE, blades)
            if 1 in blades:
                for state in STATES:
                    plans += _routine(turbine, len(plans), state)
        runs = self._simulate(plans)
        return [[run for run in runs if run.details["turbine"] == turbine] for turbine in turbines]

    def _new_turbines(self, count: int) -> range:
        """No number is given out twice, so no turbine is both trained on and tested."""
        self._turbines += count
        return range(self._turbines - count, self._turbines)

    def _add_states(
        self, plans: list[_Plan], turbine: int, per_state: int, blades: tuple[int, ...]
    ) -> None:
        for state in list(STATES) * per_state:
            # A healthy rotor is the same whether faults would strike one blade or three.
            for faulty in (3,) if state in HEALTHY else blades:
                struck = int(self._random.integers(3))
                plans.append(_run(turbine, len(plans), "run", state, faulty, struck))

    def _simulate(self, plans: list[_Plan]) -> list[Loads]:
        weather = draw_weather(len(plans), *WIND_RANGES[self.wind_range], self._random)
        recordings = simulate_runs(
            weather.iloc[[plan.spell for plan in plans]],
            int(self._random.integers(2**31)),
            np.array([plan.positions for plan in plans]),
            np.array([plan.commands for plan in plans]),
            idling=self.wind_range == PRE_STARTUP,
            sensor_error=self.sensor_error,
            sensor_seed=self.seed,
            turbines=np.array([plan.turbine for plan in plans]),
            pitch_error_deg=self.pitch_error_deg,
        )
        return [
            Loads(
                manual_features(recording),
                {name: getattr(plan, name) for name in ("turbine", "part", "state", "blade")},
                series_of(recording) if self.with_series else None,
            )
            for plan, recording in zip(plans, recordings, strict=True)
        ]


def _run(turbine: int, spell: int, part: str, state: str, faulty: int, struck: int) -> _Plan:
    blade = "all" if faulty == 3 else str(struck + 1)
    positions = np.roll(flap_positions(state, faulty), struck)
    command, _ = STATES[state]
    return _Plan(turbine, spell, part, state, blade, positions, np.full(3, command))


def _routine(turbine: int, spell: int, state: str) -> list[_Plan]:
    """With the fault on all three flaps."""
    resting = float(state == "off_fault")
    moved = 1.0 if state in HEALTHY else STATES[state][1]
    return [
        _Plan(turbine, spell, "routine", state, "all", np.where(commands, moved, resting), commands)
        for commands in _ROUTINE_COMMANDS
    ]
