"""Which events are most worth a person's look."""

import pandas as pd

#: Less than this of an event, unconfirmed, shows as 0.0 MWh.
_NOTABLE_KWH = 50


def review_queue(events: pd.DataFrame) -> pd.DataFrame:
    """The rotor's events, counted or possible, that are not wholly confirmed, by ``doubt_kwh``.

    A possible one is in doubt whole. A likely one is less so the nearer it is to certain.
    """
    events = events[events["kind"] != "anemometer"]
    is_confirmed = events["confidence"] == "confirmed"
    left_kwh = (events["loss_kwh"] - events["confirmed_kwh"]).fillna(0)
    open_kwh = left_kwh.where(
        is_confirmed, events["cost_of_ice_kwh"] - events["confirmed_kwh"].fillna(0)
    )
    share = (2 * (1 - events["probability"])).clip(upper=1).fillna(1)
    ranked = events.assign(doubt_kwh=open_kwh.clip(lower=0).fillna(0) * share)
    return ranked[~is_confirmed | (left_kwh >= _NOTABLE_KWH)].sort_values(
        ["doubt_kwh", "cost_of_ice_kwh", "event_id"], ascending=False, ignore_index=True
    )
