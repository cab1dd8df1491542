"""Settings of the icing outlook."""

from datetime import time
from typing import Literal

from pydantic import Field, field_validator

from rimewatch.settings.base import Settings


class OutlookSettings(Settings):
    """Ice and its cost over the next three days, at sites that have forecasts."""

    hub_height_m: float = Field(100, gt=0, le=400)
    """Above the ground, to compare with a forecast cloud base. A turbine's own comes first."""
    every_hours: float = Field(3, ge=1, le=24)
    """With a new forecast or new data, an outlook is issued at most this often."""
    warning_probability: float = Field(0.5, gt=0, le=1)
    """A day is warned of when the mean probability of its hours reaches this."""
    message_hour: int | None = Field(None, ge=0, le=23)
    """From this hour in the site's zone, the channels get the outlook once a day, if it warns of
    ice. Unset: no message."""
    day_ahead_time: time | None = None
    """At this time in the site's zone, such as "10:30", tomorrow's net production is written to
    SITE/day-ahead/. Unset: no file."""
    day_ahead_minutes: Literal[15, 60] = 60
    """The length of its periods."""
    stale_forecast_hours: float = Field(24, gt=0)
    """Net production from an older weather forecast is marked as stale."""
    stale_data_hours: float = Field(6, gt=0)
    """The same for the SCADA data, which gives the turbines' present state."""
    window_days: int = Field(730, ge=7)
    """History that the outlook learns from."""
    published_days: int = Field(400, ge=1)
    """reports.duckdb has the issues of this many days; the warehouse has all."""

    @field_validator("day_ahead_time")
    @classmethod
    def _is_a_local_minute(cls, at: time | None) -> time | None:
        if at is not None and (at.tzinfo or at.second or at.microsecond):
            raise ValueError('give hours and minutes in the site\'s zone, as in "10:30"')
        return at
