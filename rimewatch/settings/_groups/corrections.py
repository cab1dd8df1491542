"""The thresholds of what corrects the reference bins."""

from pydantic import Field

from rimewatch.settings.base import Settings


class CorrectionSettings(Settings):
    """What is learnt on top of the bins. docs/method.md has the equations."""

    enabled: bool = True
    """False leaves the plain bins: no changes of curve, noise modes, season or direction."""
    change_wind_pct: float = Field(2.2, gt=0)
    """A lasting step of this much wind changes the curve. It is about 6 % of power on the slope;
    the seasons make smaller ones."""
    change_plateau_pct: float = Field(3, gt=0)
    """So does a lasting step of this much in full power."""
    change_days: int = Field(10, ge=3, le=30)
    """A change needs this many days with production on either side. Ice seldom stays as even."""
    largest_change_pct: float = Field(15, gt=0)
    """In a site, a larger step in wind is taken for a wrong file until its reference is pinned."""
    season_days: float = Field(6, gt=0)
    """The seasonal level is a mean of clean days, weighted by a bell of this deviation."""
    season_limit_pct: float = Field(5, ge=0)
    """The season moves the wind by no more than this."""
    cold_day_margin_pct: float = Field(1.5, ge=0)
    """A cold day this much wind under the level may be iced, and teaches nothing."""
    mode_depth_pct: float = Field(12, gt=0, lt=100)
    """A noise mode takes at least this share of power. Night and day differ by less."""
    mode_days: int = Field(10, ge=4)
    """And it does so at the same hours on at least this many days."""
