"""Pay ahead for what a run would import, or build at its first use.

Nothing here may touch a site, or leave a thread or a lock that a fork would wait for.
"""

from contextlib import suppress
from importlib import import_module

import duckdb
import pandas as pd
from apprise.plugins import N_MGR
from pydantic import BaseModel
from sqlalchemy.orm import configure_mappers

from expectations.gate import validate
from rimewatch.quality.checks import checks_for

#: The flows, and what an update imports only when it gets there.
_MODULES = (
    "flows.steps",
    "flows.backfill",
    "anyio._backends._asyncio",
    "cronsim",
    "duckdb_sqlalchemy",
    "pandas.core.arrays.arrow.extension_types",
    "prefect._internal.observers",
    "prefect._internal.states",
    "prefect.concurrency._asyncio",
    "prefect.concurrency._sync",
    "prefect.flow_engine",
    "prefect.task_engine",
    "prefect.utilities.visualization",
    "pyarrow.dataset",
    "pyarrow.substrait",
    "rimewatch._icing.detector",
    "rimewatch._icing.format2.detector",
    "rimewatch.detectors.t19",
    "rimewatch.models.serialisation",
    "rimewatch.tiger._models.model",
    "rimewatch.writers.spreadsheets",
    "warehouse._reports.status",
)


def rehearse() -> None:
    for module in _MODULES:
        # Another version of a library may lack one. A run that needs it will say so.
        with suppress(ImportError):
            import_module(module)
    _check_a_row()
    N_MGR.load_modules()
    configure_mappers()
    _build_models(BaseModel)
    # Importing DuckDB opens this connection, with threads. Rimewatch does not use it.
    duckdb.default_connection().close()


def _check_a_row() -> None:
    row = pd.DataFrame({"wind_speed_ms": [-1.0]})
    validate(row, [check for check in checks_for(row.columns) if check.column in row])


def _build_models(base: type[BaseModel]) -> None:
    """Prefect puts off building each of its models until it is first used."""
    for model in base.__subclasses__():
        if model.__module__.startswith(("prefect.client", "prefect.events", "rimewatch")):
            model.model_rebuild(raise_errors=False)
        _build_models(model)
