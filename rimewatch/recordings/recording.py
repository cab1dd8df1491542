"""One recording, and what is known about it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


@dataclass
class Recording:
    """``samples`` is channels by time, with NaN where a sample is missing."""

    source: str
    channels: list[str]
    samples: np.ndarray
    rate_hz: float = np.nan
    start_utc: pd.Timestamp | None = None
    """With no zone until the recording is described, if the file gives none."""
    details: dict[str, Any] = field(default_factory=dict)
    """From its header, its name and its sidecar: turbine, blade, healthy, label and so on."""
    stated_rate_hz: float = np.nan
    """The rate that the settings, name or sidecar give, where the file shows one too."""
    missing_share: float = 0.0
    """Of the samples that its time column skips."""

    @property
    def seconds(self) -> float:
        return float(self.samples.shape[1] / self.rate_hz)
