"""Follow one turbine through its recordings: learn its baseline, and read its check routines."""

from typing import NamedTuple

import numpy as np

from rimewatch.flaps._features.baseline import Sound, excess_knm, speed_squared
from rimewatch.flaps._features.features import columns
from rimewatch.flaps._features.lead import LeadReader, leads_of
from rimewatch.flaps._models.model import FlapModel, Loads, less_baseline
from rimewatch.flaps._models.routine import BY_TRAVEL, Routine
from rimewatch.flaps.states import STUCK

#: Two hours of ten-minute recordings. Twenty were hardly better in simulation.
BASELINE_RECORDINGS = 12
#: The reason beside a recording that the baseline holds. The flows find it again by these words.
IN_BASELINE = "it is part of this turbine's baseline"

# Leads and travels are in whole flaps.

#: A lead over the first few recordings that is no matter of gusts or operating point.
_PLAIN_FAULT_LEAD = 0.6
#: A lead that gusts explain, once there is a baseline to go by.
_GUST_LEAD = 0.2
#: Half of the smallest fault. A baseline that is off by more would call a sound flap faulty.
_STALE_LEAD = 0.125
#: Halfway between a sound flap and one that moves three quarters of the way.
_FULL_TRAVEL = 0.875

#: One verdict of the routine raises an alarm, so a shortfall must be this many times its chance.
_FAULT_DEVIATIONS = 3
#: As that, for keeping a recording out of the baseline.
_OUTLIER_DEVIATIONS = 4
#: Of rotor speed squared. A few recordings cannot tell a gauge's zero from a pitch error, so they
#: say little about a much slower or faster rotor.
_ALIKE_RATIO = 2


class Step(NamedTuple):
    """The check routine's verdict on one flap."""

    state: str
    travel: float
    reason: str | None = None


