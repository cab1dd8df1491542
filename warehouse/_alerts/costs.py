"""What a closing message says that the ice cost. Several alarms may share one event."""

import json
from typing import Any

import pandas as pd

from rimewatch.alarms._messages.threads import COSTS
from warehouse._db.runs import Run

_ENDINGS = ("cleared", "lost")
_Span = tuple[pd.Timestamp, pd.Timestamp]


def tell_costs_once(run: Run, due: list[dict[str, Any]]) -> None:
    """Each closing gets the cost of its events, less what its channel has been told of them."""
    told: dict[tuple[str, str], list[dict[str, Any]]] = {}
    events: dict[str, pd.DataFrame] = {}
    for facts in filter(_tells_a_cost, due):
        turbine_id = facts["turbine_id"]
        key = (facts["recipient"], turbine_id)
        if key not in told:
            told[key] = _told(run, *key)
        if turbine_id not in events:
            events[turbine_id] = _events(run, turbine_id)
        shared, earlier = _connected(events[turbine_id], told[key], _span(facts))
        if len(shared) and earlier:
            before = {name: sum(one.get(name) or 0 for one in earlier) for name in COSTS}
            facts |= {name: float(shared[name].sum()) - before[name] for name in COSTS}
            facts["told_before_kwh"] = before["cost_of_ice_kwh"]
        told[key].append(facts)


def _tells_a_cost(facts: dict[str, Any]) -> bool:
    is_of_rotor = facts["source"] == "scada" and facts["kind"] not in ("anemometer", "heating")
    return is_of_rotor and facts["transition"] in _ENDINGS


def _told(run: Run, recipient: str, turbine_id: str) -> list[dict[str, Any]]:
    found = run.warehouse.execute(
        "SELECT payload FROM outbox SEMI JOIN (FROM told_alarms WHERE turbine_id = $id "
        "AND ending IS DISTINCT FROM 'withdrawn') USING (alarm_id) "
        "WHERE recipient = $recipient AND delivery IN ('pending', 'sent')",
        id=turbine_id,
        recipient=recipient,
    )
    return list(filter(_tells_a_cost, (json.loads(text) for (text,) in found.fetchall())))


def _events(run: Run, turbine_id: str) -> pd.DataFrame:
    return run.warehouse.frame(
        "FROM events WHERE turbine_id = $id AND method = $method AND kind != 'anemometer'",
        id=turbine_id,
        method=run.settings.detection.method,
    )


def _span(facts: dict[str, Any]) -> _Span:
    return pd.Timestamp(facts["raised_utc"]), pd.Timestamp(facts["cleared_utc"])


def _connected(
    events: pd.DataFrame, told: list[dict[str, Any]], span: _Span
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """The events under an alarm, the earlier alarms over those, their events, and so on."""

    def under(alarm: _Span) -> set[int]:
        return set(events.index[(events["end_utc"] >= alarm[0]) & (events["start_utc"] < alarm[1])])

    shared = under(span)
    earlier = []
    for facts in sorted(told, key=_span, reverse=True):
        if shared & (own := under(_span(facts))):
            shared |= own
            earlier.append(facts)
    return events.loc[sorted(shared)], earlier
