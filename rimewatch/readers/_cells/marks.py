"""Numbers that a logger writes where it has measured nothing."""

import re

import numpy as np

from rimewatch._reading.reading import Reading, all_unreadable
from rimewatch.fields import Field, measured_in

_FEWEST_REPEATS = 3
#: More distinct values than this, out of range, are a wrong unit or a broken sensor.
_MOST_MARKS = 3
_MARK_LIKE = re.compile(
    r"-9{2,}(\.9+)?|9{3,}(\.9+)?|32767|65535|-?3276\.[78]|6553\.5|655\.35|4294967295"
)
#: For a field: the sizes of registers of 16 and 32 bits, and how far under 0 it can go.
_WRAPS: dict[str, list[tuple[float, int]]] = {
    "temperature_c": [(2**bits / scale, 60) for bits in (16, 32) for scale in (1, 10, 100)],
    "power_kw": [(2**16, 250), (2**32, 250)],
}
#: Air that cools or warms by this much within an interval was not measured.
_JUMP_K = 1.5


def unwrapped(name: str, numbers: np.ndarray) -> np.ndarray:
    """A register that is read as unsigned shows -5.6 °C as 6548.0."""
    for size, reach in _WRAPS.get(name, ()):
        wrapped = (numbers > size - reach) & (numbers < size)
        between = (numbers > size / 2) & (numbers <= size - reach)
        # The very top alone is a logger's mark for a missing value.
        is_mark = all(_MARK_LIKE.fullmatch(f"{one:.10g}") for one in np.unique(numbers[wrapped]))
        if not is_mark and between.sum() < 0.05 * wrapped.sum():
            return np.where(wrapped, numbers - size, numbers).round(9)
    return numbers


def repeated_marks(field: Field, raw: np.ndarray, converted: np.ndarray) -> np.ndarray:
    """A few impossible values that recur, or a recurring -99.9 far from all other values."""
    marked = np.zeros(len(raw), bool)
    if field.low is None or np.isnan(raw).all():
        return marked
    impossible = (converted < field.low) | (converted > field.high)
    distinct, counts = np.unique(raw[impossible], return_counts=True)
    marks = counts >= _FEWEST_REPEATS
    if 0 < marks.sum() <= _MOST_MARKS and counts[marks].sum() > counts.sum() / 2:
        marked = np.isin(raw, distinct[marks])
    for extreme in (np.nanmin(raw), np.nanmax(raw)):
        if _MARK_LIKE.fullmatch(f"{extreme:.10g}") and field.name != "ice_sensor":
            same = raw == extreme
            near = np.abs(raw - extreme) < 0.3 * abs(extreme)
            if near.sum() == same.sum() >= _FEWEST_REPEATS:
                marked |= same
    return marked


def blank_zero_gaps(reading: Reading) -> None:
    """Exact zeros in power and temperature together, which would read as a stop at 0 °C.

    Zero wind and power alone stay: that is what an iced anemometer on a stopped rotor gives.
    """
    frame = reading.frame
    if not {"power_kw", "temperature_c"} <= {*frame.columns}:
        return
    air = frame["temperature_c"]
    zeros = (0, -273.15, round(-32 * 5 / 9, 9))
    both = (frame["power_kw"] == 0) & air.isin(zeros)
    if not both.any():
        return
    rows = frame.assign(both=both).sort_values(["turbine_id", "timestamp"], kind="stable")
    turbine = rows["turbine_id"]
    stretch = (rows["both"].ne(rows["both"].shift()) | turbine.ne(turbine.shift())).cumsum()
    by_turbine = rows["temperature_c"].groupby(turbine)
    jumps = (by_turbine.diff().abs() >= _JUMP_K) | (by_turbine.diff(-1).abs() >= _JUMP_K)
    is_long = stretch.groupby(stretch).transform("size") >= _FEWEST_REPEATS
    gap = rows["both"] & is_long & jumps.groupby(stretch).transform("any")
    # A thermometer of whole degrees truly rests at zero.
    if "wind_speed_ms" in rows and ((air % 1 > 0).any() or both.all()):
        is_still = (rows["wind_speed_ms"] == 0).groupby(stretch).transform("all")
        gap |= rows["both"] & is_still & (is_long | both.all())
    gap = gap.sort_index()
    if not gap.any():
        return
    for field in measured_in(frame.columns):
        if field.type == "float":
            is_zero = frame[field.name].isin(zeros if field.unit == "°C" else [0])
            frame[field.name] = frame[field.name].mask(gap & is_zero)
    held = frame.loc[gap, ["line", "turbine_id", "timestamp"]].assign(
        field="power_kw", value="0", reason="exact zeros across channels mark a gap"
    )
    reading.unreadable = all_unreadable([reading.unreadable, held])
