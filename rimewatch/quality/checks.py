"""What a batch of SCADA rows must satisfy. Every check bounds one column of the batch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rimewatch.fields import REQUIRED, measured_in
from rimewatch.operating_state._rating.power_scale import TURBINE_KW

#: A value is frozen once it has not changed for this long. Power only freezes with the wind,
#: because a curtailed turbine holds one value for hours.
FROZEN_HOURS = {"wind_speed_ms": 2.0, "temperature_c": 24.0, "power_kw": 2.0}
#: A thermometer that gives whole degrees can truly rest on one for days of fog.
COARSE_THERMOMETER_FACTOR = 3
POWER_PER_RATED = (-0.25, 1.25)
#: Fewer failures than this never condemn a file: a small one may hold only one bad reading.
MIN_FAILURES_TO_REFUSE = 20
#: Local time that is read as UTC lies up to 14 h ahead, and must not be lost for that.
_MOST_HOURS_AHEAD = 15
ESSENTIAL = (*REQUIRED, "temperature_c")


@dataclass(frozen=True)
class Check:
    """Values of ``column`` outside ``low`` to ``high`` fail; missing values pass.

    A failure quarantines the value of ``field``, or the whole row where ``field`` is None. The
    file is refused when more than ``refuse_share`` of its values fail.
    """

    name: str
    column: str
    low: float
    high: float
    field: str | None
    reason: str
    refuse_share: float = 1.0
    remedy: str = ""
    least_to_refuse: int = MIN_FAILURES_TO_REFUSE


CURVE_CHECK = Check(
    "power_fits_curve",
    "power_in_mw",
    0,
    0,
    "power_kw",
    "power_kw follows the turbine's curve at a thousandth of its size",
    0.5,
    "It is probably in MW. Send it in kW, or write MW into its header.",
    least_to_refuse=1,
)


def checks_for(columns: Iterable[str]) -> list[Check]:
    """The checks on a batch with these columns, the gravest first."""
    fields = measured_in(columns)
    names = {field.name for field in fields}
    checks = [_required(name) for name in ESSENTIAL]
    checks.append(
        Check(
            "stamps_agree",
            "contradicted",
            0,
            0,
            None,
            "a later row gives other values for the same turbine and time",
            0.2,
            "If the file holds several turbines, name their column with "
            "--column turbine_id=HEADER.",
        )
    )
    checks.append(Check("stamps_unique", "repeated", 0, 0, None, "duplicate of a later row"))
    checks.append(
        Check(
            "stamps_not_in_future",
            "hours_ahead",
            0,
            _MOST_HOURS_AHEAD,
            None,
            "the stamp lies in the future",
            0.5,
            "Check the clock that made the file, and --date-order.",
        )
    )
    for field in fields:
        if field.low is not None and field.high is not None:
            checks.append(
                Check(
                    f"{field.name}_in_range",
                    field.name,
                    field.low,
                    field.high,
                    field.name,
                    f"{field.name} is outside its physical range of {field.low:g} to "
                    f"{field.high:g} {field.unit}".strip(),
                    0.5 if field.name in ESSENTIAL else 1.0,
                    f"Give its unit with --unit {field.name}=UNIT, or choose the column with "
                    f"--column {field.name}=HEADER.",
                )
            )
    if "power_kw" in names:
        checks.append(
            Check(
                "power_plausible",
                "power_per_ceiling",
                TURBINE_KW[0] / TURBINE_KW[1],
                1,
                "power_kw",
                "power_kw is outside the physical range of a turbine, or of this farm",
                0.1,
                "Give its unit, as in --unit power_kw=W. If it is a large farm's total, give the "
                "farm's --rated-kw (rated_kw in site.toml).",
            )
        )
        low, high = POWER_PER_RATED
        checks.append(
            Check(
                "power_within_rated",
                "power_per_rated",
                low,
                high,
                "power_kw",
                f"power_kw is outside {low:.0%} to {high:.0%} of rated power",
                0.1,
                "Check the unit of power (--unit power_kw=UNIT), and --rated-kw (rated_kw in "
                "site.toml).",
            )
        )
        checks.append(CURVE_CHECK)
    for name, limit_h in FROZEN_HOURS.items():
        if name in names:
            reason = f"frozen sensor: {name} has not changed for over {limit_h:g} h"
            checks.append(Check(f"{name}_not_frozen", f"{name}_still_h", 0, limit_h, name, reason))
    return checks


def _required(name: str) -> Check:
    remedy = f"Name its header with --column {name}=HEADER ([input.columns] in site.toml)"
    if name == "temperature_c":
        remedy += (
            ", or give a weather file that has one with --weather FILE (inbox/weather in a site)"
        )
    else:
        remedy += ". If another file has it, both must name the same turbine: see --turbine-pattern"
    words = name.rsplit("_", 1)[0].replace("_", " ")
    reason = f"no {words} column ({name}), and no other file supplies one for that time"
    return Check(f"{name}_present", f"lacks_{name}", 0, 0, None, reason, 0.0, remedy + ".")


def find_failures(batch: pd.DataFrame, checks: list[Check]) -> dict[str, np.ndarray]:
    """The positions that fail each check, found without Great Expectations."""
    return {
        check.name: np.flatnonzero(
            (batch[check.column] < check.low) | (batch[check.column] > check.high)
        )
        for check in checks
    }
