"""From a raw SCADA table to its plain shape, its columns and their units."""

from dataclasses import dataclass

from rimewatch._reading.questions import Candidates, column_question, open_fields
from rimewatch._reading.reading import OtherContent
from rimewatch.fields import REQUIRED, measured_in
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.readers._cells.inferred_units import infer_units
from rimewatch.readers._columns.columns import (
    is_a_log,
    listed,
    mapping_of,
    no_time_column,
)
from rimewatch.readers._columns.known import Known
from rimewatch.readers._columns.optional import without_doubtful
from rimewatch.readers._columns.recognition import Choice, recognise
from rimewatch.readers._columns.sample import Sample
from rimewatch.readers._formats.table import RawTable
from rimewatch.readers._shapes.plain import Shaped, in_plain_shape
from rimewatch.settings.reading import InputSettings


@dataclass
class Plan:
    """How a table is to be read. ``settings`` include the units that its contents showed."""

    table: RawTable
    chosen: dict[str, int]
    settings: InputSettings
    notes: list[str]
    candidates: Candidates
    inferred_units: dict[str, str]


def plan_scada(table: RawTable, settings: InputSettings, known: Known) -> Plan:
    notes: list[str] = []
    shaped = in_plain_shape(table, settings, notes)
    table = shaped.table
    choice = _recognised(shaped, known, notes)
    measured = [field.name for field in measured_in(choice.chosen) if field.name not in MOISTURE]
    if measured in ([], ["status"]) and is_a_log(table):
        raise OtherContent(
            f"{table.source}: this is a log, with no wind speed and no power column. Give it with "
            "--events FILE (inbox/events in a site)."
        )
    if not shaped.has_time:
        raise _no_time(shaped, choice)
    if choice.rivals:
        mapping = mapping_of(table, choice.chosen)
        raise column_question(table.source, "some columns are open.", choice.open, mapping)
    if not measured:
        raise OtherContent(
            f"{table.source}: no measured field was recognised among "
            f"{listed(table.layout.headers)}. "
            "Name them, as in --column wind_speed_ms=HEADER --column power_kw=HEADER."
            + f"\n{open_fields(choice.open)}"
            * any(choice.open.values())
        )
    units = infer_units(Sample(table, settings), choice.chosen, known)
    by_header = {table.layout.headers[choice.chosen[name]]: unit for name, unit in units.items()}
    notes += [
        f"{header!r} states no unit; its values show {unit}." for header, unit in by_header.items()
    ]
    settings = shaped.settings.model_copy(update={"units": units | settings.units})
    chosen = without_doubtful(table, choice.chosen, MOISTURE, settings, notes)
    return Plan(table, chosen, settings, notes, choice.open, by_header)


def _recognised(shaped: Shaped, known: Known, notes: list[str]) -> Choice:
    """What this file leaves open, and its choice of winds, follow the earlier files."""
    own_notes: list[str] = []
    choice = recognise(shaped.table, shaped.settings, own_notes)
    headers = set(shaped.table.layout.headers) - {*mapping_of(shaped.table, choice.chosen).values()}
    earlier = {
        name: found.pop()
        for name in (*choice.open, "turbine_id", "wind_speed_ms")
        if name not in shaped.settings.columns
        and (name not in choice.chosen or name == "wind_speed_ms")
        and len(found := known.headers.get(name, set()) & headers) == 1
    }
    if earlier:
        own_notes.clear()
        settings = shaped.settings.model_copy(update={"columns": shaped.settings.columns | earlier})
        choice = recognise(shaped.table, settings, own_notes)
    notes += own_notes
    return choice


def _no_time(shaped: Shaped, choice: Choice) -> Exception:
    table = shaped.table
    mapping = mapping_of(table, choice.chosen)
    candidates = {"timestamp": shaped.times} | choice.open
    if shaped.times:
        return column_question(table.source, "some columns are open.", candidates, mapping)
    headline = no_time_column(table)
    # With wind and power it is SCADA data all the same, and must not be passed over.
    if choice.chosen.keys() >= {*REQUIRED}:
        return column_question(table.source, headline, candidates, mapping)
    return OtherContent(f"{table.source}: {headline}")
