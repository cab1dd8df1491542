"""Settings of high-rate recordings."""

import re
from typing import Literal

from pydantic import Field, field_validator

from rimewatch.settings.base import Settings

Family = Literal["paper", "frequencies", "bands", "rotor"]


class RecordingSettings(Settings):
    """How recordings are read."""

    rate_hz: float | None = Field(None, gt=0, le=1e7)
    """The sample rate. A file that shows another one fails a check."""
    channels: tuple[str, ...] = ()
    """The channels to use, which every recording must have. Empty: all."""
    name_pattern: str | None = None
    """A regular expression for a file's name, with any of the groups turbine, blade, time and
    rate_hz."""

    @field_validator("name_pattern")
    @classmethod
    def _known_groups(cls, pattern: str | None) -> str | None:
        try:
            groups = set(re.compile(pattern or "").groupindex)
        except re.error as error:
            raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
        if unknown := groups - {"turbine", "blade", "time", "rate_hz"}:
            raise ValueError(f"the group {unknown.pop()!r} is not turbine, blade, time or rate_hz")
        return pattern


class VibrationSettings(RecordingSettings):
    """Ice mass from blade accelerometers."""

    windows: Literal["auto", "impacts", "fixed"] = "auto"
    """Cut after each impact, or one after another. auto: at impacts if a recording has three or
    more."""
    window_seconds: float = Field(2, gt=0, le=3600)
    """Length of a window. A shorter recording is one window."""
    features: tuple[Family, ...] = Field(("paper", "frequencies", "bands", "rotor"), min_length=1)
    """paper (Katz dimension, permutation entropy, kurtosis), frequencies, bands, rotor."""
    group_windows: int = Field(27, ge=1)
    """The median score of this many windows decides."""
    threshold: Literal["held_out", "paper"] = "held_out"
    """From recordings held out of training, or as in the paper the largest median in training."""
    trees: int = Field(434, ge=10, le=5000)
    """Trees of each isolation forest."""
    subsample: int = Field(41, ge=4, le=1024)
    """Windows that each tree is grown on."""
    extension_level: int = Field(3, ge=0)
    """A split mixes this many features and one more."""
    tuning_trials: int = Field(0, ge=0, le=1000)
    """Above 0, Optuna chooses the last three. Needs the extra `tuning`."""


class LoadSettings(RecordingSettings):
    """Flap faults from blade loads."""

    level: Literal["primary", "degraded", "detailed"] = "detailed"
    """Four states, those and one for all partial faults, or all seven."""
    approach: Literal["manual", "minirocket"] = "manual"
    """The features. minirocket needs the extra `flaps`."""
    rocket_classifier: Literal["ridge", "forest"] = "ridge"
    """What classifies MiniRocket's features."""
    catch22: bool = False
    """Add these to the manual features. Needs the extra `flaps`."""
    columns: dict[str, str] = Field(default_factory=dict)
    """A file's name for each channel, where it is not FAST's or ours."""
