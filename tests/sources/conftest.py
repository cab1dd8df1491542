"""Real servers on this machine's loopback, from `.cache/servers` (see .ci/run) or the PATH."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import pytest
from made_up import eventually

SERVERS = Path(__file__).resolve().parents[2] / ".cache" / "servers" / "bin"
PASSWORD = "p@ss:w/rd%41"


def program(name):
    found = shutil.which(name, path=os.pathsep.join([str(SERVERS), os.environ["PATH"]]))
    return found or pytest.skip(f"needs {name}, which .ci/run installs from conda-forge")


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


@pytest.fixture(scope="session")
def postgres_port():
    initdb, pg_ctl = program("initdb"), program("pg_ctl")
    (port,) = free_ports(1)
    with tempfile.TemporaryDirectory(prefix="rimewatch-pg-") as folder:
        # PostgreSQL refuses to run as root.
        options = {"user": "nobody"} if os.geteuid() == 0 else {}
        if options:
            shutil.chown(folder, "nobody")
            # Such an account may not be let into the checkout.
            if SERVERS.exists() and not all(
                part.stat().st_mode & 1 for part in SERVERS.resolve().parents
            ):
                pytest.skip("PostgreSQL's account cannot reach .cache/servers")
        options |= {"check": True, "cwd": folder, "stdout": subprocess.DEVNULL}
        Path(folder, "password").write_text(PASSWORD)
        made = ["-U", "ops", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-sync"]
        subprocess.run([Path(initdb).resolve(), "-D", "data", "--no-locale", *made], **options)
        control = [Path(pg_ctl).resolve(), "-D", "data", "-w", "-l", "log"]
        flags = f"-p {port} -h 127.0.0.1 -k '' -c fsync=off -c timezone=Asia/Tokyo"
        subprocess.run([*control, "-o", flags, "start"], **options)
        yield port
        subprocess.run([*control, "-m", "immediate", "stop"], **options)


@pytest.fixture
def postgres(postgres_port, monkeypatch):
    """A new database. Its `address` lacks the password, which is in the environment."""
    import sqlalchemy as sa

    url = sa.URL.create("postgresql+psycopg", "ops", PASSWORD, "127.0.0.1", postgres_port)
    name = f"farm_{uuid.uuid4().hex}"
    options = {"isolation_level": "AUTOCOMMIT", "poolclass": sa.NullPool}
    with sa.create_engine(url.set(database="postgres"), **options).connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    monkeypatch.setenv("RIMEWATCH_SOURCE_SCADA_SECRET", PASSWORD)
    monkeypatch.setenv("RIMEWATCH_PUBLISH_SECRET", PASSWORD)
    engine = sa.create_engine(url.set(database=name), poolclass=sa.NullPool)
    engine.address = f"postgresql://ops@127.0.0.1:{postgres_port}/{name}"
    return engine


@pytest.fixture
def sqlite(tmp_path):
    import sqlalchemy as sa

    engine = sa.create_engine(f"sqlite:///{tmp_path / 'historian.db'}", poolclass=sa.NullPool)
    engine.address = str(engine.url)
    return engine


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def bucket(tmp_path, monkeypatch):
    """s3://farm on SeaweedFS. Returns its file system, and the options that reach it."""
    import s3fs

    weed = program("weed")
    names = [
        f"{part}.port{grpc}"
        for part in ("master", "volume", "filer", "s3")
        for grpc in ("", ".grpc")
    ]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "farm")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "a-long-secret")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    (tmp_path / "weed").mkdir()
    command = [weed, "server", "-s3", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]
    command += ["-master.volumeSizeLimitMB=16", "-s3.port.iceberg=0", "-master.raftHashicorp"]
    command += ["-master.telemetry=false"]
    command += [f"-{name}={port}" for name, port in ports.items()]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=tmp_path / "weed", **quiet) as server:
        try:
            options = {"endpoint_url": f"http://127.0.0.1:{ports['s3.port']}"}
            files = s3fs.S3FileSystem(skip_instance_cache=True, **options)

            def is_up():
                with suppress(OSError), socket.create_connection(("127.0.0.1", ports["s3.port"])):
                    return True

            eventually(is_up, 90)
            files.mkdir("farm")
            yield files, options
        finally:
            server.kill()
