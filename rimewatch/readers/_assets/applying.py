"""Gives each row of a table of turbines to its turbine, as settings."""

from collections.abc import Callable, Collection
from pathlib import Path

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.operating_state._logs.logbook import EVERY_TURBINE, turbines_meant
from rimewatch.readers._assets.checks import check_positions, check_values
from rimewatch.readers._assets.table import FIELDS, GEOGRAPHIC, PROJECTED, Assets, read_assets
from rimewatch.readers._columns.columns import listed
from rimewatch.readers._columns.known import name_key
from rimewatch.readers.inputs import Inputs
from rimewatch.settings import SiteSettings, TurbineSettings, parse_settings

_POSITION = {*GEOGRAPHIC, *PROJECTED}
#: A unit's conversion leaves digits such as 2050.0000000000002.
_DECIMALS = 8


def read_with_assets(
    read: Callable[[SiteSettings], Inputs], site: SiteSettings, path: Path | None
) -> tuple[Inputs, SiteSettings]:
    """What ``read`` gives, and the settings with those of the table at ``path``.

    Rated power settles units and ranges in SCADA files, but whose it is shows only once they are
    read. So they are read with the table's usual rating, and again if that was not everyone's.
    """
    if path is None:
        return read(site), site
    assets = read_assets(path, site.input)
    assumed = with_usual_rating(site, assets)
    inputs = read(assumed)
    turbine_ids = list(inputs.scada["turbine_id"].unique())
    site, mapping, notes = with_assets(site, assets, turbine_ids)
    if any(site.turbine(key).rated_kw != assumed.turbine(key).rated_kw for key in turbine_ids):
        inputs = read(site)
    inputs.mappings[path.name] = mapping
    inputs.notes[:0] = [f"{path.name}: {note}" for note in notes]
    return inputs, site


def with_usual_rating(site: SiteSettings, assets: Assets) -> SiteSettings:
    """With the table's highest rating as the default, if all are about the same."""
    if site.defaults.rated_kw or "rated_kw" not in assets.numbers:
        return site
    field = FIELDS["rated_kw"]
    ratings = assets.numbers["rated_kw"].round(_DECIMALS)
    ratings = ratings[(ratings >= field.low) & (ratings <= field.high)]
    if ratings.empty or ratings.max() >= 2 * ratings.min():
        return site
    defaults = site.defaults.model_copy(update={"rated_kw": float(ratings.max())})
    return site.model_copy(update={"defaults": defaults})


def with_assets(
    site: SiteSettings, assets: Assets, turbine_ids: Collection[str]
) -> tuple[SiteSettings, dict[str, str], list[str]]:
    """The settings, the header of each field, and notes. What is already set outranks the table.

    With no ``turbine_ids``, the table's own names are taken.
    """
    column, owners = _owners(site, assets, turbine_ids)
    outranked = [name for name in assets.numbers if name in site.defaults.model_fields_set]
    rows = assets.numbers.loc[owners.index].drop(columns=outranked).round(_DECIMALS)
    check_values(assets, rows)
    notes = assets.notes + check_positions(assets.source, rows, site.timezone)
    notes += _unmatched(assets.names[column], owners, turbine_ids)
    notes += [f"{assets.mapping[name]!r} is not used, since {name} is given." for name in outranked]
    turbines = {key: own.model_dump(exclude_unset=True) for key, own in site.turbines.items()}
    for line, turbine_id in owners.items():
        row = rows.loc[line].dropna().to_dict()
        if site.turbines.get(turbine_id, TurbineSettings())._position:
            row = {name: value for name, value in row.items() if name not in _POSITION}
        turbines[turbine_id] = row | turbines.get(turbine_id, {})
    checked = parse_settings({"turbines": turbines}, assets.source).turbines
    mapping = {"turbine_id": assets.headers[column]} | assets.mapping
    return site.model_copy(update={"turbines": checked}), mapping, notes


def _owners(
    site: SiteSettings, assets: Assets, turbine_ids: Collection[str]
) -> tuple[int, pd.Series]:
    """The column that names most turbines, and the turbine of each line that has one."""

    def turbine_of(name: str) -> str | None:
        if name in ("", EVERY_TURBINE):
            return None
        if not turbine_ids:
            return name
        meant = turbines_meant(site._current_name(name), False, "assets", turbine_ids)
        return meant[0] if meant else None

    columns = list(assets.names)[: None if turbine_ids else 1]
    found = {at: assets.names[at].map(turbine_of).dropna() for at in columns}
    column = max(found, key=lambda at: found[at].nunique())
    owners = found[column]
    if owners.empty:
        names = [name for name in assets.names[column] if name]
        raise InputError(
            f"{assets.source}: it names {listed(names) or 'no turbine'}, and the SCADA data has "
            f"{listed(sorted(turbine_ids)) or 'none yet'}. Give it a column with the names that "
            "the SCADA data has."
        )
    keys = owners.map(name_key)
    for line, key in keys[keys.duplicated()].items():
        raise InputError(
            f"{assets.source}, lines {keys.index[keys == key][0]} and {line}: both are the "
            f"turbine {owners[line]!r}. Keep one row for each turbine."
        )
    return column, owners


def _unmatched(names: pd.Series, owners: pd.Series, turbine_ids: Collection[str]) -> list[str]:
    if not turbine_ids:
        return [
            "There is no SCADA data to match its names with. If that spells them otherwise, "
            "rename the [turbines] sections of site.toml."
        ]
    notes = []
    if unused := [name for name in names.drop(owners.index) if name]:
        notes.append(f"No SCADA data has {listed(unused)}, so those rows are not used.")
    if lacking := sorted({*turbine_ids} - {*owners}):
        notes.append(f"It has no row for {listed(lacking)}, whose neighbours then go by name.")
    return notes
