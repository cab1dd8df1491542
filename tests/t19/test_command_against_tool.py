"""The whole command against the files that the Task 19 tool wrote for its synthetic example."""

import subprocess
import sys

import numpy as np
import pytest

PROGRAM = """
import sys
from rimewatch_cli.main import app
assert not app(sys.argv[1:], standalone_mode=False)
assert not {"prefect", "great_expectations", "sklearn"} & sys.modules.keys()
"""

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def results(shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("t19")
    inis = [shared_data / "t19" / name for name in ("example.ini", "sectors.ini")]
    subprocess.run([sys.executable, "-c", PROGRAM, "t19", *inis], cwd=folder, check=True)
    return folder / "results"


@pytest.mark.parametrize("case", ["example", "sectors"])
@pytest.mark.parametrize("name", ["summary", "powercurve"])
def test_text_files_are_identical(results, shared_data, case, name):
    name = f"ExampleDataset_{name}.txt"
    expected = shared_data / "t19" / f"expected-{case}" / name
    assert (results / case / name).read_text() == expected.read_text()


@pytest.mark.parametrize("case", ["example", "sectors"])
@pytest.mark.parametrize("name", ["losses", "stops", "status", "ips", "ice_det"])
def test_event_lists(results, shared_data, case, name):
    ours, tool = (
        [
            line.split(";")
            for line in (folder / f"ExampleDataset_{name}.csv").read_text().splitlines()
        ]
        for folder in (results / case, shared_data / "t19" / f"expected-{case}")
    )
    assert ours[0] == tool[0]
    assert [line[:2] for line in ours] == [line[:2] for line in tool]
    figures = [np.array([line[2:] for line in lines[1:]], dtype=float) for lines in (ours, tool)]
    np.testing.assert_allclose(*figures, rtol=1e-5, atol=1e-4)


def test_the_other_files_follow_the_switches(results):
    picture = (results / "example" / "ExampleDataset_pc.png").read_bytes()
    assert picture.startswith(b"\x89PNG")
    only_in_example = {p.name for p in (results / "example").iterdir()} - {
        p.name for p in (results / "sectors").iterdir()
    }
    assert only_in_example == {
        f"ExampleDataset_{n}" for n in ("pc.png", "alarms.csv", "filtered.csv")
    }
    # The tool's summary counts 46813 normal rows of 47389.
    for name, count in (("alarms", 46813), ("filtered", 47389)):
        lines = (results / "example" / f"ExampleDataset_{name}.csv").read_text().splitlines()
        assert len(lines) == count + 1
