"""The container's files. test_serve.py runs their commands."""

import json
import os
import re
import shutil
import subprocess
import tomllib

import container
import pytest
from container import ROOT


def lint(name, *arguments, **variables):
    path = os.pathsep.join([str(ROOT / ".cache" / "linters" / "bin"), os.environ["PATH"]])
    program = shutil.which(name, path=path) or pytest.skip(f"needs {name}, which .ci/run installs")
    options = {"env": {"PATH": path, **variables}, "capture_output": True, "text": True}
    return subprocess.run([program, *arguments], timeout=60, **options)


def test_the_dockerfile_passes_a_linter_that_can_fail(tmp_path):
    done = lint("dockerfile-utils", "lint", ROOT / "Dockerfile")
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    wrong = tmp_path / "Dockerfile"
    wrong.write_text((ROOT / "Dockerfile").read_text().replace("--interval", "--every"))
    assert lint("dockerfile-utils", "lint", wrong).returncode


def test_compose_reads_its_file_as_the_tests_do(tmp_path):
    arguments = ["-f", shutil.copy(ROOT / "compose.yaml", tmp_path), "config", "--format", "json"]
    assert "give NAME:PASSWORD" in lint("docker-compose", *arguments).stderr
    given = {"PREFECT_SERVER_API_AUTH_STRING": "me:secret", "RIMEWATCH_ALLOW_HOST": "ice.example"}
    own = {"RIMEWATCH_NOTIFY_OPS": "json://ops.example"}
    (tmp_path / ".env").write_text("".join(f"{k}={v}\n" for k, v in (given | own).items()))
    done = lint("docker-compose", *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    service = json.loads(done.stdout)["services"]["rimewatch"]
    passed = {name: value for name, value in service["environment"].items() if value is not None}
    assert passed == own | container.compose_environment(given)
    assert service["command"] == container.words("CMD")
    assert [one["target"] for one in service["volumes"]] == container.words("VOLUME")
    ports = [container.image_environment()[f"RIMEWATCH_{name}"] for name in ("PORT", "UI_PORT")]
    assert [str(one["target"]) for one in service["ports"]] == ports


def test_the_image_gets_every_package_and_no_site_and_is_not_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    let_in = {rule[1:] for rule in rules if rule.startswith("!")}
    assert "*" in rules
    assert let_in == {*packages, "pyproject.toml", "constraints.txt", "README.md", "LICENSE"}
    assert int(container.instructions()["USER"].partition(":")[0]) > 0


def test_compose_passes_on_every_variable_of_the_pages():
    source = "".join(path.read_text() for path in (ROOT / "rimewatch_web").rglob("*.py"))
    read = set(re.findall(r'"(RIMEWATCH_\w+)"', source))
    assert read and read <= container.service()["environment"].keys()
