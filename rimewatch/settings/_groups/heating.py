"""Settings of the assessment of blade heating."""

from datetime import date

from pydantic import Field

from rimewatch.settings.base import Settings


class HeatingSettings(Settings):
    """What the blade heating is held to, and the system that an unheated turbine might get."""

    warranted_pct: float | None = Field(None, gt=0, le=100)
    """The share of the potential energy that the heating must maintain in icing conditions."""
    min_hours: float = Field(48, gt=0)
    """With fewer hours of icing conditions in usable wind, the warranty is not judged."""
    heater_kw: float | None = Field(None, ge=0, le=2000)
    """What one turbine's heater draws while it runs, where that is not measured."""
    power_is_net: bool = False
    """Whether the turbine's power is metered after the heater has taken its part."""
    fitted: dict[str, date] = Field(default_factory=dict)
    """The day from which a turbine has had heating, as in T01 = 2024-10-01. Unset: from the icing
    episode in which it first ran."""
    unheated: tuple[str, ...] = ()
    """Turbines with no blade heating, whatever their status or log says."""
    efficiency_pct: float | None = Field(None, gt=0, le=100)
    """The share of the loss to ice that a system on offer would prevent."""
    cost_per_turbine: float | None = Field(None, ge=0)
    """The price of that system, installed."""
    upkeep_per_year: float = Field(0, ge=0)
    """What its service costs, for one turbine."""
