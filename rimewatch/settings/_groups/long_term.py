"""Settings of the long-term estimate."""

from typing import Self

from pydantic import Field, model_validator

from rimewatch.settings.base import Settings


class LongTermSettings(Settings):
    """The budget that `rimewatch long-term` holds the season against."""

    budget_pct: float | None = Field(None, ge=0, le=100)
    """A season's cost of ice, as a share of its expected energy. Unset: no budget."""
    budget_mwh: float | None = Field(None, ge=0, le=1e9)
    """The same in energy, for the whole farm, in the place of `budget_pct`."""

    @model_validator(mode="after")
    def _has_one_budget(self) -> Self:
        if self.budget_pct is not None and self.budget_mwh is not None:
            raise ValueError("give budget_pct or budget_mwh, and not both")
        return self
