"""What can be chosen about a simulated farm."""

import math
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real

from rimewatch.errors import InputError

INTERVAL_S = 600
STEP_H = INTERVAL_S / 3600
STEPS_PER_DAY = 86400 // INTERVAL_S
DAYS_PER_YEAR = 365.25

_WHOLE_BOUNDS = {"turbines": (1, 10_000), "days": (1, 36_525), "seed": (0, math.inf)}
_REAL_BOUNDS = {
    "rated_kw": (1, 50_000),
    "elevation_m": (-500, 6000),
    "mean_wind_ms": (1, 20),
    "mean_temperature_c": (-30, 35),
    "icing_severity": (0, 100),
    "faults_per_year": (0, 5000),
    "maintenance_per_year": (0, 365),
    "gaps_per_year": (0, 5000),
}


@dataclass(frozen=True)
class FarmSettings:
    """A cold-climate farm in the northern hemisphere. Rates are per turbine."""

    turbines: int = 6
    start: str = "2023-07-01"
    """First day, from midnight UTC."""
    days: int = 730
    seed: int = 0
    rated_kw: float = 3000
    elevation_m: float = 400
    mean_wind_ms: float = 7.2
    mean_temperature_c: float = 3
    icing_severity: float = 1
    """Scales how fast ice grows; 0 gives no ice and changes nothing else."""
    faults_per_year: float = 15
    maintenance_per_year: float = 3
    gaps_per_year: float = 10

    def __post_init__(self) -> None:
        kinds = ((Integral, "whole number", _WHOLE_BOUNDS), (Real, "number", _REAL_BOUNDS))
        for kind, noun, bounds in kinds:
            for name, (low, high) in bounds.items():
                value = getattr(self, name)
                if not (isinstance(value, kind) and low <= float(value) <= high):
                    raise InputError(f"{name} is {value!r}; give a {noun} from {low} to {high}")
        try:
            date.fromisoformat(self.start)
        except (TypeError, ValueError):
            raise InputError(f"start is {self.start!r}; give a date such as '2023-07-01'") from None

    @property
    def steps(self) -> int:
        return self.days * STEPS_PER_DAY
