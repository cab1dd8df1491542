"""Give flows a Prefect server: the one configured, the site's running one, or a short-lived one.

Prefect takes seconds to import and reads its settings when it does, so it is imported late.
"""

import http.client
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from flows._server.connection import connected
from flows._server.profiles import profile_variables
from rimewatch.errors import RimewatchError

LOOPBACK = "127.0.0.1"
URL_FILE = "server.url"
LOCK_FILE = "server.lock"
LOG_FILE = "server.log"
LOG_LIMIT_BYTES = 5_000_000
START_TIMEOUT_S = 300  # a first start migrates a database, perhaps on a small and busy machine
STOP_TIMEOUT_S = 60
HEALTH_TIMEOUT_S = 15
#: How long a server that has published itself may fail to answer.
_SILENCE_S = 60

_CLIENT_AUTH = "PREFECT_API_AUTH_STRING"
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


@contextmanager
def prefect_server(state_dir: Path, preload: Sequence[str] = ()) -> Iterator[str]:
    """Point Prefect at a server for the length of the block, and yield its API URL.

    The server is the first of: PREFECT_API_URL; the one that published itself in `state_dir`;
    that of the active Prefect profile; a new one on a free loopback port, for which other
    processes on the site queue. The modules in `preload` are imported while a new one starts.
    Set PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL=INFO to see Prefect's log on standard error.
    """
    state_dir = prepare(state_dir)
    with ExitStack() as stack:
        stack.enter_context(_environment(_of_profile(state_dir)))
        stack.enter_context(_environment(_client_variables(state_dir)))
        configured = os.environ.get("PREFECT_API_URL", "").strip().rstrip("/")
        url = configured or stack.enter_context(_site_server(state_dir, preload))
        stack.enter_context(_environment({"PREFECT_API_URL": url}))
        stack.enter_context(connected(STOP_TIMEOUT_S))
        _require_answer(url)
        yield url


@contextmanager
def start_server(
    state_dir: Path,
    *,
    host: str = LOOPBACK,
    port: int = 0,
    ui: bool = False,
    scheduler: bool = False,
    publish: bool = False,
) -> Iterator[str]:
    """Run the site's server for the length of the block, and yield its API URL.

    Port 0 takes a free port. With `publish`, `prefect_server` uses this server, here and in other
    processes; without it they wait for the block to end.
    """
    state_dir = prepare(state_dir)
    with _turn(state_dir) as running:
        if running:
            raise RimewatchError(f"This site's server already runs at {running}. Stop it first.")
        with _process(state_dir, host, port, ui=ui, scheduler=scheduler) as wait_until_ready:
            url = wait_until_ready()
            with _published(state_dir, url) if publish else nullcontext():
                yield url


def is_in_use(state_dir: Path) -> bool:
    """Whether a server runs, or is starting, for this folder."""
    if not (state_dir / LOCK_FILE).exists():
        return False
    try:
        with FileLock(state_dir / LOCK_FILE, blocking=False):
            return False
    except Timeout:
        return True


def publish_url(state_dir: Path, url: str) -> None:
    draft = state_dir / f"{URL_FILE}.new"
    draft.write_text(url, encoding="utf-8")
    draft.replace(state_dir / URL_FILE)


@contextmanager
def _published(state_dir: Path, url: str) -> Iterator[None]:
    try:
        publish_url(state_dir, url)
        yield
    finally:
        (state_dir / URL_FILE).unlink(missing_ok=True)


def _of_profile(state_dir: Path) -> dict[str, str]:
    variables = profile_variables()
    if not variables or os.environ.get("PREFECT_API_URL") or published_url(state_dir):
        return {}
    url = variables["PREFECT_API_URL"].rstrip("/")
    # Prefect's stock profile "local" names a server on this machine, whether or not one runs.
    if urlsplit(url).hostname in (LOOPBACK, "localhost") and not server_answers(url):
        return {}
    return {name: value for name, value in variables.items() if not os.environ.get(name)}


def _why_unauthorised(url: str) -> str:
    if os.environ.get("PREFECT_API_KEY") or "/accounts/" in url:
        return "The Prefect server does not accept PREFECT_API_KEY. Try `prefect cloud login`."
    if os.environ.get(_CLIENT_AUTH):
        return f"The Prefect server does not accept the name and password in {_CLIENT_AUTH}."
    return f"The Prefect server wants a password. Set {_CLIENT_AUTH} to NAME:PASSWORD."


def prepare(state_dir: Path) -> Path:
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        (state_dir / LOG_FILE).touch()
    except OSError as error:
        raise RimewatchError(
            f"Cannot keep Prefect's state in {state_dir}: {error.strerror}. "
            "Make it a folder that you can write to."
        ) from error
    return state_dir.resolve()


@contextmanager
def _site_server(state_dir: Path, preload: Sequence[str]) -> Iterator[str]:
    with _turn(state_dir) as running:
        if running:
            yield running
            return
        with _process(state_dir, LOOPBACK, 0, ui=False, scheduler=False) as wait_until_ready:
            for module in ("prefect.main", *preload):
                import_module(module)
            yield wait_until_ready()


