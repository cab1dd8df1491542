"""Typed settings with units and bounds."""

from rimewatch.settings.base import fingerprint
from rimewatch.settings.detection import DetectionSettings, ReferenceSettings
from rimewatch.settings.reading import InputSettings
from rimewatch.settings.site import SiteSettings, StatusSettings, TurbineSettings, parse_settings

__all__ = [
    "DetectionSettings",
    "InputSettings",
    "ReferenceSettings",
    "SiteSettings",
    "StatusSettings",
    "TurbineSettings",
    "fingerprint",
    "parse_settings",
]
