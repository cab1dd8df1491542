import json
import os
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from hypothesis import settings

from flows._server.server import NO_TELEMETRY, prefect_server

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Test modules import Prefect when collected: keep it off the developer's home and server."""
    home = tempfile.TemporaryDirectory(prefix="rimewatch-prefect-")
    config.add_cleanup(home.cleanup)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=home.name, XDG_STATE_HOME=home.name)


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """One server for the whole run. Subprocesses find it through PREFECT_API_URL."""
    with prefect_server(tmp_path_factory.mktemp("prefect")) as url:
        yield url


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the public data in ../shared/data")
    return folder


@pytest.fixture
def steps(prefect_api):
    """The flows, on the test run's server."""
    from flows import steps

    return steps


@pytest.fixture
def webhook():
    """A local server that keeps what it accepts. Set `status` to make it refuse."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.received += [message] * (server.status == 200)
            self.send_response(server.status)
            self.send_header("Location", server.url)
            self.end_headers()

        def do_GET(self):
            server.beats += 1
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status = [], 200
        server.beats = 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
