"""The default method on real farms, and the real years that troubles are written into."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from rimewatch.evaluation._real import la_haute_borne, longyuan
from rimewatch.evaluation._real.figure import Figure, within
from rimewatch.evaluation.icing import Case, written_cases
from rimewatch.readers.inputs import Inputs
from rimewatch.settings import SiteSettings

#: These turbines had no part in choosing the method's constants.
HELD_OUT = ("kelmarsh_06", "R80736", "R80790")
#: Real ice is cut out, because a year must be free of it. Kelmarsh's is in its log. On 23 February
#: 2015 all four anemometers of La Haute Borne read too low in the same hours.
REAL_ICE = (
    ("2014-01-01", "2015-02-10"),
    ("2015-02-23", "2015-02-23"),
    ("2020-12-07", "2020-12-10"),
    ("2020-12-27", "2020-12-31"),
)


def missing_farms(folder: Path) -> list[str]:
    names = (la_haute_borne.SCADA, la_haute_borne.ERA5, longyuan.FOLDER)
    return [name for name in names if not (folder / name).exists()]


def real_farm_figures(folder: Path) -> pd.DataFrame:
    figures: list[Figure] = list(longyuan.farm_figures(folder))
    figures += la_haute_borne.farm_figures(*la_haute_borne.read_farm(folder))
    return pd.DataFrame(figures)


def without_real_ice(public: Inputs) -> Inputs:
    """Left in, it would count against a method that finds it."""
    return replace(public, scada=public.scada[~within(public.scada, REAL_ICE)])


def public_clean_years(folder: Path, british: tuple[Inputs, SiteSettings]) -> Iterator[Case]:
    """Each public turbine made cold. Its ``data_set`` says whether it was held out."""
    farms = [british]
    if (folder / la_haute_borne.SCADA).exists():
        farms.append(la_haute_borne.read_farm(folder))
    for inputs, site in farms:
        for case in written_cases(without_real_ice(inputs), site, seed=0, rounds=0):
            held_out = case.scada["turbine_id"].iloc[0] in HELD_OUT
            yield replace(case, data_set="held out" if held_out else "tuning")
