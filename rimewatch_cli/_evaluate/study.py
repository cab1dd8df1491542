"""`rimewatch evaluate study`."""

from statistics import mean
from typing import Any

from rimewatch_cli._console.display import progress_bars, remark, show_json, show_table
from rimewatch_cli._console.options import Json, Seed
from rimewatch_cli._evaluate import duration

Rows = list[dict[str, Any]]


def study(seed: Seed = 0, as_json: Json = False) -> None:
    """Run Karlsson's simulation study of five ice detectors on the rotor simulator."""
    duration.announce(duration.STUDY_S)
    with progress_bars("Starting"):
        from rimewatch.evaluation.study import run_study

        result = run_study(seed)
    if as_json:
        show_json(result)
    else:
        show_study(result)


def _having(rows: Rows, **wanted: object) -> Rows:
    return [row for row in rows if wanted.items() <= row.items()]


def _distinct(rows: Rows, key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


def _shares(rows: Rows) -> str:
    keys = ("iced_right_pct", "clean_right_pct")
    return " / ".join(f"{mean(row[key] for row in rows):3.0f}" for key in keys)


def _figures(row: dict[str, Any]) -> str:
    delay = row["samples_to_alarm"]
    return f"{_shares([row])} / {'-' if delay is None else f'{delay:.0f}':>2}"


def show_study(result: dict[str, Any]) -> None:
    """Ice cases with the most channels, then the effect of fewer, then false alarms."""
    rows = result["results"]
    detectors, counts = _distinct(rows, "detector"), _distinct(rows, "channels")
    cases = []
    for case in _having(rows, channels=max(counts), detector=detectors[0]):
        same = _having(rows, **{k: case[k] for k in ("wind_ms", "ice_kg", "symmetric", "channels")})
        blades = 3 if case["symmetric"] else 2
        cases.append([case["wind_ms"], f"{blades} x {case['ice_kg']}", *map(_figures, same)])
    show_table(
        f"{max(counts)} channels: iced right % / clean right % / samples to alarm",
        ["m/s", "Ice, kg", *detectors],
        cases,
        left=2,
    )
    show_table(
        "Mean of all winds and ice cases: iced right % / clean right %",
        ["Channels", *detectors],
        ([n, *(_shares(_having(rows, channels=n, detector=d)) for d in detectors)] for n in counts),
    )
    clean = _having(result["ice_free"], channels=max(counts))
    show_table(
        f"No ice, {max(counts)} channels: clean right %",
        ["m/s", *detectors],
        (
            [wind, *(row["clean_right_pct"] for row in _having(clean, wind_ms=wind))]
            for wind in _distinct(clean, "wind_ms")
        ),
    )
    remark(result["notes"])
