"""Bring any table into the plain shape: one column of time, and one column for each signal."""

from dataclasses import dataclass, replace

from rimewatch._reading.questions import Candidate
from rimewatch.errors import InputError
from rimewatch.readers._cells.quality import without_bad_values
from rimewatch.readers._cells.rows import positions_of
from rimewatch.readers._columns.columns import columns_by_name, headed
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._columns.scores import header_score, name_rank
from rimewatch.readers._columns.vocabulary import NAMES
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._shapes.long_form import from_long_form
from rimewatch.readers._shapes.wide_form import from_wide_form
from rimewatch.readers._time.time_column import JOINER, time_columns, with_joined_time
from rimewatch.settings.reading import InputSettings


@dataclass
class Shaped:
    """``settings`` name the column of time, unless there is none or it is one of ``times``."""

    table: RawTable
    settings: InputSettings
    has_time: bool
    times: list[Candidate]


def with_time(table: RawTable, settings: InputSettings, notes: list[str]) -> Shaped:
    named = {name: text for name, text in settings.columns.items() if name == "timestamp"}
    given = [headed(table, part) for part in named.get("timestamp", "").split(JOINER)]
    sample = Sample(table, settings)
    rivals: list[int] = []
    if len(given) > 1 and all(given):
        parts = [places[0] for places in given]
    else:
        found = columns_by_name(table, named, notes, only=["timestamp"])
        known = [*found.chosen.values(), *found.ties.get("timestamp", [])]
        parts, rivals = (known, []) if found.chosen and found.fixed else time_columns(sample, known)
    if not parts:
        times = [Candidate(table.layout.headers[at], sample.shown(at)) for at in rivals]
        return Shaped(table, settings, False, times)
    if len(parts) > 1:
        table = with_joined_time(table, parts)
    header = table.layout.headers[parts[0] if len(parts) == 1 else -1]
    if not header:
        header = table.layout.headers[parts[0]] = "index time"
    if columns_by_name(table, {"timestamp": header}, [], only=["timestamp"]).ties:
        raise InputError(
            f"{table.source}: two different columns are headed {header!r}. Rename one."
        )
    _state_zone_of_column(sample, table, table.layout.headers.index(header))
    columns = settings.columns | {"timestamp": header}
    return Shaped(table, settings.model_copy(update={"columns": columns}), True, [])


def _state_zone_of_column(sample: Sample, table: RawTable, time_at: int) -> None:
    """A column that names one zone in every row speaks as the time's header would."""
    for at, header in enumerate(sample.table.layout.headers):
        if "".join(words_of(header)) in NAMES["zone"] and len(zones := set(sample.texts(at))) == 1:
            table.layout.units[time_at] = f"{table.layout.units[time_at]} {zones.pop()}".strip()


def in_plain_shape(table: RawTable, settings: InputSettings, notes: list[str]) -> Shaped:
    """Also a historian's time, tag and value, and a column for each turbine and signal."""
    shaped = with_time(table, settings, notes)
    for reshape in (from_long_form, from_wide_form) if shaped.has_time else ():
        named = columns_by_name(shaped.table, shaped.settings.columns, [])
        if "power_kw" not in named.chosen and "wind_speed_ms" not in named.fixed:
            shaped.table = reshape(shaped.table, shaped.settings, named.chosen, notes)
    return with_good_values(shaped, notes) if shaped.has_time else shaped


def with_good_values(shaped: Shaped, notes: list[str], by_codes: bool = True) -> Shaped:
    table = shaped.table
    time_at = headed(table, shaped.settings.columns["timestamp"])[0]
    keys = positions_of(table, {"timestamp": time_at})
    for at, header in enumerate(table.layout.headers):
        is_named = header == shaped.settings.columns.get("turbine_id")
        is_turbine = name_rank("turbine_id", header) is not None or header_score(
            "turbine_id", header
        )
        keys += [at] * bool(is_named or is_turbine)
    sample = Sample(table, shaped.settings)
    return replace(shaped, table=without_bad_values(table, sample, keys, notes, by_codes))
