"""The order of the tests, and which of them must share a process."""

import pytest

#: These start first, the longest at the top, so that no core waits for them at the end.
LONGEST = (
    "test_a_winter_with_mistakes",
    "deployments/test_machines.py",
    "flows/test_live_winter.py",
    "report/test_report.py",
    "flows/test_crashes.py",
    "promises/",
    "flaps/test_baseline.py",
    "deployments/",
    "flows/test_server.py",
    "docs/test_manual.py",
    "books/test_any_sequence.py",
    "books/test_pages.py",
    "evaluation/",
)


def keep_with_its_fixtures(item):
    """A file's tests that share a fixture go to one process, which then builds it once."""
    scopes = {
        definitions[-1].scope
        for definitions in item._fixtureinfo.name2fixturedefs.values()
        if definitions[-1].baseid == item.parent.nodeid
    }
    if scopes - {"function"} and not item.get_closest_marker("xdist_group"):
        item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}.{item.path.stem}"))


def place(item):
    """The quick tests come last, and fill the gaps."""
    if not (item.get_closest_marker("slow") or item.get_closest_marker("long")):
        return len(LONGEST) + 1
    return next((at for at, name in enumerate(LONGEST) if name in item.nodeid), len(LONGEST))
