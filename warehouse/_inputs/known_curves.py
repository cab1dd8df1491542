"""What the gate is told of a turbine whose new rows are suspiciously small."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rimewatch.quality._context.scale import TINY_SHARE, WINDY_MS, KnownCurve
from rimewatch.series import values
from warehouse._db.store import Warehouse
from warehouse._models import versions

#: Above any one turbine's rated power in MW.
_TINY_KW = 25
_WINDS_MS = np.arange(0, 25, 0.5)
#: A turbine idles above zero if this share of its standing rows in good wind do, and so many.
_IDLING_SHARE = 0.3
_IDLING_ROWS = 6


def known_curves(warehouse: Warehouse, frames: Sequence[pd.DataFrame]) -> dict[str, KnownCurve]:
    """By turbine, from its reference in use."""
    suspects: set[str] = set()
    for frame in frames:
        power_kw = values(frame, "power_kw")
        is_odd = (
            (power_kw > 0) & (power_kw < _TINY_KW) & (values(frame, "wind_speed_ms") >= WINDY_MS)
        )
        suspects.update(frame["turbine_id"][is_odd])
    in_use = versions.active(warehouse, versions.REFERENCE) if suspects else {}
    return {
        name: _curve(warehouse, name, in_use[name].version) for name in suspects & in_use.keys()
    }


def _curve(warehouse: Warehouse, turbine_id: str, version: int) -> KnownCurve:
    bins = warehouse.frame(
        "SELECT wind_speed_ms AS wind_ms, median AS power_kw FROM reference_bins "
        "WHERE reference_version = $version AND channel = 'power_kw' "
        "AND sector_deg IS NULL AND median IS NOT NULL ORDER BY wind_ms",
        version=int(version),
    )
    power_kw = np.interp(_WINDS_MS, bins["wind_ms"], bins["power_kw"])
    ((above_zero, standing),) = warehouse.execute(
        "SELECT count(*) FILTER (power_kw > 0), count(*) FROM scada WHERE turbine_id = $id "
        "AND wind_speed_ms >= $windy_ms AND power_kw <= $tiny_kw",
        id=turbine_id,
        windy_ms=WINDY_MS,
        tiny_kw=TINY_SHARE * power_kw.max(),
    ).fetchall()
    return KnownCurve(
        _WINDS_MS, power_kw, above_zero >= max(_IDLING_ROWS, _IDLING_SHARE * standing)
    )
