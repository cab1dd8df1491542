"""The Prefect server's own process, which `flows._server.server` runs in the state folder.

It writes one line to standard output, `ready URL` or `failed CAUSE`, and stops when standard
input yields anything or closes, so that it cannot outlive its parent.
"""

import argparse
import asyncio
import gc
import os
import socket
import sqlite3
import sys
import threading
import time
import traceback
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

# Relative, because a database URL cannot hold every character that a folder's name can.
DATABASE = Path("prefect.db")
MIGRATED = Path("prefect.db.version")
STOP_TIMEOUT_S = 45
_PRUNED = Path("prefect.db.pruned")
_HISTORY_DAYS = 14
_POLL_S = 0.02
#: An event that Prefect has given up on never counts as consumed.
_MOST_IDLE_S = 2


class Lifeline:
    """Ends this process when its parent asks, or dies."""

    def __init__(self) -> None:
        # Until the server is up there is nothing to save.
        self.stop: Callable[[], None] = lambda: os._exit(0)
        threading.Thread(target=self._watch_pipe, daemon=True).start()
        threading.Thread(target=self._watch_parent, args=[os.getppid()], daemon=True).start()

    def _watch_pipe(self) -> None:
        os.read(sys.stdin.fileno(), 1)
        self._end()

    def _watch_parent(self, parent: int) -> None:
        # A forked child of the parent would keep the pipe open.
        while os.getppid() == parent:
            time.sleep(1)
        self._end()

    def _end(self) -> None:
        self.stop()
        time.sleep(STOP_TIMEOUT_S)
        os._exit(1)


def settings(*, ui: bool, scheduler: bool) -> dict[str, str]:
    long_lived = str(ui or scheduler)
    return {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{DATABASE}",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": long_lived,
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        "PREFECT_SERVER_UI_ENABLED": str(ui),
        "PREFECT_SERVER_UI_API_URL": "/api",
        # Prefect would otherwise unpack the UI among its installed files.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path("ui").resolve()),
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(scheduler),
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": long_lived,
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": long_lived,
        # Prefect's history is kept for two weeks; the warehouse has its own table of runs.
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(_HISTORY_DAYS * 86_400),
        # With a transaction for each event, the recorder falls behind quick tasks.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    }


def prepare_database() -> None:
    """Migrate when Prefect's version changes; start afresh if the database cannot be trusted.

    It holds only the history of runs: every result is in the warehouse.
    """
    wanted = version("prefect")
    found = MIGRATED.read_text(errors="replace") if MIGRATED.exists() and _readable() else None
    if found == wanted:
        return
    MIGRATED.unlink(missing_ok=True)
    if found is None:
        _discard_database()
    try:
        _migrate()
    except Exception:  # for instance a database written by a later Prefect
        traceback.print_exc()
        _discard_database()
        _migrate()
    MIGRATED.write_text(wanted)


def _migrate() -> None:
    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())


def _readable() -> bool:
    try:
        with closing(sqlite3.connect(DATABASE)) as database:
            return bool(database.execute("SELECT * FROM alembic_version").fetchall())
    except sqlite3.DatabaseError:
        return False


def _discard_database() -> None:
    for name in (DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm", "memo_store.toml"):
        Path(name).unlink(missing_ok=True)


async def _forget_old_runs() -> None:
    """Prefect does not schedule its vacuum in the short-lived servers that cron starts."""
    from prefect.server.database import provide_database_interface
    from prefect.server.services import db_vacuum

    if _PRUNED.exists() and time.time() - _PRUNED.stat().st_mtime < 86_400:
        return
    database = provide_database_interface()
    await db_vacuum.vacuum_old_flow_runs(db=database)
    await db_vacuum.vacuum_stale_artifact_collections(db=database)
    await db_vacuum.vacuum_old_events(db=database)
    _PRUNED.touch()


async def finish_recording() -> None:
    """Task runs arrive as events, and Prefect drops those still queued when it stops."""
    from prefect.server.database import provide_database_interface
    from prefect.server.utilities.messaging.memory import METRICS

    pool: Any = (await provide_database_interface().engine()).pool
    events = METRICS["events"]
    idle_s = 0.0
    # A connection in use is a write that stopping would cancel.
    while pool.checkedout() or (events["consumed"] < events["published"] and idle_s < _MOST_IDLE_S):
        consumed = events["consumed"]
        await asyncio.sleep(_POLL_S)
        idle_s = 0 if pool.checkedout() or events["consumed"] > consumed else idle_s + _POLL_S


def serve(
    listener: socket.socket, lifeline: Lifeline, ready: Callable[[], None], full: bool
) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not full)
    services = app.router.lifespan_context

    @asynccontextmanager
    async def lifespan(app: Any) -> AsyncIterator[None]:
        await _forget_old_runs()
        async with services(app):
            gc.freeze()
            gc.enable()
            lifeline.stop = lambda: setattr(server, "should_exit", True)
            ready()
            yield
            await finish_recording()

    app.router.lifespan_context = lifespan
    config = uvicorn.Config(
        app,
        log_level="warning",
        lifespan="on",
        timeout_keep_alive=60,  # longer than the client's, which must be the one to hang up
        timeout_graceful_shutdown=10,
        ws_ping_interval=None,  # a client deep in a long computation cannot answer in time
    )
    server = uvicorn.Server(config)
    server.run([listener])


def listen(host: str, port: int) -> tuple[socket.socket, str]:
    """Bind the port, and return the socket with the API's URL as seen from this machine."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    bound = socket.create_server((host, port), family=family)
    # asyncio turns off Nagle's delay, 40 ms a request, only where the protocol is stated.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, bound.detach())
    address, port = listener.getsockname()[:2]
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return listener, f"http://{f'[{address}]' if ':' in address else address}:{port}/api"


def main() -> None:
    gc.disable()  # start-up makes millions of lasting objects, and no garbage worth the search
    lifeline = Lifeline()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", required=True)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--ui", action="store_true")
    parser.add_argument("--scheduler", action="store_true")
    options = parser.parse_args()
    os.environ.update(settings(ui=options.ui, scheduler=options.scheduler))
    sys.stdout = sys.stderr  # the pipe is for the one line; anything printed belongs in the log

    def tell_parent(line: str) -> None:
        os.write(1, f"{line}\n".encode(errors="replace"))

    # The server of a killed parent may still be closing the database.
    with FileLock("database.lock"):
        try:
            listener, url = listen(options.host, options.port)
        except (OSError, OverflowError) as error:
            tell_parent(f"failed cannot listen on {options.host} port {options.port} ({error})")
            sys.exit(1)
        prepare_database()
        serve(
            listener, lifeline, lambda: tell_parent(f"ready {url}"), options.ui or options.scheduler
        )
        sys.stderr.flush()
        os._exit(0)  # all is saved, and tearing down the interpreter takes seconds


if __name__ == "__main__":
    main()
