"""Settings of the IEA Task 19 method. The defaults are the usual values of that tool's INI."""

from typing import Self

from pydantic import Field, model_validator

from rimewatch.settings.base import Settings


class T19Settings(Settings):
    """The IEA Task 19 method."""

    min_wind_ms: float = Field(0, ge=0)
    """Centre of the first wind-speed bin."""
    max_wind_ms: float = Field(30, gt=0, le=100)
    """Bin centres stay below this."""
    bin_width_ms: float = Field(0.5, ge=0.05)
    """Width of a wind-speed bin."""
    sector_width_deg: float = Field(360, ge=1, le=360)
    """Width of a direction sector."""
    min_bin_rows: int = Field(36, ge=1)
    """Bins with fewer rows are interpolated from their neighbours."""
    distance_filter: bool = True
    """Replace a sector that lies far from the others by their mean."""
    low_percentile: float = Field(10, ge=0, le=100)
    """Power at or under this percentile of its bin is class a."""
    high_percentile: float = Field(90, ge=0, le=100)
    """Power at or over this percentile of its bin is class c."""
    reference_temperature_c: float = 3
    """Rows at least this warm make the reference."""
    icing_temperature_c: float = 1
    """Only rows at most this warm can be flagged."""
    running_share: float = Field(0.01, ge=0, le=1)
    """A turbine runs from this share of rated power."""
    stopped_share: float = Field(0.005, ge=0, le=1)
    """A turbine stands at or under this share of rated power."""
    icing_minutes: float = Field(30, gt=0)
    """Shortest event of class a or c."""
    stop_minutes: float = Field(60, gt=0)
    """Shortest event of class b."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for lower, upper in (("min_wind_ms", "max_wind_ms"), ("low_percentile", "high_percentile")):
            if getattr(self, lower) >= getattr(self, upper):
                raise ValueError(f"{lower} must be below {upper}")
        return self