@contextmanager
def _turn(state_dir: Path) -> Iterator[str | None]:
    """Wait for a published server (yield its URL) or the right to start one (yield None)."""
    lock = FileLock(state_dir / LOCK_FILE)
    silent_since = time.monotonic()
    while True:
        with suppress(Timeout):
            lock.acquire(blocking=False)
            break
        if url := published_url(state_dir):
            yield url
            return
        if not (state_dir / URL_FILE).exists():
            silent_since = time.monotonic()
        elif time.monotonic() - silent_since > _SILENCE_S:
            raise RimewatchError(
                f"{state_dir.parent} is being served, but its server does not answer here. If it "
                "runs on another machine, give the command there, or set PREFECT_API_URL."
            )
        time.sleep(0.2)
    try:
        # A publisher holds the lock, so this URL is a dead server's; its port may be another's.
        (state_dir / URL_FILE).unlink(missing_ok=True)
        yield None
    finally:
        lock.release()


def published_url(state_dir: Path) -> str | None:
    try:
        url = (state_dir / URL_FILE).read_text(encoding="utf-8")
    except (OSError, ValueError):
        return None
    return url if server_answers(url) else None


def server_answers(url: str) -> bool:
    try:
        parts = urlsplit(url)
        with closing(http.client.HTTPConnection(parts.netloc, timeout=HEALTH_TIMEOUT_S)) as server:
            server.request("GET", f"{parts.path}/health")
            return server.getresponse().status == http.HTTPStatus.OK
    except (OSError, ValueError, http.client.HTTPException):
        return False


@contextmanager
def _process(
    state_dir: Path, host: str, port: int, *, ui: bool, scheduler: bool
) -> Iterator[Callable[[], str]]:
    """Launch the server, and yield a function that waits for it and returns its URL."""
    log_path = state_dir / LOG_FILE
    if log_path.stat().st_size > LOG_LIMIT_BYTES:
        log_path.replace(state_dir / f"{LOG_FILE}.1")
    # Settings meant for another server, such as its database, must not reach this one.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("PREFECT_") or name.upper().endswith("API_AUTH_STRING")
    }
    script = Path(__file__).with_name("server_process.py")
    options = ["--ui"] * ui + ["--scheduler"] * scheduler
    with log_path.open("ab") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", str(script), f"--host={host}", f"--port={port}", *options],
            cwd=state_dir,
            env=inherited | _client_variables(state_dir),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            bufsize=0,
            start_new_session=True,  # after Ctrl-C the flow still has to report how it ended
        )

    def wait_until_ready() -> str:
        assert process.stdout is not None
        deadline = threading.Timer(START_TIMEOUT_S, process.kill)
        deadline.start()
        try:
            word, _, detail = process.stdout.readline().decode().strip().partition(" ")
        finally:
            deadline.cancel()
        if word != "ready":
            cause = detail or f"it stopped, or took more than {START_TIMEOUT_S} s"
            raise RimewatchError(f"The Prefect server did not start: {cause}. See {log_path}.")
        return detail

    try:
        yield wait_until_ready
    finally:
        try:
            process.communicate(b"stop", timeout=STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()


def _client_variables(state_dir: Path) -> dict[str, str]:
    password = os.environ.get(_CLIENT_AUTH) or os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
    console_level = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"
    return {
        **NO_TELEMETRY,
        **_proxy_exemptions(LOOPBACK, "localhost", "::1"),
        "PREFECT_HOME": str(state_dir),
        **({_CLIENT_AUTH: password} if password else {}),
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
        # The handler is quietened, not the loggers, whose records also go to the server.
        console_level: os.environ.get(console_level, "CRITICAL"),
    }


def _proxy_exemptions(*hosts: str) -> dict[str, str]:
    names = ("no_proxy", "NO_PROXY")
    listed = [host.strip() for name in names for host in os.environ.get(name, "").split(",")]
    merged = "*" if "*" in listed else ",".join(dict.fromkeys(filter(None, [*listed, *hosts])))
    return dict.fromkeys(names, merged)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _require_answer(url: str) -> None:
    """Ask through Prefect's client, which knows the user's keys and certificates."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client({"timeout": HEALTH_TIMEOUT_S}, sync_client=True) as client,
        ):
            client.request("GET", "/hello").raise_for_status()
    except Exception as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        if status == http.HTTPStatus.UNAUTHORIZED:
            raise RimewatchError(_why_unauthorised(url)) from None
        cause = f"HTTP status {status}" if status else str(error) or type(error).__name__
        without_password = url.rpartition("@")[2]
        raise RimewatchError(
            f"PREFECT_API_URL is {without_password}, but that server is unreachable ({cause}). "
            "Start it, correct the address, or unset PREFECT_API_URL to let Rimewatch run its own."
            " The address may come from your Prefect profile."
        ) from error
