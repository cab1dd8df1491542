"""What the Task 19 tool's INI file asks for, with that tool's defaults."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rimewatch.errors import InputError
from rimewatch.settings.t19 import T19Settings
from rimewatch.t19.ini import Ini, Section

MEASURED = {
    "wind_speed_ms": "wind speed index",
    "wind_direction_deg": "wind direction index",
    "temperature_c": "temperature index",
    "power_kw": "power index",
}
_OUTPUTS = {
    "summary": "True",
    "power curve": "True",
    "plot": "True",
    "icing events": "False",
    "alarm time series": "False",
    "filtered raw data": "False",
}
_NUMBERS = {
    "min_wind_ms": ("Binning", "minimum wind speed", "0"),
    "max_wind_ms": ("Binning", "maximum wind speed", "20"),
    "bin_width_ms": ("Binning", "wind speed bin size", "1"),
    "sector_width_deg": ("Binning", "wind direction bin size", "360"),
    "low_percentile": ("Filtering", "power drop limit", "10"),
    "high_percentile": ("Filtering", "overproduction limit", "90"),
    "running_share": ("Filtering", "power level filter", "0.01"),
    "stopped_share": ("Filtering", "stop limit multiplier", "0.005"),
    "reference_temperature_c": ("Filtering", "reference temperature", "3"),
    "icing_temperature_c": ("Filtering", "temperature filter", "1"),
    "min_bin_rows": ("Filtering", "min bin size", "36"),
}
_NOT_IN_A_NAME = re.compile(r"[/\\:\x00-\x1f]")
_LONGEST_ID_BYTES = 200


@dataclass(frozen=True)
class Signal:
    """Columns of codes, and how they are compared with the INI's codes."""

    option: str
    """The option that names the columns."""
    columns: tuple[int, ...]
    codes: tuple[str, ...]
    kind: int
    """1: equal; 2: different; for the state also 3: at least; 4: at most."""


@dataclass(frozen=True)
class Layout:
    """How the data file is written."""

    path: Path
    delimiter: str
    quote: str | None
    time_format: str
    extra_characters: int
    time_column: int
    measured_columns: dict[str, int]
    skipped_columns: tuple[int, ...]
    text_columns: tuple[int, ...]
    """The fault columns, when their codes are text."""


@dataclass(frozen=True)
class Config:
    """One INI file."""

    path: Path
    dataset: str
    layout: Layout
    result_folder: Path
    outputs: frozenset[str]
    rated_kw: float
    elevation_m: float
    settings: T19Settings
    """Without the shortest events, which the INI gives in rows."""
    icing_rows: int
    stop_rows: int
    start: datetime | None
    stop: datetime | None
    state: Signal
    signals: dict[str, Signal]
    """Those in use of `status`, `ips` and `ice_det`."""
    lists_status: bool
    heating_power_column: int | None
    warnings: tuple[str, ...]


def parse_time(text: str, time_format: str) -> datetime:
    """The file's own clock, or UTC when the stamp has an offset."""
    try:
        stamp = datetime.strptime(text.strip(), time_format)
    except re.error as error:
        raise ValueError(str(error)) from None
    return stamp.astimezone(UTC).replace(tzinfo=None) if stamp.tzinfo else stamp


def read_config(path: Path, out: Path | None = None) -> Config:
    """Read an INI file. `out` takes the place of its result directory."""
    ini, warnings = Ini(path), list[str]()
    data, filtering, output = ini["Data Structure"], ini["Filtering"], ini["Output"]
    dataset = ini["Source file"].text("id")
    if _NOT_IN_A_NAME.search(dataset) or not 0 < len(dataset.encode()) <= _LONGEST_ID_BYTES:
        raise ini["Source file"].error(
            "id", f"{dataset!r} cannot begin a file name. Write a short name without /, \\ or :."
        )
    layout = _layout(ini, path)
    rated_kw, elevation_m = data.number("rated power"), data.number("site elevation")
    if rated_kw <= 0:
        raise data.error("rated power", "write a number above 0, in the unit of the power column.")
    if not -500 <= elevation_m <= 9000:
        raise data.error("site elevation", "write metres above sea level, from -500 to 9000.")
    start, stop = (_limit(filtering, name, layout) for name in ("start time", "stop time"))
    if start and stop and start >= stop:
        raise filtering.error("stop time", "write a time after the start time.")
    folder = output.path("result directory", ".")
    heating_power_column = ini["Icing"].whole("ips power consumption index", "-1")
    return Config(
        path=path,
        dataset=dataset,
        layout=layout,
        result_folder=out or folder,
        outputs=frozenset(name for name, on in _OUTPUTS.items() if output.switch(name, on)),
        rated_kw=rated_kw,
        elevation_m=elevation_m,
        settings=_settings(ini, path, warnings),
        icing_rows=max(filtering.whole("icing time", "3"), 1),
        stop_rows=max(filtering.whole("stop time filter", "6"), 1),
        start=start,
        stop=stop,
        state=_state(ini, warnings),
        signals=_signals(ini, warnings),
        lists_status=any(column >= 0 for column in data.indexes("status index", "-1")),
        heating_power_column=heating_power_column if heating_power_column >= 0 else None,
        warnings=(*warnings, *(f"{name} is not an option; ignored." for name in ini.unknown())),
    )


