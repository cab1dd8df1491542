"""What `rimewatch evaluate icing` runs: on which years, and how many of them that makes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from rimewatch.evaluation import icing, public_data
from rimewatch.evaluation._generated.report import count_generated, judge_generated
from rimewatch.evaluation._generated.years import public_years
from rimewatch.evaluation._real import farms
from rimewatch.evaluation._real.troubles import count_troubled, judge_troubles, simulated_clean_year
from rimewatch.readers.inputs import Inputs
from rimewatch.settings import SiteSettings
from rimewatch.settings.methods import DEFAULT_METHOD

Farm = tuple[Inputs, SiteSettings]
_YEAR_S = 365 * 86_400
#: Three British turbines and La Haute Borne's four, each about a year once its ice is cut out.
_PUBLIC_YEARS = 7


@dataclass
class Plan:
    """Making one reads the public years.

    With no ``rounds`` it is a sample: one round, one public turbine, one simulated farm of each
    kind, and troubles in one turbine of each source. It gives the same tables.
    """

    own: Farm | None
    data: Path | None
    methods: Sequence[str]
    rounds: int | None
    seed: int
    troubles: bool

    def __post_init__(self) -> None:
        self._is_sample = self.rounds is None
        self._rounds = self.rounds or 1
        self._with_troubles = self.troubles and DEFAULT_METHOD in self.methods
        self._written = [self.own] if self.own else []
        self._missing = farms.missing_farms(self.data) if self.data else []
        if self.data:
            public_data.require_public_data(self.data)
            self._british, self._site = public_data.real_years(self.data)
            clean = farms.without_real_ice(self._british)
            if self._is_sample:
                held_out = clean.scada["turbine_id"].isin(farms.HELD_OUT)
                clean = replace(clean, scada=clean.scada[held_out])
            self._written.append((clean, self._site))

    @property
    def has_real_farms(self) -> bool:
        return bool(self.data) and self._with_troubles and not self._missing

    def compared_years(self) -> float:
        """The turbine-years that every method is run on."""
        written = sum(turbine_years(inputs) for inputs, _ in self._written) * (self._rounds + 1)
        kinds = icing.FARMS.values()
        if self._is_sample:
            simulated = sum(farm.turbines for farm, _ in kinds) + icing.PLAIN.turbines
        else:
            simulated = self._rounds * sum(farm.turbines * (count + 1) for farm, count in kinds)
        # Kelmarsh's logged stops, and the Task 19 tool's year.
        return written + simulated + 2 * bool(self.data)

    def troubled_years(self) -> float:
        """The turbine-years that only the default method is run on."""
        if not self._with_troubles:
            return 0
        years = 0.0
        generated = 0
        if self.own:
            turbines = self.own[0].scada["turbine_id"].nunique()
            years += turbine_years(self.own[0]) / (turbines if self._is_sample else 1)
        if self.data:
            years += 1 if self._is_sample else _PUBLIC_YEARS
            generated = count_generated(1 if self._is_sample else len(farms.HELD_OUT), self._rounds)
        return (years or 1) * count_troubled(self._rounds) + generated

    def notes(self) -> list[str]:
        notes = []
        if not self._written:
            notes.append("Only simulated data was used. Name SCADA files, or --data DIR.")
        if self._missing and self._with_troubles:
            lacking = ", ".join(self._missing)
            notes.append(f"{self.data} lacks {lacking}, so the real farms were left out.")
        if self._is_sample:
            notes.append("These figures rest on few years. --rounds 5 gives steadier ones.")
        return notes

    def run(self, status: bool, melts_c: float) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.data:
            tables["kelmarsh_stops"] = public_data.logged_stops(
                self.data, self._british, self._site, self.methods
            )
            tables["t19_example"] = public_data.t19_example(self.data, self.methods)
        written = (
            icing.written_cases(*farm, self.seed, self._rounds, status, melts_c)
            for farm in self._written
        )
        turbines = sum(inputs.scada["turbine_id"].nunique() for inputs, _ in self._written)
        total = icing.count_cases(turbines, self._rounds)
        if self._is_sample:
            total = 2 * turbines + len(icing.FARMS) + 1
        judged = icing.judge_cases(chain(*written, self._simulated()), self.methods, total)
        if self._with_troubles:
            tables |= self._in_the_field()
        return tables | {"results": icing.compare_methods(judged)}

    def _simulated(self) -> Iterator[icing.Case]:
        """A sample has the first farm of each kind, and the first without ice."""
        seen = set()
        for case in icing.simulated_cases(self.seed, self._rounds):
            kind = case.data_set if case.truth["iced"].any() else None
            if not (self._is_sample and kind in seen):
                yield case
            seen.add(kind)

    def _in_the_field(self) -> dict[str, pd.DataFrame]:
        most = 1 if self._is_sample else None
        years: list[icing.Case] = []
        tables = {}
        if self.own:
            own = islice(icing.written_cases(*self.own, self.seed, rounds=0), most)
            years += [replace(year, data_set="your own") for year in own]
        if self.data:
            years += islice(farms.public_clean_years(self.data, self._written[-1]), most)
            held_out = [year for year in public_years(self.data) if year.held_out]
            # The last has neighbours, which some cases need.
            tables["generated"], tables["reliability"] = judge_generated(
                held_out[-1:] if self._is_sample else held_out, self.seed, self._rounds
            )
            if self.has_real_farms:
                tables["real_farms"] = farms.real_farm_figures(self.data)
        years = years or [simulated_clean_year(self.seed)]
        return tables | {"troubles": judge_troubles(years, DEFAULT_METHOD, self.seed, self._rounds)}


def turbine_years(inputs: Inputs) -> float:
    return float(inputs.scada["interval_s"].sum()) / _YEAR_S
