"""Which of a weather file's columns is the wind nearest to a rotor's height."""

import re
from collections.abc import Collection

from rimewatch.readers._columns.columns import label, listed
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.scores import CLEAR, header_score, mentions, time_name
from rimewatch.readers._columns.vocabulary import NAMES
from rimewatch.readers._formats.table import RawTable

_HUB_M = 100
#: A wind of no stated height is preferred to one at a station's usual 10 m.
_UNSTATED_M = 11
_METRES = re.compile(r"(?<![\d.])(\d{1,3})(?:\.\d+)?[ _]?m(?![a-z/])")
_BARE_HEIGHT = re.compile(r"(\d{2,3})$")


def choose_wind(
    table: RawTable, named: str | None, taken: Collection[int], notes: list[str]
) -> int | None:
    """The position of the header named for it, else of the wind measured nearest to 100 m."""
    headers = table.layout.headers
    free = [at for at in range(len(headers)) if at not in taken]
    heights = {at: height for at in free if (height := wind_height_m(label(table, at)))}
    distances = {at: abs(height - _HUB_M) for at, height in heights.items()}
    best = [at for at in free if named and headers[at] == named]
    best = best or [at for at in distances if distances[at] == min(distances.values())]
    if len(best) < 2:
        return next(iter(best), None)
    # A mast has two anemometers at a height, on opposite booms.
    is_mast = len({heights.get(at) for at in best}) == 1 and heights.get(best[0], 0) > _UNSTATED_M
    notes.append(
        f"{listed([label(table, at) for at in best])} could each be the wind, so "
        f"{'the first' if is_mast else 'none'} was read. Choose with --column wind_speed_ms=HEADER."
    )
    return best[0] if is_mast else None


def height_m(header: str) -> int | None:
    stated = _METRES.search(header) or _BARE_HEIGHT.search(time_name(header))
    return int(stated[1]) if stated else None


def wind_height_m(header: str) -> int | None:
    """None if the header is not that of a mean wind speed."""
    plain = _METRES.sub(" ", header)
    score = header_score("wind_speed_ms", plain)
    is_speed = score > 0 and meaning_of(plain).has("speed") and plain != header
    is_known = _BARE_HEIGHT.sub("", time_name(plain)) in NAMES["weather_wind"]
    if score < CLEAR and not is_speed and not is_known:
        return None
    if meaning_of(plain).has("statistic") or mentions(plain, "not_a_mean_wind"):
        return None
    return height_m(header) or _UNSTATED_M
