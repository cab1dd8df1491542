"""A farm's turbines by position, as percentages of a picture with north at the top."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rimewatch.settings import SiteSettings
from rimewatch_web._pages.present import STATES

_METRES_A_DEGREE = 111_200
#: The picture is at least this large, and between these ratios of height to width.
_LEAST_M = 500
_FLATTEST, _TALLEST = 0.3, 0.6
#: Labels are laid out for a phone.
_WIDTH_PX, _LETTER_PX, _LINE_PX = 270, 7, 26


@dataclass
class FarmMap:
    placed: list[dict[str, Any]]
    unplaced: list[dict[str, Any]]
    height_ratio: float = 0
    width_m: float = 0


def farm_map(turbines: dict[str, dict[str, Any]], site: SiteSettings) -> FarmMap:
    """The gravest come first, and are the last to lose their label to a neighbour's."""
    gravest_first = sorted(turbines, key=lambda name: list(STATES).index(turbines[name]["state"]))
    names = [name for name in gravest_first if site.turbine(name)._position]
    unplaced = [own for name, own in turbines.items() if name not in names]
    if not names:
        return FarmMap([], unplaced)
    points_m = _east_and_north_m(site, names)
    points_m -= (points_m.min(axis=0) + points_m.max(axis=0)) / 2
    east_m, north_m = np.ptp(points_m, axis=0)
    width_m = max(east_m, north_m / _TALLEST, _LEAST_M)
    height_m = max(north_m, _FLATTEST * width_m)
    placed: list[dict[str, Any]] = []
    labels: list[tuple[np.ndarray, int]] = []
    for name, point_m in zip(names, points_m, strict=True):
        point_px = point_m * _WIDTH_PX / width_m
        is_labelled = all(
            abs(point_px[0] - other_px[0]) > _LETTER_PX * (len(name) + letters) / 2
            or abs(point_px[1] - other_px[1]) > _LINE_PX
            for other_px, letters in labels
        )
        if is_labelled:
            labels.append((point_px, len(name)))
        place = {"left": 50 + 100 * point_m[0] / width_m, "top": 50 - 100 * point_m[1] / height_m}
        placed.append(turbines[name] | place | {"is_labelled": is_labelled})
    return FarmMap(placed, unplaced, height_m / width_m, width_m)


def _east_and_north_m(site: SiteSettings, names: list[str]) -> np.ndarray:
    points = np.array([site.turbine(name)._position for name in names], float)
    if site.turbine(names[0]).latitude is None:
        return points
    latitude, longitude = points.T
    east_deg = (longitude - longitude[0] + 180) % 360 - 180
    east_m = _METRES_A_DEGREE * east_deg * np.cos(np.radians(latitude.mean()))
    return np.column_stack([east_m, _METRES_A_DEGREE * latitude])
