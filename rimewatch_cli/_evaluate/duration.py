"""How long each evaluation takes, from the size of its work.

Each figure is in seconds of one core of a small server, rounded up from a timed piece of the work.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from rimewatch_cli._console.display import tell

STUDY_S = 60
EARLY_WARNING_S = 120
#: Reading La Haute Borne, and all figures of the real farms.
REAL_FARMS_S = 70
#: One icing method on one turbine-year.
_METHOD_S = {"path": 1.3, "pca": 2.5}
_OTHER_METHOD_S = 0.8
#: A winter of daily outlooks. Two of the real ones have fewer days.
_WINTER_S = {"02": 55, "10": 60, "simulated": 130}
_OTHER_WINTER_S = 90


def announce(seconds: float, larger: str | None = None) -> None:
    """``larger`` is the option for the whole evaluation, where only a part will be run."""
    if seconds < 55:
        time = f"{max(10, round(seconds, -1)):.0f} seconds"
    elif seconds < 90:
        time = "a minute"
    else:
        time = f"{seconds / 60:.0f} minutes"
    more = f" It is a part of the evaluation; {larger} runs all of it." if larger else ""
    tell(f"This will take about {time}.{more}")


def icing_s(methods: Iterable[str], years: float) -> float:
    return years * sum(_METHOD_S.get(method, _OTHER_METHOD_S) for method in methods)


def outlook_s(farms: Iterable[str]) -> float:
    return sum(_WINTER_S.get(name, _OTHER_WINTER_S) for name in farms)


def long_term_s(farms: int, with_real: bool) -> float:
    return 0.8 * farms + 25 * with_real


def flaps_s(runs: int, levels: int, blades: Sequence[int], with_rocket: bool) -> float:
    """Of all four wind ranges. Only faults of one blade come with check routines."""
    simulating_s = 12 + runs * (0.4 + 0.9 * (1 in blades) + 0.5 * (3 in blades))
    forests_s = (8 + 1.1 * runs) * ((1 in blades) + 0.5 * (3 in blades))
    compiling_s = 35
    rockets_s = compiling_s + 1.25 * runs * len(blades) * levels
    return simulating_s + forests_s * levels + rockets_s * with_rocket


def tiger_s(years: float, network_seeds: int) -> float:
    """The windows that are trained on are capped, so a long record adds only its reading."""
    # Now and ahead: once for each seed, and once more for the split by time.
    network_trials = 2 * (network_seeds + 1) if network_seeds else 0
    return 2 * years + min(years, 1.5) * (40 + 22 * network_trials)


def vibration_s(paths: Sequence[Path], tuning_trials: int) -> float:
    """With no ``paths``, of the simulated experiment."""
    if not paths:
        return 35 + 6 * tuning_trials
    files = [file for path in paths for file in (path, *path.rglob("*")) if file.is_file()]
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    return 10 + 0.015 * sum(map(_recordings, files)) + 0.2 * megabytes + 3 * tuning_trials


def _recordings(file: Path) -> int:
    try:
        with ZipFile(file) as archive:
            return len(archive.namelist())
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        # If it is a damaged archive, the reader will say so.
        return 1
