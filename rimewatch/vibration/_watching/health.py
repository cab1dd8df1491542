"""From a blade's scored recordings to verdicts and alarms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rimewatch.alarms._raising.find import alarm_id, alarm_table
from rimewatch.series import runs
from rimewatch.vibration._signature.fall import OtherBlade
from rimewatch.vibration._signature.mass import added_mass_share
from rimewatch.vibration._watching.model import FAMILY_WORDS, BladeModel
from rimewatch.vibration.features import Features, unlike

HEALTH_COLUMNS = ["anomaly_ratio", "frequency_shift_pct", "verdict", "reason"]
_MASS_COLUMNS = ["mass_signature", "added_mass_pct", "added_mass_kg"]


def judge_recordings(
    model: BladeModel,
    recordings: Sequence[Features],
    temperatures_c: np.ndarray,
    cold_c: float,
    *,
    conditions: pd.DataFrame | None = None,
    others: Sequence[OtherBlade] = (),
    blade_mass_kg: float | None = None,
) -> pd.DataFrame:
    """For each recording, in order of time: the verdict of the group that it ends.

    It is ``healthy``, ``ice``, ``structural``, ``sensor``, or ``unknown`` with the reason. Only
    the signature of mass, in air at ``cold_c`` or below, is ``ice``. ``conditions`` has a row for
    each recording, with any of ``start_utc``, ``rotor_speed_rpm`` and ``pitch_deg``.
    """
    verdicts = [_before_scoring(model, features) for features in recordings]
    usable = [place for place, found in enumerate(verdicts) if found["verdict"] == "unknown"]
    if usable:
        chosen = [recordings[place] for place in usable]
        chosen_c = temperatures_c[usable].tolist()
        last_windows = np.cumsum([len(features) for features in chosen]) - 1
        ratios = model.ratios(chosen, chosen_c).iloc[last_windows]
        known = None if conditions is None else conditions.iloc[usable]
        signs = model._mass_signs(chosen, chosen_c, known, others)
        if model._mass.fall is None and len(model.modes_hz):
            # A lone mode cannot show mass, but its shift is still worth knowing.
            signs["shift"] = [np.median(model.shifts(features)) for features in chosen]
        for row, place in enumerate(usable):
            if ratios.iloc[row].notna().any():
                verdicts[place] = _verdict(ratios.iloc[row], signs.iloc[row], chosen_c[row], cold_c)
    health = pd.DataFrame(verdicts, columns=[*HEALTH_COLUMNS, *_MASS_COLUMNS])
    health["added_mass_kg"] = health["added_mass_pct"] / 100 * (blade_mass_kg or np.nan)
    return health.astype({"mass_signature": "string"})


def _before_scoring(model: BladeModel, features: Features) -> dict[str, Any]:
    if mismatch := unlike(features.layout, model.layout):
        return {"verdict": "sensor", "reason": f"it is unlike the model's recordings: {mismatch}"}
    if channel := model.broken_channel(features):
        why = f"channel {channel!r} is far louder or quieter than ever, and the others are not"
        return {"verdict": "sensor", "reason": why}
    return {"verdict": "unknown", "reason": "too few windows for a group as yet"}


def _verdict(
    ratio: pd.Series, signs: pd.Series, temperature_c: float, cold_c: float
) -> dict[str, Any]:
    is_mass = signs["ratio"] > 1
    found = {
        "anomaly_ratio": max(ratio.max(), signs["ratio"]) if is_mass else ratio.max(),
        "frequency_shift_pct": 100 * signs["shift"],
        "mass_signature": "present" if is_mass else "absent",
    }
    if np.isnan(signs["ratio"]):
        found["mass_signature"] = "unmeasured"
    if found["anomaly_ratio"] <= 1:
        return found | {"verdict": "healthy", "reason": "as in training"}

    facts = []
    if signs["fall_ratio"] > 1:
        found["added_mass_pct"] = 100 * added_mass_share(signs["shift"])
        facts.append(
            f"the natural frequencies fell together by {-found['frequency_shift_pct']:.1f} %, as "
            f"with {found['added_mass_pct']:.1f} % more mass spread along the blade"
        )
    if signs["imbalance_ratio"] > 1:
        facts.append(f"the once-per-revolution force is {signs['growth']:.1f} times the usual")
    if not is_mass:
        changed = " and ".join(FAMILY_WORDS[family] for family in ratio.index[ratio > 1])
        facts.append(f"{changed} changed")
        facts.append(_NO_MASS_WORDS[found["mass_signature"]])
    if np.isnan(temperature_c):
        facts.append("the temperature is not known")
    else:
        facts.append(f"the air was at {temperature_c:.1f} °C")
    verdict = "ice" if is_mass and temperature_c <= cold_c else "structural"
    return found | {"verdict": verdict, "reason": "; ".join(facts)}


_NO_MASS_WORDS = {
    "absent": "there is no sign of added mass",
    "unmeasured": "these recordings cannot show whether mass was added",
}


def after_thaws(health: pd.DataFrame, cold_c: float, thaw_hours: float) -> pd.DataFrame:
    """Mass that has outlasted a thaw is no ice, even when the cold returns, until it has gone.

    ``health`` is in order of time, and also has ``start_utc`` and ``temperature_c``.
    """
    lasting = np.zeros(len(health), dtype=bool)
    outlasted = False
    warm_since = None
    for place, row in enumerate(health.fillna({"mass_signature": ""}).itertuples()):
        if row.mass_signature == "absent":
            outlasted = False
            warm_since = None
        elif row.mass_signature in ("present", "lasting"):
            warm_since = (warm_since or row.start_utc) if row.temperature_c > cold_c else None
            if warm_since and row.start_utc - warm_since >= pd.Timedelta(hours=thaw_hours):
                outlasted = True
            lasting[place] = outlasted
    health = health.copy()
    health.loc[lasting, "mass_signature"] = "lasting"
    health.loc[lasting, "verdict"] = "structural"
    health.loc[lasting, "reason"] += "; it has outlasted a thaw, so it is not ice"
    return health


def blade_alarms(health: pd.DataFrame, turbine_id: str, blade: str) -> pd.DataFrame:
    """Ice is a warning until it has melted. Any other change is a notice, and hides no ice."""
    judged = health[~health["verdict"].isin(["sensor", "unknown"])]
    known = health[health["verdict"] != "unknown"]
    iced, changed = _alarm_states(judged)
    alarms = []
    for rows, raised, kind, key in (
        (judged, iced, "ice", "ice"),
        # Under the same key as ice, as released alarms are, so that those keep their ids.
        (judged, changed, "structural", "ice"),
        (known, (known["verdict"] == "sensor").to_numpy(), "sensor", "sensor"),
    ):
        end = rows["end_utc"].to_numpy(dtype="datetime64[us]")
        finding, severity = _FINDINGS[kind]
        for first, last in zip(*runs(raised), strict=True):
            row = rows.iloc[first]
            identity = alarm_id(turbine_id, f"vibration {blade} {key}", row["end_utc"])
            cleared = end[last] if last < len(rows) else None
            reason = f"{finding.format(blade=blade)}: {row['reason']}."
            alarms.append((identity, "vibration", kind, end[first], cleared, severity, reason))
    return alarm_table(alarms)


def _alarm_states(judged: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """At each verdict: whether the ice alarm is up, and whether the notice of a change is."""
    signatures = judged.reindex(columns=["mass_signature"])["mass_signature"]
    iced = np.zeros(len(judged), dtype=bool)
    changed = np.zeros(len(judged), dtype=bool)
    is_iced = False
    is_changed = False
    for place, (verdict, signature) in enumerate(zip(judged["verdict"], signatures, strict=True)):
        if verdict == "healthy":
            is_iced = False
            is_changed = False
        elif pd.isna(signature):
            # A release's verdict, under its rule: an anomaly stays what it began as.
            if not (is_iced or is_changed):
                is_iced = verdict == "ice"
                is_changed = not is_iced
        else:
            melting = is_iced and signature == "present"
            is_iced = verdict == "ice" or melting
            is_changed = is_changed or not is_iced
        iced[place] = is_iced
        changed[place] = is_changed
    return iced, changed


_FINDINGS = {
    "ice": ("Blade {blade} probably carries ice", "warning"),
    "structural": (
        "Blade {blade} vibrates differently, and not for ice. Check it and its sensors, or accept "
        "a new baseline",
        "notice",
    ),
    "sensor": ("Blade {blade} is not being watched, because of its sensors", "notice"),
}
