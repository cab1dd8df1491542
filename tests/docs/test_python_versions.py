"""The Python versions that we state are those that the pinned packages allow."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import distributions

from manual import ROOT
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

MINORS = range(40)


def allowed_minors(specifiers):
    return [n for n in MINORS if all(f"3.{n}.0" in SpecifierSet(one) for one in specifiers)]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def stated_minors():
    return allowed_minors([tomllib.loads(read("pyproject.toml"))["project"]["requires-python"]])


def test_the_bounds_are_those_of_the_pinned_packages():
    pinned = re.findall(r"^([\w.-]+)==", read("constraints.txt"), re.MULTILINE)
    names = set(map(canonicalize_name, pinned))
    installed = (package.metadata for package in distributions())
    required = [
        metadata.get("Requires-Python", "")
        for metadata in installed
        if canonicalize_name(metadata["Name"]) in names
    ]
    assert stated_minors() == allowed_minors(required)


def test_the_readme_and_the_scripts_name_the_same_versions():
    oldest, *_, newest = stated_minors()
    for name in ("README.md", "Makefile", ".ci/run"):
        assert set(re.findall(r"Python 3\.\d+ \w+ [\w.]*\w", read(name))) == {
            f"Python 3.{oldest} to 3.{newest}"
        }, name


def test_make_refuses_the_other_versions():
    (check,) = re.findall(r"-c '(import sys;.*?)'", read("Makefile"))
    oldest, *_, newest = stated_minors()
    for minor, status in {oldest - 1: 1, oldest: 0, newest: 0, newest + 1: 1}.items():
        code = f"import sys; sys.version_info = (3, {minor}, 2); {check}"
        assert subprocess.run([sys.executable, "-S", "-c", code]).returncode == status, minor