def _layout(ini: Ini, ini_path: Path) -> Layout:
    source, data = ini["Source file"], ini["Data Structure"]
    named = source.path("filename")
    found = next((path for path in (named, ini_path.parent / named) if path.is_file()), None)
    if found is None:
        raise source.error(
            "filename", f"no file {named} in the working directory or beside the INI. Correct it."
        )
    delimiter, quote = source.text("delimiter", ","), source.text("quotechar", "NONE")
    if delimiter.upper() == "TAB":
        delimiter = "\t"
    if len(delimiter) != 1:
        raise source.error("delimiter", f"cannot use {delimiter!r}. Write one character, or TAB.")
    if quote.upper() != "NONE" and (len(quote) != 1 or quote == delimiter):
        raise source.error("quotechar", "write NONE, or one character that is not the delimiter.")
    extra_characters = source.whole("datetime extra char", "0")
    if extra_characters < 0:
        raise source.error("datetime extra char", "write 0 or more.")
    fault_columns = source.indexes("fault columns", "NONE")
    return Layout(
        path=found,
        delimiter=delimiter,
        quote=None if quote.upper() == "NONE" else quote,
        time_format=source.text("datetime format", "%Y-%m-%d %H:%M:%S", raw=True),
        extra_characters=extra_characters,
        time_column=data.whole("timestamp index"),
        measured_columns={name: data.whole(option) for name, option in MEASURED.items()},
        skipped_columns=source.indexes("skip columns", "NONE"),
        text_columns=fault_columns if source.switch("replace fault codes", "False") else (),
    )


def _limit(filtering: Section, option: str, layout: Layout) -> datetime | None:
    def parse(text: str) -> datetime | None:
        return None if text.upper() == "NONE" else parse_time(text, layout.time_format)

    return filtering.parsed(option, "NONE", parse, f"NONE, or a time as {layout.time_format}")


def _settings(ini: Ini, path: Path, warnings: list[str]) -> T19Settings:
    values: dict[str, Any] = {
        field: ini[section].number(option, default)
        for field, (section, option, default) in _NUMBERS.items()
    }
    values["min_bin_rows"] = max(values["min_bin_rows"], 1)
    values["distance_filter"] = ini["Filtering"].switch("distance filter", "True")
    # The tool takes the width of its plot from here. Ours follows the data.
    ini["Data Structure"].known.add("maximum wind speed")
    if not ini["Filtering"].present:
        values["icing_temperature_c"] = 3
        warnings.append("With no [Filtering] section, ice counts up to +3 °C, as in the tool.")
    try:
        return T19Settings(**values)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        if first["loc"]:
            section, option, _ = _NUMBERS[str(first["loc"][0])]
            raise ini[section].error(option, f"{problem.lower()}.") from None
        for field, (section, option, _) in _NUMBERS.items():
            problem = problem.replace(field, f"[{section}] {option}")
        raise InputError(f"{path}: {problem}.") from None


def _signal(section: Section, option: str, codes: tuple[str, ...], kind: int) -> Signal:
    if not (columns := section.indexes(option)):
        raise section.error(option, "write at least one column number.")
    return Signal(option, columns, codes, kind)


def _state(ini: Ini, warnings: list[str]) -> Signal:
    data, kind = (
        ini["Data Structure"],
        ini["Filtering"].choice("statefilter type", "1", (1, 2, 3, 4)),
    )
    state = _signal(data, "state index", data.codes("normal state"), kind)
    if len(state.codes) < len(state.columns):
        raise data.error("normal state", "write one value for each column of state index.")
    if unused := state.codes[len(state.columns) :]:
        warnings.append(
            f"normal state takes one value for each state column; ignored: {', '.join(unused)}."
        )
    return state


def _signals(ini: Ini, warnings: list[str]) -> dict[str, Signal]:
    data, icing, signals = ini["Data Structure"], ini["Icing"], {}
    stop_codes = data.codes("status code stop value", "0")
    if kind := ini["Filtering"].choice("stop filter type", "0", (0, 1, 2)):
        signals["status"] = _signal(data, "status index", stop_codes, kind)
    if icing.switch("heating", "False"):
        kind = icing.choice("ips status type", "1", (1, 2))
        signals["ips"] = _signal(icing, "ips status index", icing.codes("ips status code"), kind)
    if icing.switch("ice detection", "False"):
        codes = (icing.text("icing alarm code"),)
        signals["ice_det"] = _signal(icing, "icing alarm index", codes, 1)
    icing.known |= {"ips status type", "ips status index", "ips status code"}
    icing.known |= {"icing alarm code", "icing alarm index"}
    warnings.extend(
        f"{signal.option} is negative, so it counts from the last column, as in the tool."
        for signal in signals.values()
        if min(signal.columns) < 0
    )
    return signals