class Turbine:
    """In one wind range. It is given the recordings in order of time, so none sees a later one."""

    def __init__(self, model: FlapModel) -> None:
        self.model = model
        self.baseline: list[Sound] = []
        self._checked = False
        self._passed_steps: dict[int, Loads] = {}

    @property
    def ready(self) -> bool:
        return self._checked or len(self.baseline) >= BASELINE_RECORDINGS

    def corrected(self, loads: Loads) -> Loads:
        return less_baseline(loads, self.baseline) if self.model.against_baseline else loads

    def unlike_training(self, loads: Loads) -> str | None:
        """Whatever its blades differ by, which a baseline may yet explain."""
        own = less_baseline(loads, [_sound(loads)]) if self.model.against_baseline else loads
        return self.model.unlike_training(own)

    def learn(self, loads: Loads) -> bool:
        """Offer a recording with all flaps commanded alike. Whether the baseline took it."""
        if not self.model.against_baseline or len(self.baseline) >= BASELINE_RECORDINGS:
            return False
        if self.unlike_training(loads):
            return False
        if self.model.reader and self._stands_out(self.model.reader, loads):
            return False
        self.baseline.append(_sound(loads))
        return True

    def _stands_out(self, reader: LeadReader, loads: Loads) -> bool:
        """Whether a flap has plainly failed since the baseline's first recordings."""
        pressure = speed_squared(loads.features[0])
        alike = [
            sound
            for sound in self.baseline
            if 1 / _ALIKE_RATIO < speed_squared(sound.features[0]) / pressure < _ALIKE_RATIO
        ]
        if not alike:
            return False
        leads = reader.predict(self.corrected(loads).features)
        of_baseline = min(reader.deviation(sound.features) for sound in alike)
        by_chance = _OUTLIER_DEVIATIONS * np.hypot(reader.deviation(loads.features), of_baseline)
        least = _GUST_LEAD if self._checked else _PLAIN_FAULT_LEAD
        return bool(np.abs(leads).max() > max(least, by_chance))

    def begin_routine(self) -> None:
        """Any recording with all flaps off may be the first of a check routine."""
        self._passed_steps = {}

    def check(self, routine: Routine, rest: Loads, moved: Loads, blade: int) -> Step:
        """From a recording with all flaps off, and one with this blade's on."""
        reader = self.model.reader
        if reader is None:
            states, travels = routine.predict(rest.features[[blade]], moved.features[[blade]])
            return Step(states[0], travels[0])
        step = self._step(routine, reader, rest, moved, blade)
        self._passed_steps.pop(blade, None)
        if step.state == "on":
            self._passed_steps[blade] = moved
        if len(self._passed_steps) == 3:
            self._renew(reader, rest)
        return step

    def _step(
        self, routine: Routine, reader: LeadReader, rest: Loads, moved: Loads, blade: int
    ) -> Step:
        rest_leads = reader.predict(self.corrected(rest).features)
        # At rest a blade leads by a whole or half flap, or not. Anything else is a stale baseline.
        rounded = np.rint(2 * rest_leads) / 2
        fits = self.ready and np.abs(rest_leads - rounded).max() < _GUST_LEAD
        baseline = self.baseline if fits else [_sound(rest)]
        rest_lead = reader.predict(less_baseline(rest, baseline).features)[blade]
        moved_lead = reader.predict(less_baseline(moved, baseline).features)[blade]
        travel = moved_lead - rest_lead
        deviation = np.hypot(reader.deviation(moved.features), reader.deviation(rest.features))
        # Rounding takes the gusts at rest out, but trusts the baseline. It only gives a second
        # opinion on a shortfall, or a baseline that is a little stale could never be renewed.
        if travel < _FULL_TRAVEL and fits:
            travel = moved_lead - rounded[blade]
            deviation = reader.deviation(moved.features)
        if 1 - _FAULT_DEVIATIONS * deviation < travel < _FULL_TRAVEL:
            return Step("unknown", travel, "gusts may explain the shortfall; repeat the routine")
        state = BY_TRAVEL[int(np.clip(np.rint(4 * travel), 0, 4))]
        if state == STUCK and self.ready:
            state = self._stuck_side(routine, rest, moved, rounded[blade])
        return Step(state, travel)

    def _stuck_side(self, routine: Routine, rest: Loads, moved: Loads, lead: float) -> str:
        """At rest, a flap that is stuck out leads the others, unless they are stuck out too."""
        if lead:
            return "off_fault" if lead > 0 else "on_fault"
        # The flap did not move, so both recordings show the rotor in the same state.
        out = routine._all_out(np.array([rest.features[0], moved.features[0]])).mean()
        if np.isnan(out):
            return STUCK
        # A pitch error that the three blades share looks like flaps that are a little out.
        sound = np.array([one.features[0] for one in self.baseline])
        commanded = np.array([columns(one.features, "command").mean() for one in self.baseline])
        known = np.isfinite(columns(sound, "air_density_kg_m3")[:, 0])
        bias = np.median(routine._all_out(sound[known]) - commanded[known]) if known.any() else 0
        return "off_fault" if out - bias > 0.5 else "on_fault"

    def _renew(self, reader: LeadReader, rest: Loads) -> None:
        """All three flaps moved fully, so what the blades differ by now is the turbine's own."""
        recordings = [rest, *self._passed_steps.values()]
        self._passed_steps = {}
        commanded = [leads_of(loads.commands) for loads in recordings]
        shown = [reader.predict(self.corrected(loads).features) for loads in recordings]
        stale = np.abs(np.mean(shown, axis=0) - np.mean(commanded, axis=0)).max() > _STALE_LEAD
        if self.ready and not stale:
            return
        self._checked = True
        self.baseline = []
        for loads, leads in zip(recordings, commanded, strict=True):
            flaps_knm = leads[:, None] * reader.effect_knm(loads.features)
            self.baseline.append(Sound(loads.features, excess_knm(loads.features) - flaps_knm))


def _sound(loads: Loads) -> Sound:
    return Sound(loads.features, excess_knm(loads.features))
