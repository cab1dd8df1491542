"""Which events are most worth a person's look."""

import pandas as pd


def review_queue(events: pd.DataFrame, doubtful: pd.DataFrame) -> pd.DataFrame:
    """The rotor's events that nothing confirms, by ``doubt_kwh``.

    A possible one is in doubt whole. A likely one is less so the nearer it is to certain.
    """
    both = pd.concat([events, doubtful], ignore_index=True)
    open_events = both[(both["kind"] != "anemometer") & (both["confidence"] != "confirmed")]
    share = (2 * (1 - open_events["probability"])).clip(upper=1).fillna(1)
    cost_kwh = open_events["cost_of_ice_kwh"].clip(lower=0).fillna(0)
    ranked = open_events.assign(doubt_kwh=cost_kwh * share)
    return ranked.sort_values(
        ["doubt_kwh", "cost_of_ice_kwh", "event_id"], ascending=False, ignore_index=True
    )
