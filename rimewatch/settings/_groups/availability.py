"""How a contract counts availability."""

from typing import Literal

from rimewatch.settings.base import Settings

Counting = Literal["available", "unavailable", "excluded"]


class AvailabilitySettings(Settings):
    """How the contract counts time and energy towards availability."""

    ice: Counting = "available"
    """Stops and shortfalls for ice or its heating: available, unavailable or excluded."""
    scheduled_maintenance: Counting = "unavailable"
    """The same, for scheduled maintenance."""
