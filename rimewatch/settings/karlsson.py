"""Settings of Karlsson's five detectors. A step is ten minutes, whatever the data's interval."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rimewatch.fields import measured_field
from rimewatch.settings.base import Settings

Chart = Literal["cusum", "mcusum", "mewma", "pca", "knn"]


class CusumSettings(Settings):
    """High and low cumulative sums of each channel."""

    allowance: float = Field(0.5, gt=0, le=5)
    """k: the deviation, in warm standard deviations, that adds nothing to a sum."""
    combine: Literal["max", "mean", "vote"] = "max"
    """How the channels' sums become one."""
    min_channels: int = Field(2, ge=1)
    """With combine = "vote": channels that must agree; all of them, if there are fewer."""
    decision_interval: float = Field(5, gt=0)
    """h: the limit when limits = "thesis"."""


class McusumSettings(Settings):
    """The cumulative sum of the Mahalanobis distance."""

    allowance: float = Field(0.5, gt=0, le=5)
    """K is the mean warm distance plus this."""
    decision_interval: float = Field(5, gt=0)
    """H: the limit when limits = "thesis"."""


class MewmaSettings(Settings):
    """The multivariate exponentially weighted moving average."""

    smoothing: float = Field(0.1, ge=0.01, le=1)
    """r: the weight of the newest ten minutes."""
    share_of_maximum: float = Field(1.2, gt=0)
    """The limit when limits = "thesis", as a share of the reference's highest value."""


class PcaSettings(Settings):
    """Hotelling's T² and the residual Q of a principal component model."""

    variance_share: float = Field(0.9, gt=0, le=1)
    """Components are kept until they explain this share. One is always left for Q."""
    combine: Literal["or", "and"] = "or"
    """Whether one of T² and Q over its limit is enough, or both must be."""
    lags: int = Field(1, ge=0, le=6)
    """Earlier rows that are added as inputs."""
    buffer_minutes: float = Field(300, ge=0, le=1440)
    """Residuals are summed over this time first; 0 for no buffer."""
    confidence: float = Field(0.99, gt=0.5, lt=1)
    """Level of the limits of T² and Q when limits = "thesis"; else it only balances the two."""


class KnnSettings(Settings):
    """The mean distance to the nearest warm rows."""

    neighbours: int = Field(15, ge=1, le=100)
    """k: how many distances are averaged."""
    smoothing: float = Field(0.15, ge=0.01, le=1)
    """r: the weight of the newest ten minutes."""
    distance: Literal["euclidean", "cityblock", "chebyshev"] = "euclidean"
    """How the distance between two rows is measured."""
    trim_percentile: float = Field(95, ge=50, le=100)
    """Reference rows further from their neighbours than this percentile are dropped."""
    alarm_percentile: float = Field(99, ge=50, le=100)
    """The limit when limits = "thesis", as a percentile of the reference's own distances."""
    max_points: int = Field(1500, ge=250)
    """The reference is thinned evenly to this many rows."""


class KarlssonSettings(Settings):
    """The methods cusum, mcusum, mewma, pca, knn and vote."""

    limits: Literal["calibrated", "thesis"] = "calibrated"
    """Limits from held-out warm data, or the thesis's own, which promise no false-alarm rate."""
    false_alarms_per_year: float = Field(4, gt=0, le=365)
    """Calibrated limits allow this many alarms per year of ice-free operation."""
    min_warm_hours: float = Field(240, ge=48)
    """With less warm production than this, no limit is set and the loss is unknown."""
    channels: tuple[str, ...] = ()
    """Fields to watch, such as "power_kw". Empty: every channel that has a reference."""
    sign_filter: bool = True
    """Drop changes in the direction that ice cannot cause."""
    clip_spreads: float = Field(8, ge=3)
    """Residuals are cut off here, so that one wild value does not make an alarm."""
    ice_sensor_spreads: float = Field(3, ge=0)
    """An ice sensor that shows ice counts as a residual of this size; 0 ignores the sensor."""
    skip_curtailment: bool = True
    """Suspend detection in curtailment that no column marks, where it can be recognised."""
    persistence_minutes: float = Field(30, ge=0, le=720)
    """The score must stay over its limit for this long to raise an alarm."""
    clear_minutes: float = Field(120, ge=0, le=720)
    """An alarm is cleared once its condition has not held for this long."""
    memory_hours: float = Field(48, ge=6, le=96)
    """Older rows have no effect on a sum or an average."""
    release_hours: float = Field(3, gt=0, le=24)
    """A sum is capped so that this much ordinary operation brings it back to its limit."""
    voters: tuple[Chart, ...] = ("cusum", "mcusum", "mewma", "pca", "knn")
    """The detectors of the method vote."""
    min_votes: int = Field(3, ge=1)
    """How many of the voters must agree."""
    cusum: CusumSettings = Field(default_factory=CusumSettings)
    mcusum: McusumSettings = Field(default_factory=McusumSettings)
    mewma: MewmaSettings = Field(default_factory=MewmaSettings)
    pca: PcaSettings = Field(default_factory=PcaSettings)
    knn: KnnSettings = Field(default_factory=KnnSettings)

    @model_validator(mode="after")
    def _can_alarm(self) -> Self:
        if len(set(self.voters)) < len(self.voters):
            raise ValueError("voters names a detector twice; list each once")
        if self.min_votes > len(self.voters):
            raise ValueError(
                f"min_votes is {self.min_votes}, but there are {len(self.voters)} voters; "
                "lower min_votes or add voters"
            )
        for name in self.channels:
            field = measured_field(name)
            if field is None or field.ice_effect is None:
                raise ValueError(
                    f"{name!r} is not a channel; use power_kw, rotor_speed_rpm, "
                    "generator_speed_rpm, pitch_deg or channel_<name>"
                )
        return self
