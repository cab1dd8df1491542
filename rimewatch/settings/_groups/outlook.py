"""Settings of the icing outlook."""

from pydantic import Field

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
    window_days: int = Field(730, ge=7)
    """History that the outlook learns from."""
    published_days: int = Field(400, ge=1)
    """reports.duckdb has the issues of this many days; the warehouse has all."""
