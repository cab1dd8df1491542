"""The released commits, and a way to run a program on one of them or on this checkout."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

#: For each format of a site (the warehouse's schema version), the commit that released it.
#: Entries are added, and never changed or removed.
RELEASES = {
    1: "ef5d4c8a2588eca5b467b33e610590eb999f935c",
    2: "6c47c6a217bf6907038ad36a4f3a463a100d5df6",
}

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
#: Imported once for all programs. One that is missing here only costs time.
LIBRARIES = """duckdb_sqlalchemy fastapi filelock great_expectations jinja2 pandas
prefect.flow_engine prefect.flows prefect.task_engine pyarrow.parquet scipy.signal
sklearn.ensemble sqlmodel typer.testing uvicorn""".split()


@contextmanager
def start_launcher():
    """The process of `programs/launch.py`, which ends when its input does."""
    command = [sys.executable, "-P", HERE / "programs" / "launch.py"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as launcher:
        yield launcher


@dataclass(frozen=True)
class Code:
    """A source tree of Rimewatch. It runs with the dependencies of this environment."""

    root: Path
    launcher: subprocess.Popen

    def run(self, program, *arguments, cwd, libraries=()):
        """Run a module in a fresh process, and return what it prints.

        The further `libraries` are imported beforehand, and stay so for later programs.
        """
        search_path = os.pathsep.join(map(str, [self.root, self.root / "tests", HERE / "programs"]))
        with (
            tempfile.NamedTemporaryFile("r", encoding="utf-8") as stdout,
            tempfile.NamedTemporaryFile("r", encoding="utf-8") as stderr,
        ):
            request = {
                "root": self.root,
                "program": program,
                "arguments": list(map(str, arguments)),
                "cwd": cwd,
                "environment": os.environ | {"PYTHONPATH": search_path},
                "libraries": [*LIBRARIES, *libraries],
                "stdout": stdout.name,
                "stderr": stderr.name,
            }
            print(json.dumps(request, default=str), file=self.launcher.stdin, flush=True)
            status = int(self.launcher.stdout.readline())
            printed = stdout.read()
            failure = f"{program} {arguments} failed on {self.root}:\n{printed}{stderr.read()}"
        assert status != -signal.SIGALRM, f"Out of time: {failure}"
        assert status == 0, failure
        return printed

    def ask(self, program, *arguments, **options):
        """What a program prints as JSON."""
        return json.loads(self.run(program, *arguments, **options))

    def rimewatch(self, command, site, *arguments):
        return self.run("command", *command.split(), site, *arguments, cwd=site.parent)


def unpack(commit, folder):
    """Put the code of a commit into a folder, from this checkout's history."""
    if not (shutil.which("git") and (CHECKOUT / ".git").exists()):
        pytest.skip("needs git and a clone, whose history holds the released code")
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit], capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"Cannot read the released commit {commit}: {archive.stderr.decode().strip()}\n"
            "If this clone is shallow, run `git fetch --unshallow`.",
            pytrace=False,
        )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def assert_none(faults):
    assert not faults, "\n".join(["Released, and broken today:", *faults])
