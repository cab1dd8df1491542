"""The thresholds with which the default method tells ice from its rival causes."""

from typing import Self

from pydantic import Field, model_validator

from rimewatch.settings.base import Settings


class AttributionSettings(Settings):
    """Which shortfalls count as ice. docs/method.md has the equations and the weights."""

    likely_probability: float = Field(0.5, gt=0, lt=1)
    """From this probability of ice on, a shortfall counts as loss."""
    possible_probability: float = Field(0.15, gt=0, lt=1)
    """From this one on it is a doubtful event, and widens the upper end of the interval."""
    alarm_probability: float = Field(0.25, gt=0, lt=1)
    """From this one on it raises an alarm. A late alarm costs more than a needless look."""
    temperature_softness_c: float = Field(0.6, gt=0, le=5)
    """Over the limit, the odds of icing weather fall by a factor of e with each such step."""
    thermometer_offset_c: float | None = Field(None, ge=-10, le=15)
    """How much too warm the temperature reads. Unset: learnt for each turbine."""
    low_temperature_c: float = Field(-20, le=0)
    """A stop that begins under this temperature may be the turbine's low-temperature cut-out."""
    episodes_per_cold_year: float = Field(30, gt=0)
    """Icing episodes in 8,766 h of frost, as expected before a turbine's own have been seen."""
    shortest_stop_hours: float = Field(1, gt=0)
    """A stop is weighed once it has lasted this long in good wind."""
    clear_hours: float = Field(2, gt=0)
    """An alarm clears once the turbine has produced normally for this long."""

    @model_validator(mode="after")
    def _possible_is_less_than_likely(self) -> Self:
        if self.possible_probability > self.likely_probability:
            raise ValueError("possible_probability must not be above likely_probability")
        return self
