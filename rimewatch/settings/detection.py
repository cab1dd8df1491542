"""Settings of the reference bins and the detectors."""

from typing import Annotated

from pydantic import AfterValidator, Field

from rimewatch.settings._groups.attribution import AttributionSettings
from rimewatch.settings._groups.corrections import CorrectionSettings
from rimewatch.settings._groups.path import PathSettings
from rimewatch.settings.base import Settings
from rimewatch.settings.karlsson import KarlssonSettings
from rimewatch.settings.methods import DEFAULT_METHOD, known_method
from rimewatch.settings.t19 import T19Settings

Method = Annotated[str, AfterValidator(known_method)]


class ReferenceSettings(Settings):
    """The warm-weather reference bins."""

    min_temperature_c: float = 3
    """Only rows warmer than this make the reference."""
    bin_width_ms: float = Field(0.5, ge=0.1, le=2)
    """Width of a wind-speed bin."""
    sectors: int = Field(1, ge=1, le=36)
    """Direction sectors. A sector's thin bins fall back on those of all directions."""
    max_samples: int = Field(3_000, ge=10)
    """A bin keeps its newest samples, up to this many."""
    min_samples: int = Field(20, ge=3)
    """A bin with fewer samples is not used."""
    min_hours: float = Field(100, gt=0)
    """With less warm operation than this, and no seed, the loss is unknown."""
    window_days: int = Field(400, ge=7)
    """History that the reference and the detectors learn from: every season, and no old rotor."""
    drift_pct: float = Field(8, gt=0)
    """A notice is raised when the last 30 days' warm production lies this far from the curve."""
    outlier_spreads: float = Field(4, ge=1)
    """Samples further than this from their bin's median are left out of the reference."""
    corrections: CorrectionSettings = Field(default_factory=CorrectionSettings)


class DetectionSettings(Settings):
    """Which detectors run, and what they share."""

    method: Method = DEFAULT_METHOD
    """The method behind the alarms and the report tables."""
    compare: tuple[Method, ...] = ("t19",)
    """Further methods, reported in the `method_` tables."""
    max_temperature_c: float = 1
    """Icing begins at or under this temperature. For the default method it is a soft limit, and
    moves with the thermometer's offset."""
    hold_temperature_c: float = 6
    """The default method holds an event, until the turbine recovers, in air up to this warm."""
    false_events_per_year: float = Field(1, gt=0, le=1000)
    """The default method's limits allow this many events per year of warm weather."""
    max_gap_hours: float = Field(12, gt=0, le=24)
    """A longer gap in the data ends an event and resets the detectors."""
    heating_alarm_hours: float = Field(3, gt=0, le=48)
    """A rotor that is still iced after this much heating raises an alarm. Set it above the length
    of a de-icing cycle."""
    retrain_days: float = Field(7, gt=0)
    """The nightly flow retrains a detector once it has this much newer data."""
    path: PathSettings = Field(default_factory=PathSettings)
    attribution: AttributionSettings = Field(default_factory=AttributionSettings)
    t19: T19Settings = Field(default_factory=T19Settings)
    karlsson: KarlssonSettings = Field(default_factory=KarlssonSettings)

    @property
    def methods(self) -> tuple[str, ...]:
        """The chosen method, then the others."""
        return tuple(dict.fromkeys((self.method, *self.compare)))
