"""The pages of the manual, and the code that stands in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, *names):
    texts = [page.read_text(encoding="utf-8") for page in PAGES if not names or page.name in names]
    return [
        block
        for text in texts
        for block in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    ]


def tutorial_commands():
    """The arguments of those up to the site's first run, and of those after it."""
    lines = "".join(blocks("sh", "tutorial.md")).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("rimewatch")]
    after_run = commands.index(["run", "lhb"]) + 1
    return commands[:after_run], commands[after_run:]
