"""The table that each stage hands on: its type's name, and the columns that it promises."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, TypeAlias, TypeVar

import pandas as pd

from rimewatch.errors import RimewatchError
from rimewatch.fields import CATALOGUE, MEASURED, field_named, measured_field
from rimewatch.fields._frames.columns import Columns

#: A function that takes these returns the kind of table that it was given.
Rows = TypeVar("Rows", pd.DataFrame, Columns)
#: Columns that are named after a neighbour, and so cannot be listed.
_NEIGHBOURS = ("neighbour_wind:", "neighbour_power:")


class MissingColumn(RimewatchError, KeyError):
    """A frame lacks a column that the code reading it cannot do without."""

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Contract:
    """Columns from the catalogue. An optional one that is absent reads as unknown."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for column in (*self.required, *self.optional):
            field_named(column)

    def check(self, rows: Rows) -> Rows:
        """The same rows. Raises ``MissingColumn``."""
        if missing := [column for column in self.required if column not in rows.columns]:
            raise MissingColumn(f"The {self.name} lack the column {', '.join(missing)}.")
        return rows

    def extended(self, name: str, required: str, optional: str = "") -> "Contract":
        """The contract of a later stage, which keeps these columns and adds its own."""
        needed = (*self.required, *required.split())
        offered = (*self.optional, *optional.split())
        return Contract(name, needed, tuple(column for column in offered if column not in needed))


_TIMED = Contract("rows", ("timestamp", "interval_s"))
_READINGS = [field.name for field in MEASURED]
_FROZEN = [name for name in CATALOGUE if name.startswith("frozen_")]

#: Any reading may be absent here, because another file can supply it.
SCADA = _TIMED.extended("SCADA rows", "", " ".join(_READINGS + _FROZEN))
WEATHER = Contract(
    "weather readings",
    ("timestamp",),
    tuple(
        "temperature_c humidity_pct dew_point_c cloud_base_m precipitation_mm mast_wind_ms "
        "reanalysis_wind_ms".split()
    ),
)
PREPARED = SCADA.extended(
    "prepared rows",
    "wind_speed_ms power_kw temperature_c state normal",
    "logged weather_temperature_c neighbour_temperature_c mast_wind_ms reanalysis_wind_ms "
    "price_per_mwh blade_ice borrowed_temperature clock_s logged_category",
)
COMPARED = PREPARED.extended(
    "compared rows",
    "corrected_wind_ms rated_kw expected_kw spread_kw",
    "usual_pitch_deg neighbour_wind_ms neighbour_expected_kw neighbour_spread_kw "
    "neighbour_power_kw adjusted_wind_ms doubled_wind_kw mode_share other_wind_ms other_error_ms "
    "near_change other_source other_vouched other_expected_kw other_spread_kw other_error_kw "
    "density_factor power_factor sector_deg",
)
FINDINGS = Contract(
    "detector's findings",
    ("alarm", "ice"),
    tuple(
        "score anemometer_alarm anemometer_ice curtailed spread_kw in_episode ice_probability "
        "probabilities evidence confirmed doubtful coded_ice faulty low_temperature possible_kw "
        "wind_source wind_error_kw unseen_kw remote_kw hidden_share doubt_share by_rule".split()
    ),
)
INTERVALS = _TIMED.extended(
    "scored intervals",
    "corrected_wind_ms temperature_c power_kw expected_kw score alarm ice anemometer_alarm "
    "anemometer_ice cause loss_kwh reference_version model_version",
    "logged_ice heating_kwh error_kwh bias_kwh missed_kwh hidden_kwh doubt_kwh probability "
    "in_episode ice_probability probabilities evidence doubtful wind_source confirmed_kwh "
    "estimated_wind_kwh possible_kwh low_temperature_kwh confirmed maybe_cold category "
    "heating_on used_wind_ms review_id method_loss_kwh",
)
TRUTH = Contract("true rows", ("timestamp", "iced"), ("loss_kwh", "anemometer_iced"))

#: One turbine's kept rows by time, with what the weather, the status and the logs say of each.
PreparedRows: TypeAlias = Annotated[Columns, PREPARED]
#: Those, with what the reference expects of each.
ComparedRows: TypeAlias = Annotated[Columns, COMPARED]
#: What a detector makes of each compared row.
Findings: TypeAlias = Annotated[Columns, FINDINGS]
#: Each row's cause and loss, as the warehouse keeps them.
Intervals: TypeAlias = Annotated[Columns, INTERVALS]

_OPTIONAL = {
    column
    for contract in (SCADA, COMPARED, FINDINGS, INTERVALS, TRUTH)
    for column in contract.optional
}


def require_optional(column: str, present: Iterable[str]) -> None:
    """Raise ``MissingColumn`` for an absent column, unless a contract allows it to be absent."""
    is_channel = measured_field(column.removeprefix("z_")) is not None
    if column in _OPTIONAL or is_channel or column.startswith(_NEIGHBOURS):
        return
    meant = get_close_matches(column, [*map(str, present), *_OPTIONAL], n=1)
    hint = f" Was {meant[0]!r} meant?" if meant else ""
    raise MissingColumn(f"The rows have no column {column!r}, and it is no optional field.{hint}")
