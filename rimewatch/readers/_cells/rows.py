"""A raw table's rows as UTC times and catalogue values, with a record of what was unreadable."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch._reading.reading import UNREADABLE_COLUMNS, OtherContent, Reading
from rimewatch.errors import InputError
from rimewatch.fields import Field, field_named, measured_in
from rimewatch.fields._catalogue.inputs import MOISTURE
from rimewatch.readers._cells import values
from rimewatch.readers._cells.marks import repeated_marks, unwrapped
from rimewatch.readers._cells.units import Unit, unit_named, unit_of, unit_words
from rimewatch.readers._columns.columns import date_and_clock, label, mapping_of
from rimewatch.readers._columns.headers import words_of
from rimewatch.readers._formats.table import Cells, RawTable
from rimewatch.readers._time.stamps import join_date_and_clock, parse_stamps
from rimewatch.readers._time.twelve_hours import refuse_12_hour_clock
from rimewatch.readers._time.zones import choose_zone, entries_to_utc, to_utc
from rimewatch.settings.reading import InputSettings

# As a power in kW, -999 would pass the range check.
MISSING_NUMBERS = (-999, -999.9, -999.25, -999.99, -9999, -9999.9, -99999, -32768)
_MARKS: dict[str | None, values.DecimalMark] = {"point": ".", "comma": ","}


def positions_of(table: RawTable, chosen: dict[str, int]) -> list[int]:
    """The columns that ``Rows`` needs."""
    return sorted({*chosen.values(), *(date_and_clock(table, chosen["timestamp"]) or ())})


def unit_of_column(
    table: RawTable, chosen: dict[str, int], field: Field, settings: InputSettings, notes: list[str]
) -> Unit:
    """A dew point that states no unit has that of the temperature beside it."""
    if field.name in settings.units:
        return unit_named(field, settings.units[field.name])
    header = label(table, chosen[field.name])
    stated = not unit_words(field).isdisjoint(words_of(header))
    if field.name == "dew_point_c" and "temperature_c" in chosen and not stated:
        return unit_of_column(table, chosen, field_named("temperature_c"), settings, [])
    return unit_of(table.source, field, header, notes)


def mark_of_column(cells: pa.Array, settings: InputSettings) -> values.DecimalMark | None:
    """An optional column's own mark, so that it has no say in how the others are read."""
    try:
        shown = values.decimal_mark("", [cells]) if values.is_text(cells) else None
    except InputError:
        shown = None
    return _MARKS.get(settings.decimal) or shown


