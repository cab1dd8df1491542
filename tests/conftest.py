import gc
import gzip
import json
import os
import shutil
import tempfile
import threading
from contextlib import chdir
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import scheduling
from filelock import FileLock
from hypothesis import settings

from flows._server.server import NO_TELEMETRY, prefect_server, start_server

ROOT = Path(__file__).resolve().parents[1]
PUBLIC_DATA = ROOT.parent / "shared" / "data"
#: What all processes of one run share.
RUN_FOLDER = pytest.StashKey[Path]()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Test modules import Prefect when collected: keep it off the developer's home and server."""
    # As in the command: imports make millions of lasting objects, not worth searching often.
    gc.set_threshold(100_000)
    home = tempfile.TemporaryDirectory(prefix="rimewatch-tests-")
    config.add_cleanup(home.cleanup)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=home.name, XDG_STATE_HOME=home.name)
    given = getattr(config, "workerinput", {})
    config.stash[RUN_FOLDER] = Path(given.get("run_folder", home.name))
    if config.getoption("numprocesses", None) and "not slow" not in config.option.markexpr:
        config.add_cleanup(_serve_all_workers(config.stash[RUN_FOLDER] / "prefect"))


def _serve_all_workers(state):
    """Start a Prefect server while the workers collect. Returns the function that stops it."""
    state.mkdir(mode=0o700)
    finished = threading.Event()

    def serve():
        with start_server(state, publish=True):
            finished.wait()

    def stop():
        finished.set()
        thread.join()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    return stop


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["run_folder"] = str(node.config.stash[RUN_FOLDER])


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    """xdist reads the groups within this hook, and pytest sorts by fixtures within it."""
    for item in items:
        scheduling.keep_with_its_fixtures(item)
    yield
    if hasattr(config, "workerinput"):
        items.sort(key=scheduling.place)
    gc.freeze()


@pytest.fixture(scope="session")
def prefect_api(pytestconfig, tmp_path_factory):
    """One server for the whole run. Subprocesses find it through PREFECT_API_URL."""
    shared = pytestconfig.stash[RUN_FOLDER] / "prefect"
    with prefect_server(shared if shared.is_dir() else tmp_path_factory.mktemp("prefect")) as url:
        yield url


@pytest.fixture(scope="session")
def built_once(pytestconfig):
    """`built_once(name, build)` is a folder that `build(folder)` fills once in the whole run.

    All processes share it, so a test that writes takes a copy.
    """

    def folder_of(name, build):
        folder = pytestconfig.stash[RUN_FOLDER] / "built" / name
        done = folder.with_name(f"{name}.done")
        with FileLock(folder.with_name(f"{name}.lock")):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                build(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture
def iced_site(built_once, prefect_api, tmp_path):
    """A site of default settings after its first night, on `iced_turbine` in a.csv."""
    from made_up import copy_site, drop, iced_turbine, new_site

    from flows import steps

    def build(folder):
        drop(new_site(folder), "a.csv", iced_turbine()[0])
        steps.nightly(str(folder))

    return copy_site(built_once("iced", build), tmp_path / "iced")


@pytest.fixture(scope="session")
def shared_data():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("needs the public data in ../shared/data")
    return PUBLIC_DATA


@pytest.fixture(scope="session")
def la_haute_borne_data():
    """A folder of public data that holds at least `la_haute_borne/`."""
    from openoa_data import fetch_la_haute_borne, has_la_haute_borne

    return PUBLIC_DATA if has_la_haute_borne(PUBLIC_DATA) else fetch_la_haute_borne(ROOT / ".cache")


@pytest.fixture
def tutorial_site(built_once, la_haute_borne_data, prefect_api, tmp_path):
    """La Haute Borne after the tutorial's first run. Our copy of the export is its download."""
    from made_up import copy_site, rimewatch
    from manual import tutorial_commands

    def build(folder):
        packed = (la_haute_borne_data / "la_haute_borne" / "scada_2014_2015.csv.gz").read_bytes()
        (folder / "la-haute-borne-data-2014-2015.csv").write_bytes(gzip.decompress(packed))
        with chdir(folder):
            for arguments in tutorial_commands():
                rimewatch(*arguments)

    return copy_site(built_once("tutorial", build) / "lhb", tmp_path / "lhb")


@pytest.fixture
def steps(prefect_api):
    """The flows, on the test run's server."""
    from flows import steps

    return steps


@pytest.fixture
def webhook():
    """A local server that keeps what it accepts. Set `status` or `most_bytes` to make it refuse."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            status = server.status if len(body) <= server.most_bytes else 400
            server.received += [json.loads(body)] * (status == 200)
            self.send_response(status)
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
        server.most_bytes = 10**7
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
