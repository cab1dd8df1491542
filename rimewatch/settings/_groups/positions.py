"""Turbines' positions as points, between which a straight line is the distance in metres."""

import numpy as np

from rimewatch.settings.site import SiteSettings

_EARTH_RADIUS_M = 6_371_000


def on_the_globe(degrees: np.ndarray) -> np.ndarray:
    """Rows of latitude and longitude as points in space. Over a farm, a chord is its arc."""
    latitude, longitude = np.radians(degrees).T
    ring = np.cos(latitude)
    axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return _EARTH_RADIUS_M * np.column_stack(axes)


def points_of(site: SiteSettings) -> dict[str, np.ndarray]:
    """For each turbine that has a position."""
    placed = {name: own for name, own in site.turbines.items() if own._position}
    points = np.array([own._position for own in placed.values()])
    if any(own.latitude is not None for own in placed.values()):
        points = on_the_globe(points)
    return dict(zip(placed, points, strict=True))
