"""From a turbine's load recordings to verdicts on its flaps, and alarms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rimewatch.alarms._raising.find import alarm_id, alarm_table
from rimewatch.flaps._models.model import FlapModel, Loads, is_fault
from rimewatch.flaps._models.turbine import IN_BASELINE, Turbine
from rimewatch.flaps.states import STATES, WORDS

#: A step of the check routine is compared with the last recording with all flaps off in this time.
ROUTINE_REACH = pd.Timedelta(hours=2)
#: One recording can be misjudged, so an alarm needs this many in a row, or a check routine.
_IN_A_ROW = 2


def judge_turbine(
    model: FlapModel, recordings: Sequence[Loads], starts: Sequence[pd.Timestamp]
) -> pd.DataFrame:
    """Rows by ``place`` among the recordings, which are in order of time, and ``blade``.

    The first recordings, or a check routine that all flaps pass, give the turbine's baseline.
    """
    turbine = Turbine(model)
    corrected = []
    # By row, what takes the place of the classifier's verdict.
    overruled: dict[int, dict[str, object]] = {}
    rest = None
    for place, loads in enumerate(recordings):
        corrected.append(turbine.corrected(loads))
        on = np.flatnonzero(loads.commands > 0.5)
        rows = range(3 * place, 3 * place + 3)
        if len(on) == 0:
            rest = place
            turbine.begin_routine()
        if len(on) in (0, 3):
            overruled |= dict.fromkeys(rows, _while_learning(turbine, loads))
            continue
        unmoved = _unknown("the routine did not move this flap alone") | {"judged_by": "routine"}
        overruled |= dict.fromkeys(rows, unmoved)
        if len(on) == 1:
            before = None
            if rest is not None and starts[place] - starts[rest] <= ROUTINE_REACH:
                before = recordings[rest]
            overruled[rows[on[0]]] = unmoved | _routine_step(turbine, before, loads, on[0])
    found = model.predict(corrected).assign(
        judged_by="recording",
        travel_pct=np.nan,
        place=np.repeat(range(len(recordings)), 3),
        blade=["1", "2", "3"] * len(recordings),
    )
    verdicts = found.to_dict("records")
    faulty = is_fault(found["flap_state"])
    for row, verdict in overruled.items():
        verdicts[row].update(verdict.items())
        # A lead that is small enough to join a baseline still being learnt is no sure fault.
        if faulty[row] and verdict.get("reason") == IN_BASELINE:
            verdicts[row].update(_unknown(IN_BASELINE).items())
    return pd.DataFrame(verdicts, columns=found.columns, dtype=object).astype(found.dtypes)


def _unknown(reason: str | None) -> dict[str, object]:
    return {
        "flap_state": "unknown",
        "state_probability": np.nan,
        "probabilities": None,
        "reason": reason,
    }


def _while_learning(turbine: Turbine, loads: Loads) -> dict[str, object]:
    """A recording that is only assumed to be sound gets no verdict."""
    was_ready = turbine.ready
    if turbine.learn(loads):
        return {"reason": IN_BASELINE} if was_ready else _unknown(IN_BASELINE)
    if turbine.model.against_baseline and not turbine.baseline:
        return _unknown(turbine.unlike_training(loads))
    return {}


def _routine_step(
    turbine: Turbine, rest: Loads | None, moved: Loads, blade: int
) -> dict[str, object]:
    routine = turbine.model.routine
    if routine is None:
        return {"reason": "the labelled runs are too few for the check routine"}
    if rest is None:
        return {"reason": "no recording with all flaps off came before it"}
    if why := turbine.unlike_training(moved) or turbine.unlike_training(rest):
        return {"reason": why}
    step = turbine.check(routine, rest, moved, blade)
    return {"flap_state": step.state, "travel_pct": 100 * step.travel, "reason": step.reason}


def flap_alarms(health: pd.DataFrame, turbine_id: str, blade: str) -> pd.DataFrame:
    """A fault clears only on a test that would have shown it: a flap that is stuck in looks fine
    when off."""
    judged = health[health["flap_state"] != "unknown"]
    alarms: list[list[object]] = []
    open_alarm, streak = None, [0, 0]
    for row, faulty in zip(judged.itertuples(), is_fault(judged["flap_state"]), strict=True):
        command = STATES.get(row.flap_state, (1,))[0]
        end, by_routine = row.end_utc.tz_convert(None).to_datetime64(), row.judged_by == "routine"
        streak[command] = streak[command] + 1 if faulty else 0
        if faulty and not open_alarm and (by_routine or streak[command] >= _IN_A_ROW):
            how = (
                "the check routine shows"
                if by_routine
                else f"probability {row.state_probability:.0%}"
            )
            weather = (
                f" It was icing weather, {row.temperature_c:.1f} °C: ice may have jammed it."
                if pd.notna(row.icing_weather) and row.icing_weather
                else ""
            )
            reason = f"The flap of blade {blade} {WORDS[row.flap_state]} ({how}).{weather}"
            alarms.append(
                [
                    alarm_id(turbine_id, f"flap {blade}", row.end_utc),
                    "flaps",
                    "flap_fault",
                    end,
                    None,
                    "warning",
                    reason,
                ]
            )
            open_alarm = (command, by_routine)
        elif not faulty and open_alarm and (by_routine or open_alarm == (command, False)):
            alarms[-1][4], open_alarm = end, None
    return alarm_table([tuple(alarm) for alarm in alarms])
