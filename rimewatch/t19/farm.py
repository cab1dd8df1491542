"""Run several Task 19 INI files, so that none stops or overwrites another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from rimewatch.errors import InputError
from rimewatch.t19.assessment import assess
from rimewatch.t19.config import Config, read_config
from rimewatch.t19.files import planned_files, write_files
from rimewatch.t19.summary import summarise


@dataclass(frozen=True)
class Outcome:
    """What came of one INI file: an error, or a summary in plain JSON values."""

    ini: Path
    error: str | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_farm(inis: Sequence[Path], out: Path | None = None) -> list[Outcome]:
    """One outcome for each distinct INI file, in order. Of two that clash, the first runs."""
    inis = list({ini.resolve(): ini for ini in inis}.values())
    configs: dict[Path, Config] = {}
    outcomes: dict[Path, Outcome] = {}
    for ini in inis:
        try:
            configs[ini] = read_config(ini, out)
        except InputError as error:
            outcomes[ini] = Outcome(ini, str(error))
    taken = {_key(config.layout.path): f"the data of {ini}" for ini, config in configs.items()}
    for ini, config in configs.items():
        try:
            found = assess(config)
            _claim(config, taken)
            files = write_files(found)
        except InputError as error:
            outcomes[ini] = Outcome(ini, f"{ini}: {error}")
        else:
            summary = {name: _plain(line.value) for name, line in summarise(found).items()}
            outcomes[ini] = Outcome(ini, None, summary, files, found.warnings)
    return [outcomes[ini] for ini in inis]


def _key(path: Path) -> str:
    # Windows and macOS take T1 and t1 for one name.
    return str(path.resolve()).casefold()


def _claim(config: Config, taken: dict[str, str]) -> None:
    paths = planned_files(config)
    for path in paths:
        if owner := taken.get(_key(path)):
            raise InputError(
                f"{path} would overwrite {owner}. Give this INI another id or result directory."
            )
    taken.update({_key(path): f"a result of {config.path}" for path in paths})


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value
