"""What a flow run shows in Prefect: its artifacts, its log, and whether it failed."""

import re
from pathlib import Path

from prefect import get_client, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.runtime import deployment, flow_run

from rimewatch.errors import RimewatchError
from rimewatch.site import Site
from rimewatch.writers.json_values import json_records
from warehouse._db.runs import Outcome, failures
from warehouse._reports.overview import overview_tables

_NAME_LENGTH = 200


def first_name() -> str:
    """A run's name until it knows what it has done."""
    return _plain(f"{Path(flow_run.parameters['site']).name}: {flow_run.flow_name}")


def name_run(site: str, outcomes: list[Outcome]) -> None:
    done = [one.summary for one in outcomes if one.changed and one.step != "report"]
    said = "; ".join(done or [one.summary for one in outcomes if one.changed]) or "nothing new"
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, _plain(f"{Path(site).name}: {said}"))


def _plain(name: str) -> str:
    """Without the signs that Prefect keeps for itself."""
    return re.sub(r"[/%&><{}]", "-", name)[:_NAME_LENGTH]


def conclude(site: str, outcomes: list[Outcome]) -> list[Outcome]:
    """Log the outcomes and attach the tables. A scheduled run fails if any turbine did, or if
    it refused a file."""
    name_run(site, outcomes)
    logger = get_run_logger()
    for outcome in outcomes:
        logger.info("%s: %s", outcome.step, outcome.summary)
        for warning in dict.fromkeys(outcome.warnings):
            logger.warning("%s", warning)
        if outcome.restated:
            create_table_artifact(outcome.restated, key="restatements", description=outcome.summary)
    if any(outcome.step == "report" and outcome.changed for outcome in outcomes):
        for key, description, rows in overview_tables(Site.open(site)):
            create_table_artifact(json_records(rows), key=key, description=description)
    refused = [f"Refused {name}: {why}" for one in outcomes for name, why in one.refused.items()]
    if deployment.id and (message := "\n".join(filter(None, [failures(outcomes), *refused]))):
        raise RimewatchError(message)
    return outcomes
