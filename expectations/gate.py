"""Run the catalogue's checks as a Great Expectations suite, and split the batch on its verdict."""

import gc
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rimewatch._reading.reading import Reading
from rimewatch.errors import RimewatchError
from rimewatch.quality._context.scale import KnownCurve
from rimewatch.quality.batch import assemble
from rimewatch.quality.checks import Check, checks_for
from rimewatch.quality.split import Verdict, split
from rimewatch.settings import SiteSettings

SUITE_NAME = "scada"
_BARS_LOCK = threading.RLock()
_LARGE_ROWS = 100_000


@dataclass
class Gated:
    """The verdict on a batch, and Great Expectations' own record of it for the Data Docs."""

    verdict: Verdict
    validation: dict[str, Any]


def gate(
    readings: Sequence[Reading],
    site: SiteSettings,
    stored: pd.DataFrame | None,
    has_weather: bool,
    curves: Mapping[str, KnownCurve] | None = None,
) -> Gated:
    """Validate files as one batch, because a suite's cost is mostly per batch."""
    batch = assemble([reading.frame for reading in readings], site, stored, has_weather, curves)
    checks = checks_for(batch.columns)
    failures, validation = validate(batch, checks)
    if len(batch) > _LARGE_ROWS:
        # Great Expectations leaves its copies of the batch in reference cycles.
        gc.collect()
    return Gated(split(readings, batch, checks, failures), validation)


@contextmanager
def offline_context(**stores: Any) -> Iterator[Any]:
    """A Great Expectations context in memory that sends nothing and draws no progress bars."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base
    from tqdm import tqdm

    # Even hidden progress bars would start a thread, and make a lock between processes. A worker
    # that is killed would leak that lock, and a fork that is killed holding it would stop the rest.
    tqdm.monitor_interval = 0
    tqdm.set_lock(_BARS_LOCK)
    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
        **stores,
    )
    yield gx.get_context(project_config=config, mode="ephemeral")


def build_suite(checks: Sequence[Check]) -> Any:
    """The suite of these checks. Call it inside ``offline_context``."""
    import great_expectations as gx

    return gx.ExpectationSuite(
        name=SUITE_NAME,
        expectations=[
            gx.expectations.ExpectColumnValuesToBeBetween(
                column=check.column,
                min_value=check.low,
                max_value=check.high,
                meta={"check": check.name},
                notes=f"Fails where: {check.reason}.",
            )
            for check in checks
        ],
    )


def validate(
    batch: pd.DataFrame, checks: Sequence[Check]
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The positions that fail each check, and the validation result without its long lists."""
    with offline_context() as context:
        asset = context.data_sources.add_pandas("inbox").add_dataframe_asset("scada")
        columns = list(dict.fromkeys(check.column for check in checks))
        # It compares floats as arrays, and small integers one by one.
        flags = [name for name in columns if batch[name].dtype == np.int8]
        source = asset.add_batch_definition_whole_dataframe("batch").get_batch(
            {"dataframe": batch[columns].astype(dict.fromkeys(flags, float))}
        )
        outcome = source.validate(build_suite(checks), result_format="BASIC")
        counts = {name: found["unexpected_count"] for name, found in _results(outcome).items()}
        failures = {name: np.zeros(0, np.int64) for name in counts}
        # Listing failures costs as much again, so it is asked only of the checks that have some.
        if failed := [check for check in checks if counts[check.name]]:
            listing = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
            listed = source.validate(build_suite(failed), result_format=listing)
            for name, found in _results(listed).items():
                failures[name] = np.array(found["unexpected_index_list"], dtype=np.int64)
    if short := [name for name, count in counts.items() if len(failures[name]) != count]:
        raise RimewatchError(f"The check {short[0]} did not name all of its failures.")
    outcome.meta["batch_parameters"] = {}
    return failures, outcome.to_json_dict()


def _results(outcome: Any) -> dict[str, Any]:
    results = {}
    for result in outcome.results:
        name = result.expectation_config.meta["check"]
        # Great Expectations reports its own exceptions as failed expectations.
        if "unexpected_count" not in result.result:
            raise RimewatchError(f"The check {name} could not be run: {result.exception_info}")
        results[name] = result.result
    return results
