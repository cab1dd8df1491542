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
    """The arguments of those up to the site's first run."""
    lines = "".join(blocks("sh", "tutorial.md")).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("rimewatch")]
    return commands[: commands.index(["run", "lhb"]) + 1]


def tutorial_after_run():
    """What follows that run, as (language, code). Each line of the shell stands alone."""
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    _, rest = text.split("rimewatch run lhb\n```")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", rest, re.DOTALL):
        for part in code.splitlines() if language == "sh" else [code]:
            yield language, part
