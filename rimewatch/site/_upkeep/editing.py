"""Change site.toml, and keep its comments."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import tomlkit

from rimewatch.settings import parse_settings
from rimewatch.site.folder import Site


def edit_turbine(
    site: Site, turbine_id: str, new_name: str | None, days: Mapping[str, date]
) -> None:
    path = site.folder / "site.toml"
    document: Any = tomlkit.parse(path.read_text(encoding="utf-8-sig"))
    turbines = document.setdefault("turbines", tomlkit.table(is_super_table=True))
    turbine_id = site.settings._current_name(turbine_id)
    name = new_name or turbine_id
    own = turbines.setdefault(name, tomlkit.table())
    if name != turbine_id:
        old = turbines.pop(turbine_id).unwrap() if turbine_id in turbines else {}
        former = [*own.get("former_names", []), *old.get("former_names", []), turbine_id]
        own.update(old | {"former_names": [one for one in former if one != name]})
    own.update(days)
    text = tomlkit.dumps(document)
    parse_settings(tomlkit.parse(text).unwrap(), str(path))
    draft = path.with_name(".site.toml.new")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)
