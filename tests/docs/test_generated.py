import runpy
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_references_match_the_code():
    for name, page in runpy.run_path(str(DOCS / "generate.py"))["PAGES"].items():
        assert (DOCS / name).read_text(encoding="utf-8") == page(), "run `make docs`"
