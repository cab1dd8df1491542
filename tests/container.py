"""What the Dockerfile and the compose file say, so that tests can run it without an engine."""

import json
import re
import shlex
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[1]


def instructions():
    """The arguments of the last stage, by instruction."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").rpartition("\nFROM ")[2]
    return dict(re.findall(r"^([A-Z]+) (.*)", text, re.MULTILINE))


def words(instruction):
    """Of one in exec form, which has no shell between it and a signal."""
    return json.loads(re.search(r"\[.*", instructions()[instruction])[0])


def service():
    return yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["rimewatch"]


def image_environment():
    return dict(pair.split("=", 1) for pair in shlex.split(instructions()["ENV"]))


def compose_environment(given):
    """What Compose passes on of the variables that it is given."""

    def value(match):
        return given[match[1]] if match[2] == "?" else given.get(match[1], match[3])

    return {
        name: given[name] if text is None else re.sub(r"\$\{(\w+):([-?])(.*?)\}", value, text)
        for name, text in service()["environment"].items()
        if text is not None or name in given
    }
