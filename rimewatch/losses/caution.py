"""Warn of a loss that the data cannot tell from other downtime."""

import pandas as pd

#: Under this, a few hours' production, a warning is not worth its noise.
_NOTABLE_KWH = 2000
_MOST_NAMED = 5


def unverified_stops(stopped_kwh: pd.Series) -> list[str]:
    """``stopped_kwh`` is by turbine, for those in whose data no status or log marks any stop."""
    doubted = stopped_kwh[stopped_kwh >= _NOTABLE_KWH].sort_values(ascending=False)
    if doubted.empty:
        return []
    more = f" and {len(doubted) - _MOST_NAMED} more" * (len(doubted) > _MOST_NAMED)
    return [
        f"{doubted.sum() / 1000:,.1f} MWh of the loss is from stops in the cold of "
        f"{', '.join(doubted.index[:_MOST_NAMED])}{more}. No status or log marks faults and "
        "maintenance there, so those count as ice too, and may lie outside the interval. "
        "Add the status column or the event log before you rely on the figure."
    ]
