"""Dask workers that only compute. Their Prefect tasks stay in the flow's process.

Prefect's Dask runner has every worker import Prefect and reach its server, and sends the flow's
context with every task. The scheduler would also unpickle each job, so jobs pass it as bytes.
"""

import pickle
from contextlib import ExitStack
from typing import Any

import numpy as np

from rimewatch.errors import RimewatchError
from tasks._engine.job import (
    Job,
    compute_in_worker,
    tune_memory,
)

_CONNECT_TIMEOUT_S = 20
#: A job carries its rows on purpose: rows that were scattered would be lost with their worker.
_CONFIG = {"distributed.admin.large-graph-warning-threshold": "1TB"}


class Cluster:
    """A connection to a scheduler. ``width`` is the number of its workers' threads."""

    def __init__(self, address: str) -> None:
        try:
            import dask
            from distributed import Client
        except ImportError:
            raise RimewatchError(
                "site.toml names a Dask scheduler, but the extra is not installed: pip install "
                "'.[dask]'"
            ) from None
        with ExitStack() as stack:
            stack.enter_context(dask.config.set(_CONFIG))
            try:
                self._client: Any = Client(
                    address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
                )
                stack.callback(self._client.close)
                self._client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
            except (OSError, ValueError) as error:
                raise RimewatchError(
                    f"No Dask scheduler with a worker answers at {address} ({error}). Start them, "
                    "or remove workers.dask_scheduler from site.toml."
                ) from None
            self.width: int = sum(self._client.nthreads().values()) or 1
            self._stack = stack.pop_all()

    def compute(self, jobs: list[Job]) -> list[Any]:
        """If their worker dies, Dask gives the jobs to another."""
        future = self._client.submit(_compute, _packed(jobs), pure=False)
        results: list[Any] = pickle.loads(future.result())
        return results

    def close(self) -> None:
        self._stack.close()


def _packed(content: list[Any]) -> np.ndarray:
    """An array, because Dask sends that without copying it."""
    from distributed.protocol.pickle import dumps

    # Its pickler also takes a job whose class a program has defined for itself.
    return np.frombuffer(dumps(content), np.uint8)


def _compute(packed: np.ndarray) -> np.ndarray:
    tune_memory()
    return _packed(compute_in_worker(pickle.loads(packed.data)))
