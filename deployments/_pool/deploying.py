"""Put sites on a work pool, and take them off it."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import yaml

from deployments.schedules import prefect_yaml
from flows._server.server import is_in_use, prefect_server
from rimewatch.errors import InputError, RimewatchError
from rimewatch.settings import SiteSettings
from rimewatch.site import Site
from warehouse._db import lock
from warehouse._db.reading import require_readable
from warehouse._db.shared_disk import mark_shared, unmark_shared

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient


def deploy(folders: Sequence[Path], pool: str) -> dict[Path, str]:
    """Returns the name of each site's deployments. With one unsound site, none is registered."""
    if not pool.strip("\"' ") or pool.lower().startswith("prefect") or set(pool) & set("/%&><"):
        raise InputError(
            f"Prefect does not allow the pool name {pool!r}. "
            "Give one without / % & > <, which does not begin with 'prefect'."
        )
    sites = [Site.open(folder) for folder in folders]
    documents = {site.folder: _document(site, pool) for site in sites}
    for site in sites:
        require_readable(site)
        if is_in_use(site.prefect_folder):
            raise RimewatchError(
                f"{site.folder} has its own server running, of `rimewatch serve` or another "
                "command. Stop that first."
            )
    with _client() as client:
        from deployments._pool.recovery import install_automations

        _require_pool(client, pool)
        for site in sites:
            mark_shared(site)
        install_automations(client)
        for document in documents.values():
            for deployment in document["deployments"]:
                _register(client, deployment, document["pull"])
    return {folder: document["deployments"][0]["name"] for folder, document in documents.items()}


def remove(folders: Sequence[Path]) -> dict[Path, str]:
    """A site's folder need not exist any more."""
    sites = [Site(folder.resolve(), SiteSettings()) for folder in folders]
    names = {site.folder: _document(site, "")["deployments"][0]["name"] for site in sites}
    with _client() as client:
        from prefect.client.schemas.filters import DeploymentFilter

        found = []
        for folder, name in names.items():
            named = DeploymentFilter.model_validate({"name": {"any_": [name]}})
            if not (deployments := client.read_deployments(deployment_filter=named)):
                raise InputError(f"{folder} is not on this server. Give the path that it had.")
            found += deployments
        for deployment in found:
            client.delete_deployment(deployment.id)
    for site in sites:
        unmark_shared(site)
    return names


def _document(site: Site, pool: str) -> dict[str, Any]:
    """What `prefect-yaml` prints, so that deployments made from that are replaced, not doubled."""
    document: dict[str, Any] = yaml.safe_load(prefect_yaml(site, pool))
    return document


@contextmanager
def _client() -> Iterator["SyncPrefectClient"]:
    if not os.environ.get("PREFECT_API_URL", "").strip():
        raise InputError(
            "Set PREFECT_API_URL to your Prefect server, as in http://HOST:4200/api. "
            "On one machine, `rimewatch serve` needs none."
        )
    with tempfile.TemporaryDirectory() as home, prefect_server(Path(home)):
        from prefect.client.orchestration import get_client

        with get_client(sync_client=True) as client:
            yield client


def _require_pool(client: "SyncPrefectClient", name: str) -> None:
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.exceptions import ObjectNotFound
    from prefect.workers.process import ProcessWorker

    try:
        kind = client.read_work_pool(name).type
    except ObjectNotFound:
        template = ProcessWorker.get_default_base_job_template()
        pool = WorkPoolCreate(name=name, type=ProcessWorker.type, base_job_template=template)
        kind = client.create_work_pool(pool).type
    if kind != ProcessWorker.type:
        raise InputError(
            f"The work pool {name!r} is of the type {kind}, and sites need the type process. "
            "Give --pool another name."
        )


def _register(
    client: "SyncPrefectClient", deployment: dict[str, Any], pull: list[dict[str, Any]]
) -> None:
    """It says nothing of pauses, so that the server keeps them."""
    from prefect.client.schemas.actions import DeploymentScheduleCreate
    from prefect.client.schemas.objects import ConcurrencyOptions
    from prefect.client.schemas.schedules import construct_schedule

    from deployments._pool.recovery import HEARTBEAT_S, TAG

    flow = resolve_name(deployment["entrypoint"])
    slots = deployment["concurrency_limit"]
    variables = deployment["work_pool"]["job_variables"]["env"] | {
        "PREFECT_FLOWS_HEARTBEAT_FREQUENCY": str(HEARTBEAT_S),
        # A run's log then says when it waits for another.
        "PREFECT_LOGGING_EXTRA_LOGGERS": lock.__name__,
    }
    client.create_deployment(
        client.create_flow(flow),
        deployment["name"],
        description=flow.description,
        entrypoint=deployment["entrypoint"],
        pull_steps=[{"deployments._pool.orphans.end_orphans": {"tag": TAG}}, *pull],
        parameters=deployment["parameters"],
        parameter_openapi_schema=flow.parameters.model_dump_for_openapi(),
        schedules=[
            DeploymentScheduleCreate(schedule=construct_schedule(**when))
            for when in deployment["schedules"]
        ],
        concurrency_limit=slots["limit"],
        concurrency_options=ConcurrencyOptions(collision_strategy=slots["collision_strategy"]),
        work_pool_name=deployment["work_pool"]["name"],
        job_variables={"env": variables},
        tags=[TAG],
    )
