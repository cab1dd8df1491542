"""Make a site's folder: a commented site.toml, and an inbox with the first files."""

import filecmp
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from rimewatch.errors import InputError
from rimewatch.readers._formats.archives import files_in
from rimewatch.settings import SiteSettings
from rimewatch.settings.base import Settings
from rimewatch.site.folder import INBOXES, Site, require_usable_path


def refuse_existing(folder: Path) -> None:
    """Stop before a site or a file is overwritten."""
    require_usable_path(folder)
    if (folder / "site.toml").exists():
        raise InputError(
            f"{folder} is a site already. Copy new files into {folder / 'inbox'} and use "
            "`rimewatch run`, or choose another folder."
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name the site's folder first, then the data files.")


def create_site(folder: Path, settings: SiteSettings, files: Mapping[str, Sequence[Path]]) -> Site:
    """Write the site. ``files`` gives the files to copy into each inbox, oldest first."""
    refuse_existing(folder)
    for kind in INBOXES:
        (folder / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    copies = [
        _copy(path, folder / "inbox" / kind)
        for kind, paths in files.items()
        for named in paths
        for path in (files_in(named) if named.is_dir() else [named])
    ]
    # Ingestion lets the newer of two overlapping files win, and waits for files just written.
    first = time.time() - 60 - len(copies)
    for order, copy in enumerate(copies):
        os.utime(copy, (first + order, first + order))
    (folder / "site.toml").write_text(render_settings(settings), encoding="utf-8")
    return Site.open(folder)


def _copy(source: Path, inbox: Path) -> Path:
    """A namesake goes into a numbered folder, because a file's stem may name its turbine."""
    target, number = inbox / source.name, 1
    while target.exists():
        if filecmp.cmp(source, target, shallow=False):
            return target
        number += 1
        target = inbox / str(number) / source.name
    target.parent.mkdir(exist_ok=True)
    shutil.copyfile(source, target)
    return target


def render_settings(settings: SiteSettings) -> str:
    """site.toml with every setting explained. Those left at their default are commented out."""
    return "\n".join(_section(settings, ())) + "\n"


def _section(group: Settings, path: tuple[str, ...], explain: bool = True) -> list[str]:
    lines = [_heading(path)] if path else []
    below: list[str] = []
    for name, spec in type(group).model_fields.items():
        value = getattr(group, name)
        if isinstance(value, Settings):
            below += ["", *_section(value, (*path, name))]
        elif name in ("turbines", "inputs", "sources") and not path:
            for key, own in value.items():
                below += ["", *_section(own, (name, key), explain=name == "sources")]
        elif isinstance(value, dict) and value:
            below += ["", _heading((*path, name)), *_comment(spec.description)]
            below += [_assignment(key, item) for key, item in value.items()]
        else:
            lines += _comment(spec.description) if explain else []
            if name in group.model_fields_set and value not in (None, {}):
                lines.append(_assignment(name, value))
            elif explain:
                lines.append(f"# {name} =" if value is None else f"# {_assignment(name, value)}")
    return lines + below


def _heading(path: tuple[str, ...]) -> str:
    return f"[{'.'.join(tomlkit.key(part).as_string() for part in path)}]"


def _comment(text: str | None) -> list[str]:
    return [f"# {line}" for line in (text or "").splitlines()]


def _assignment(key: str, value: Any) -> str:
    if isinstance(value, Settings):
        given = value.model_dump(exclude_defaults=True)
        value = tomlkit.inline_table()
        value.update(given)
    written = "{}" if value == {} else tomlkit.item(value).as_string()
    return f"{tomlkit.key(key).as_string()} = {written}"
