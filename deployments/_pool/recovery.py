"""The automations by which the server gives a dead worker's runs to another.

Left alone, Prefect frees such a run's slot after five minutes, and shows it as running for ever.
A run that is wrongly taken for dead does no harm: its successor waits for the site's write lock.
"""

from datetime import timedelta
from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.events.schemas.automations import AutomationCore

#: On every deployment, so that the automations leave the server's other flows alone.
TAG = "rimewatch"
#: The least that Prefect allows.
HEARTBEAT_S = 30
#: Two missed heartbeats, and half of a third.
SILENCE_S = 75
#: A run has no heartbeat while it imports, which takes long on a busy machine.
START_S = 150
#: A run that brings down its machine must not go on to bring down all the others.
_BETWEEN_RETRIES = timedelta(hours=1)

_RUNS = {"prefect.resource.id": "prefect.flow-run.*"}
_TAGGED = {"prefect.resource.id": f"prefect.tag.{TAG}", "prefect.resource.role": "tag"}
#: A backfill's days are not among its deployment's parameters.
_SAME_PARAMETERS = {
    "__prefect_kind": "json",
    "value": {"__prefect_kind": "jinja", "template": "{{ flow_run.parameters | tojson }}"},
}


def install_automations(client: SyncPrefectClient) -> None:
    """One set serves all sites and pools of a server."""
    for fields in (
        _crash("silent", ["Running", "heartbeat"], SILENCE_S, "No heartbeat came for"),
        _crash("unstarted", ["Pending", "Submitting"], START_S, "The run did not start within"),
        _retry(),
    ):
        automation = AutomationCore.model_validate(fields)
        if known := client.read_automations_by_name(automation.name):
            client.update_automation(known[0].id, automation)
        else:
            client.create_automation(automation)


def _crash(kind: str, after: list[str], within_s: int, why: str) -> dict[str, Any]:
    """The change of state also frees the deployment's slot."""
    return {
        "name": f"Rimewatch: mark {kind} runs as crashed",
        "trigger": {
            "type": "event",
            "posture": "Proactive",
            "match": _RUNS,
            "match_related": _TAGGED,
            "for_each": ["prefect.resource.id"],
            "after": [f"prefect.flow-run.{event}" for event in after],
            "expect": ["prefect.flow-run.*"],
            "within": within_s,
        },
        "actions": [
            {
                "type": "change-flow-run-state",
                "state": "CRASHED",
                "name": "Crashed",
                "message": f"{why} {within_s} s, so its worker is taken for dead.",
            }
        ],
    }


def _retry() -> dict[str, Any]:
    return {
        "name": "Rimewatch: start crashed runs again",
        "trigger": {
            "type": "event",
            "posture": "Reactive",
            "match": _RUNS,
            # A step's own run has no deployment. Its flow's successor does the step again.
            "match_related": [_TAGGED, {"prefect.resource.role": "deployment"}],
            "for_each": ["related:deployment:prefect.resource.id"],
            "expect": ["prefect.flow-run.Crashed"],
            "within": _BETWEEN_RETRIES,
        },
        "actions": [
            {"type": "run-deployment", "source": "inferred", "parameters": _SAME_PARAMETERS}
        ],
    }
