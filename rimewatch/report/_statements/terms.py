"""What a month's figures were worked out under. A closing keeps these, whatever site.toml says."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from rimewatch import __version__
from rimewatch.settings import SiteSettings

_KEPT = {"name", "timezone", "losses", "availability", "turbines"}
_OF_TURBINE = {"commissioned", "retired"}


@dataclass(frozen=True)
class Terms:
    settings: SiteSettings
    """Only those that a statement rests on."""
    method: str
    rimewatch_version: str | None
    """None if the month was closed in format 2, which kept neither that nor the price."""
    first_days: dict[str, str]
    """Each turbine's first day with data."""
    warm_figures: dict[str, dict[str, float]]
    """Of each turbine's model."""
    last_review_id: int

    @classmethod
    def of(
        cls,
        site: SiteSettings,
        method: str,
        daily: pd.DataFrame,
        warm_figures: dict[str, dict[str, float]],
        last_review_id: int = 0,
    ) -> Self:
        first_days = daily.groupby("turbine_id")["day"].min().dt.strftime("%Y-%m-%d").to_dict()
        turbines = {name: site.turbine(name).model_dump(include=_OF_TURBINE) for name in first_days}
        settings = SiteSettings.model_validate(
            site.model_dump(include=_KEPT) | {"turbines": turbines}
        )
        return cls(settings, method, __version__, first_days, warm_figures, last_review_id)

    @classmethod
    def from_json(cls, text: str) -> Self:
        values = json.loads(text)
        return cls(**values | {"settings": SiteSettings.model_validate(values["settings"])})

    def to_json(self) -> str:
        settings = self.settings.model_dump(mode="json", include=_KEPT)
        settings["turbines"] = {
            name: own.model_dump(mode="json", include=_OF_TURBINE)
            for name, own in self.settings.turbines.items()
        }
        return json.dumps(vars(self) | {"settings": settings})

    def renamed(self, new_name: Callable[[str], str]) -> Self:
        def keyed(by_turbine: Mapping) -> dict:
            return {new_name(name): own for name, own in by_turbine.items()}

        return replace(
            self,
            settings=self.settings.model_copy(update={"turbines": keyed(self.settings.turbines)}),
            first_days=keyed(self.first_days),
            warm_figures=keyed(self.warm_figures),
        )


def of_period(by_month: Sequence[Terms]) -> Terms:
    """The last month's, with the turbines of all."""
    last = by_month[-1]
    turbines = {name: own for terms in by_month for name, own in terms.settings.turbines.items()}
    return replace(
        last,
        settings=last.settings.model_copy(update={"turbines": turbines}),
        first_days={name: day for terms in by_month for name, day in terms.first_days.items()},
        last_review_id=max(terms.last_review_id for terms in by_month),
    )
