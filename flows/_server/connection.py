"""Point an imported Prefect at another server, and back."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def connected(timeout_s: float) -> Iterator[None]:
    """Make Prefect read the environment again, and send what it has queued before leaving."""
    import prefect.context
    import prefect.main
    from prefect.events.worker import EventsWorker
    from prefect.logging.configuration import setup_logging
    from prefect.logging.handlers import APILogWorker

    # Threads see the global settings. Prefect can renew those, but has no call that puts them back.
    before = prefect.context.GLOBAL_SETTINGS_CONTEXT
    prefect.context.refresh_global_settings_context()
    try:
        # This thread may be inside settings of its own.
        with prefect.context.root_settings_context():
            setup_logging()
            try:
                yield
            finally:
                APILogWorker.drain_all(timeout=timeout_s)
                EventsWorker.drain_all(timeout=timeout_s)
    finally:
        prefect.context.GLOBAL_SETTINGS_CONTEXT = before
