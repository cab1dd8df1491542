"""The tuned thresholds of the default method."""

from pydantic import Field

from rimewatch.settings.base import Settings


class PathSettings(Settings):
    """How the default method weighs each row. docs/method.md has the equations."""

    short_spreads: float = Field(1.1, gt=0)
    """A row speaks for a shortfall once it is this many spreads under the reference."""
    short_share: float = Field(0.05, ge=0, lt=1)
    """It must also lack this share of its expected power, because the plateau has no spread."""
    clip_for_spreads: float = Field(3, gt=0)
    """No row counts for more than this, so that one wild value makes no event."""
    clip_against_spreads: float = Field(2, gt=0)
    """No row counts against for more than this, so that one gust ends no event."""
    calm_share: float = Field(0.015, ge=0, lt=0.05)
    """A row says nothing while under this share of rated power is expected."""
    windy_share: float = Field(0.08, ge=0.05, le=1)
    """From this share on it has its full weight."""
    cost_spread_hours: tuple[float, float] = (3, 9)
    """Bounds on the evidence that makes an event of a running turbine; warm weather sets it."""
    stop_hours: tuple[float, float] = (1, 4)
    """The same for a stopped turbine, in hours of good wind."""
    forget_hours: float = Field(96, gt=0)
    """Evidence fades within this time while rows say nothing."""
    full_power_hours: float = Field(18, gt=0)
    """And within this time at full power, which a lightly iced rotor reaches too."""
    melt_kelvin_hours: float = Field(12, gt=0)
    """This much air above `hold_temperature_c` melts the ice, whatever the turbine does."""
    after_fault_hours: float = Field(3, ge=0)
    """A stop that a fault code marked is still that fault this long after the code has gone."""
    sensor_spreads: float = Field(0.9, ge=0)
    """What a triggered ice sensor adds to a row. Sensors err, so it is no proof alone."""
    storm_iced_share: float = Field(0.25, ge=0, le=1)
    """A stop that reaches into a storm is one event if this share of it lies outside the storm."""
    heating_confirms: float = Field(0.25, ge=0, le=1)
    """Heating that starts confirms ice from this much evidence on. Anti-icing needs no ice."""
