"""A raw table's rows as UTC times and catalogue values, with a record of what was unreadable."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rimewatch.errors import InputError
from rimewatch.fields import Field, measured_in
from rimewatch.readers import values
from rimewatch.readers.columns import date_and_clock, label
from rimewatch.readers.layout import stated
from rimewatch.readers.reading import UNREADABLE_COLUMNS, Reading
from rimewatch.readers.stamps import join_date_and_clock, parse_stamps
from rimewatch.readers.table import RawTable
from rimewatch.readers.units import unit_of
from rimewatch.readers.zones import choose_zone, to_utc
from rimewatch.settings.reading import InputSettings

# As a power in kW, -999 would pass the range check.
_MISSING_NUMBERS = (-999, -999.9, -9999, -99999)


class Rows:
    """The chosen columns on their way to a Reading. ``kept`` marks the rows still in it."""

    def __init__(self, table: RawTable, chosen: dict[str, int], notes: list[str]) -> None:
        self.table, self.chosen, self.notes = table, chosen, notes
        self._units = {
            field.name: unit_of(table.source, field, label(table, chosen[field.name]), notes)
            for field in measured_in(chosen)
        }
        pair = date_and_clock(table, chosen["timestamp"])
        loaded = table.load(sorted({*chosen.values(), *(pair or ())}))
        self.lines, self._broken = loaded.lines, loaded.broken
        self.cells = {name: loaded.columns[position] for name, position in chosen.items()}
        self.kept = self._filled()
        if not self.kept.any():
            raise InputError(f"{table.source}{self._no_rows()}. Export it again.")
        self.used = set(chosen.values())
        if pair and (joined := join_date_and_clock(*(loaded.columns[at] for at in pair))):
            self.cells["timestamp"] = joined
            self.used.update(pair)
            notes.append("Date and time were joined from two columns.")
        self.times = np.full(len(self.lines), np.datetime64("NaT", "us"))
        self.turbines = np.zeros(len(self.lines), "int32")
        self.names: list[str] = []
        self._faults: list[tuple[np.ndarray, str, str]] = []

    def leave_out(self, rows: np.ndarray, field: str, reason: str) -> None:
        """Drop these rows, and record why."""
        self._record(rows, field, reason)
        self.kept &= ~rows

    def read_times(self, settings: InputSettings) -> None:
        """Fill ``times``. Turbines must be known by now, to tell the repeated hour apart."""
        header = label(self.table, self.chosen["timestamp"])
        place = f"{self.table.source}, column {header!r}"
        cells = self.cells["timestamp"]
        self.times, zoned = parse_stamps(place, cells, settings.date_order, self.notes)
        first = int(self.kept.argmax())
        self.leave_out(np.isnat(self.times), "timestamp", "not a date and time")
        if not self.kept.any():
            raise InputError(
                f"{place}: no date can be read; line {self.lines[first]} has "
                f"{values.as_text(cells[first : first + 1])[0].as_py()!r}. Export stamps such as "
                "2024-01-31 13:50, or name another column with --column timestamp=HEADER."
            )
        if (naive := self.kept & ~zoned).any():
            in_preamble = stated(self.table.layout, "time ?zone")
            zone = choose_zone(place, header, in_preamble, settings.timezone, self.notes)
            self.times[naive] = to_utc(self.times[naive], self.turbines[naive], zone)
            reason = f"the clocks of {zone} skipped or repeated this time"
            self.leave_out(np.isnat(self.times), "timestamp", reason)
            if not self.kept.any():
                raise InputError(f"{place}: in every row, {reason}. Export the stamps in UTC.")

    def reading(self, interval_s: np.ndarray | None = None) -> Reading:
        """Read the measured fields of the kept rows, and return the result."""
        fields = measured_in(self.chosen)
        mark = None
        if self.table.all_text:
            numeric = (self.cells[field.name] for field in fields if field.type == "float")
            mark = values.decimal_mark(self.table.source, numeric)
            if mark == ",":
                self.notes.append("Numbers were read with a decimal comma.")
        columns = {"turbine_id": self._turbine_ids(self.turbines)} if self.names else {}
        columns["timestamp"] = pd.DatetimeIndex(self.times, tz="UTC")
        if interval_s is not None:
            columns["interval_s"] = interval_s
        columns["line"] = self.lines
        columns |= {field.name: self._measure(field, mark) for field in fields}
        frame = pd.DataFrame(columns, copy=False)
        if not self.kept.all():
            frame = frame[self.kept].reset_index(drop=True)
        mapping = {name: self.table.layout.headers[at] for name, at in self.chosen.items()}
        return Reading(frame, mapping, [*self.table.notes, *self.notes], self._unreadable())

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
            is_text = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
            filled |= values.mask(
                pc.not_equal(cells, "").fill_null(False) if is_text else cells.is_valid()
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
        if field.name == "ice_sensor":
            numbers, unreadable = values.parse_flags(cells, mark, any_number=True)
        else:
            numbers, unreadable = values.parse_numbers(cells, mark)
        self._record(unreadable, field.name, "not a number")
        if (marked := np.isin(numbers, _MISSING_NUMBERS)).any():
            self.notes.append(
                f"In {header!r}, {marked.sum()} values such as {numbers[marked][0]:g} "
                "were taken as missing."
            )
            numbers[marked] = np.nan
        unit = self._units[field.name]
        if unit.name == field.unit:
            return numbers
        self.notes.append(f"{header!r} was converted from {unit.name} to {field.unit}.")
        return (numbers + unit.offset) * unit.scale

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