class Rows:
    """The chosen columns on their way to a Reading. ``kept`` marks the rows still in it."""

    def __init__(
        self,
        table: RawTable,
        chosen: dict[str, int],
        loaded: Cells,
        settings: InputSettings,
        notes: list[str],
        optional: Collection[str] = MOISTURE,
    ) -> None:
        self.optional = optional
        self.table, self.chosen, self.settings, self.notes = table, chosen, settings, notes
        self._units = {
            field.name: unit_of_column(table, chosen, field, settings, notes)
            for field in measured_in(chosen)
        }
        pair = date_and_clock(table, chosen["timestamp"])
        self._open_line = loaded.open_line
        self.lines, self._broken = loaded.lines, loaded.broken
        self.cells = {name: loaded.columns[position] for name, position in chosen.items()}
        self.kept = self._filled()
        if not self.kept.any():
            error = InputError if self._broken else OtherContent
            raise error(f"{table.source}{self._no_rows()}. Export it again.")
        self.used = set(chosen.values())
        self._clock_at = chosen["timestamp"]
        if pair and (joined := join_date_and_clock(*(loaded.columns[at] for at in pair))):
            self.cells["timestamp"] = joined
            self.used.update(pair)
            self._clock_at = pair[1]
            notes.append("Date and time were joined from two columns.")
        self.times = np.full(len(self.lines), np.datetime64("NaT", "us"))
        self.turbines = np.zeros(len(self.lines), "int32")
        self.names: list[str] = []
        self.sheet: str | None = None
        self._date_order: str | None = None
        self._faults: list[tuple[np.ndarray, str, str]] = []
        self._drop_repeated_headers(loaded)

    def settled(self) -> InputSettings:
        """The settings, with the date order and the decimal mark that these rows show."""
        shown = parse_stamps(
            self.table.source, self.cells["timestamp"], self.settings.date_order, []
        )
        decimal = "comma" if self._mark() == "," else "point"
        update = {"date_order": shown.date_order or self.settings.date_order, "decimal": decimal}
        return self.settings.model_copy(update=update)

    def leave_out(self, rows: np.ndarray, field: str, reason: str) -> None:
        """Drop these rows, and record why."""
        self._record(rows, field, reason)
        self.kept &= ~rows

    def read_times(self, later: bool = False) -> None:
        """Fill ``times``. The repeated hour is told apart by each turbine's order, unless
        ``later``."""
        header = label(self.table, self.chosen["timestamp"])
        place = f"{self.table.source}, column {header!r}"
        if self._clock_at != self.chosen["timestamp"]:
            header += f" {label(self.table, self._clock_at)}"
        cells = self.cells["timestamp"]
        self.times, zoned, self._date_order, zone_name = parse_stamps(
            place, cells, self.settings.date_order, self.notes
        )
        first = int(self.kept.argmax())
        self.leave_out(np.isnat(self.times), "timestamp", "not a date and time")
        if not self.kept.any():
            raise InputError(
                f"{place}: no date can be read; line {self.lines[first]} has "
                f"{values.as_text(cells[first : first + 1])[0].as_py()!r}. Export stamps such as "
                "2024-01-31 13:50, or name another column with --column timestamp=HEADER."
            )
        if (naive := self.kept & ~zoned).any():
            refuse_12_hour_clock(place, self.times[naive], self.turbines[naive])
            wall, turbines = self.times[naive], self.turbines[naive]
            zone = choose_zone(
                place,
                zone_name or header,
                self.table.layout,
                self.settings.timezone,
                self.notes,
                wall,
            )
            self.times[naive] = (
                entries_to_utc(wall, np.array(False), zone)
                if later
                else to_utc(wall, turbines, zone, self.notes)
            )
            reason = f"the clocks of {zone} skipped this time"
            self.leave_out(np.isnat(self.times), "timestamp", reason)
            if not self.kept.any():
                raise InputError(f"{place}: in every row, {reason}. Export the stamps in UTC.")

    def reading(self, interval_s: np.ndarray | None = None) -> Reading:
        """Read the measured fields of the kept rows, and return the result."""
        fields = measured_in(self.chosen)
        if (mark := self._mark()) == ",":
            self.notes.append("Numbers were read with a decimal comma.")
        columns: dict[str, Any] = (
            {"turbine_id": self._turbine_ids(self.turbines)} if self.names else {}
        )
        columns["timestamp"] = pd.DatetimeIndex(self.times, tz="UTC")
        if interval_s is not None:
            columns["interval_s"] = interval_s
        columns["line"] = self.lines
        columns |= {field.name: self._measure(field, mark) for field in fields}
        for name in (name for name, unit in self._units.items() if unit.per_interval):
            self._require_no_counter(name, columns[name])
            columns[name] = columns[name] * 3600 / np.maximum(columns["interval_s"], 1)
        frame = pd.DataFrame(columns, copy=False)
        if not self.kept.all():
            frame = frame[self.kept].reset_index(drop=True)
        mapping = mapping_of(self.table, self.chosen)
        notes = [*self.table.notes, *self.notes]
        units = {name: unit.name for name, unit in self._units.items() if unit.name}
        held = self._unreadable()
        return Reading(frame, mapping, notes, held, "", self.sheet, self._date_order, units)

    def _mark(self) -> values.DecimalMark | None:
        """One mark governs all the numbers that are stored as text."""
        numeric = (
            self.cells[field.name]
            for field in measured_in(self.chosen)
            if field.type == "float" and field.name not in self.optional
        )
        if not (texts := [cells for cells in numeric if values.is_text(cells)]):
            return None
        return _MARKS.get(self.settings.decimal) or values.decimal_mark(self.table.source, texts)

    def _drop_repeated_headers(self, loaded: Cells) -> None:
        """Exports that were pasted together repeat their header, and must keep to its order."""
        headers, time_at = self.table.layout.headers, self.chosen["timestamp"]
        if not values.is_text(loaded.columns[time_at]):
            return
        names = [header for header in headers if header]
        optional = {at: name for name, at in self.chosen.items() if name in self.optional}
        for row in np.flatnonzero(values.among(loaded.columns[time_at], names)):
            for at, cells in loaded.columns.items():
                found = str(cells[row].as_py()).lstrip("#\ufeff").strip()
                if found != headers[at] and at in optional:
                    self.cells[optional[at]] = pa.nulls(len(cells), pa.float64())
                    self.notes.append(
                        f"{headers[at]!r} is not in a later header, and was not read."
                    )
                elif found != headers[at]:
                    raise InputError(
                        f"{self.table.source}, line {self.lines[row]}: a second header has "
                        f"{found!r} where the first has {headers[at]!r}. Save each export as a "
                        "file of its own."
                    )
            self.kept[row] = False

    def _require_no_counter(self, name: str, energy: np.ndarray) -> None:
        own = self.kept & (self.turbines == self.turbines[self.kept.argmax()]) & ~np.isnan(energy)
        steps = np.diff(energy[own][np.argsort(self.times[own])])
        if (steps > 0).sum() >= 20 and (steps < 0).sum() < 0.05 * (steps > 0).sum():
            raise InputError(
                f"{self.table.source}: column {label(self.table, self.chosen[name])!r} only "
                "rises: it is a meter's running total. Export power, or energy per interval."
            )

    def _cut_off(self, name: str) -> np.ndarray:
        """The file's very last cell, if it ends the file and is shorter than those above it."""
        cut = self.lines == (self._open_line or 0)
        if self.chosen[name] != len(self.table.layout.headers) - 1 or not cut.any():
            return np.zeros(len(cut), bool)
        row = int(cut.argmax())
        *above, last = values.as_text(self.cells[name][max(0, row - 6) : row + 1]).to_pylist()
        whole = last.lstrip("-")
        shorter = all(
            len(re.split(r"[.,]", cell.lstrip("-"))[0]) > len(whole)
            or not cell.lstrip("-").isdigit()
            for cell in above
        )
        return cut & bool(above and whole.isdigit() and whole != "0" and shorter)

    def _no_rows(self) -> str:
        if self._broken:
            line, _, reason = self._broken[0]
            return f", line {line}: {reason}"
        return ": there are no rows under the header"

    def _filled(self) -> np.ndarray:
        filled = np.zeros(len(self.lines), bool)
        for cells in self.cells.values():
            if filled.all():
                break
            filled |= values.mask(
                pc.not_equal(cells, "").fill_null(False)
                if values.is_text(cells)
                else cells.is_valid()
            )
        return filled

    def _measure(self, field: Field, mark: values.DecimalMark | None) -> object:
        cells, header = self.cells[field.name], label(self.table, self.chosen[field.name])
        if field.type == "text":
            return pd.array(values.parse_codes(cells), dtype="str")
        if field.type == "bool":
            flags, unreadable = values.parse_flags(cells, mark, any_number=False)
            self._record(unreadable, field.name, "not yes or no")
            return pd.arrays.BooleanArray(flags == 1, np.isnan(flags))
        if field.name in self.optional:
            mark = mark_of_column(cells, self.settings) or mark
        if field.name == "ice_sensor":
            numbers, unreadable = values.parse_flags(cells, mark, any_number=True)
        else:
            numbers, unreadable = values.parse_numbers(cells, mark)
        self._record(unreadable, field.name, "not a number")
        if (cut := self._cut_off(field.name)).any():
            self._record(cut, field.name, "the file ends in this number, which looks cut off")
            numbers[cut] = np.nan
        unit = self._units[field.name]
        signed = unwrapped(field.name, numbers) if unit.name != "W" else numbers
        if signed is not numbers:
            self.notes.append(f"{header!r} wraps round under 0, as an unsigned register does.")
            numbers = signed
        marked = np.isin(numbers, MISSING_NUMBERS)
        others = np.where(marked, np.nan, numbers)
        repeated = repeated_marks(field, others, unit.converted(others))
        self._record(repeated, field.name, "an impossible number that recurs marks a missing value")
        marked |= repeated
        if marked.any():
            self.notes.append(
                f"In {header!r}, {marked.sum()} values such as {numbers[marked][0]:g} "
                "were taken as missing."
            )
            numbers[marked] = np.nan
        if unit.name != field.unit:
            self.notes.append(f"{header!r} was converted from {unit.name} to {field.unit}.")
            # Rounding keeps 32 °F at exactly 0 °C, on the same side of every threshold.
            numbers = unit.converted(numbers).round(9)
        if field.name == "wind_direction_deg":
            return np.where((numbers >= -180) & (numbers < 0), numbers + 360, numbers)
        return numbers

    def _record(self, rows: np.ndarray, field: str, reason: str) -> None:
        if len(found := np.flatnonzero(rows & self.kept)):
            self._faults.append((found, field, reason))

    def _turbine_ids(self, turbines: np.ndarray) -> pd.api.extensions.ExtensionArray:
        names = pa.array([name or None for name in self.names] or [None], pa.large_string())
        return pd.array(names.take(turbines), dtype="str")

    def _unreadable(self) -> pd.DataFrame:
        broken = pd.DataFrame(self._broken, columns=["line", "value", "reason"])
        no_time = np.full(len(broken), np.datetime64("NaT", "us"))
        parts = [
            broken.assign(
                turbine_id=self.names[0] if self.names and "turbine_id" not in self.cells else None,
                timestamp=pd.DatetimeIndex(no_time, tz="UTC"),
                field="timestamp",
            )
        ]
        for rows, field, reason in self._faults:
            part = {
                "line": self.lines[rows],
                "turbine_id": self._turbine_ids(self.turbines[rows]),
                "timestamp": pd.DatetimeIndex(self.times[rows], tz="UTC"),
                "field": field,
                "value": pd.array(values.as_text(self.cells[field].take(rows)), dtype="str"),
                "reason": reason,
            }
            parts.append(pd.DataFrame(part))
        types = {"line": "int64"} | dict.fromkeys(["turbine_id", "field", "value", "reason"], "str")
        table = pd.concat([part[UNREADABLE_COLUMNS].astype(types) for part in parts])
        return table.sort_values("line", kind="stable", ignore_index=True)
