"""Describe what the imported Rimewatch offers to outside programs, as JSON on standard output.

    interface tree ROOT      the public Python names of this source tree, and the commands,
                             settings, report tables and quick outputs
    interface names FILE     the same, with the Python names that a JSON file lists
    interface evaluations    the facts of the evaluations that take several seconds

`names` describes each name, and `commands` gives their parameters. `facts` are sentences
that must stay true. The working directory holds the input files.
"""

import json
import sys
import tempfile
from contextlib import suppress
from enum import EnumType
from pathlib import Path

import pandas as pd
import python_names
from command import rimewatch

QUICK_JSON = [
    "analyze scada.csv --price-per-mwh 60",
    "evaluate vibration --healthy healthy --test tested --group-windows 4",
]
SLOW_JSON = ["evaluate icing --rounds 1 --method t19", "evaluate tiger scada.csv --no-tabnet"]
_JSON_TYPES = {
    bool: "a boolean",
    int: "a number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "an object",
}


def surviving(names):
    signatures = {}
    for name in names:
        with suppress(ImportError, AttributeError):
            signatures[name] = python_names.describe(name)
    return signatures


def commands(command, name="rimewatch"):
    yield name, command
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{name} {word}")


def command_signature(command):
    """An argument is known by its place, and an option by any of its flags."""
    parameters = []
    for given in command.params:
        if given.param_type_name == "argument":
            spellings, kind = [given.name], "POSITIONAL_ONLY"
        else:
            spellings, kind = [*given.opts, *given.secondary_opts], "KEYWORD_ONLY"
        parameters += [
            {"name": name, "kind": kind, "required": given.required and name == spellings[0]}
            for name in spellings
        ]
    return parameters


def command_facts(name, command):
    arguments = [given for given in command.params if given.param_type_name == "argument"]
    for given in command.params:
        own = f"argument {arguments.index(given) + 1}" if given in arguments else given.opts[0]
        takes = "no value" if getattr(given, "is_flag", False) else "a value"
        yield f"{name}: {own} takes {takes}"
        if given.multiple or given.nargs == -1:
            yield f"{name}: {own} can be repeated"
        if isinstance(choices := given.type_descriptor.annotation, EnumType):
            for choice in choices:
                yield f"{name}: {own} accepts {choice.value}"


def setting_facts(schema, definitions, key="site.toml"):
    """Each key of site.toml, with the types and choices that it accepts."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield f"{key} exists"
    if "type" in schema:
        # A number may always be whole, so a whole number can be widened to any.
        for accepted in {"number": ["number", "integer"]}.get(schema["type"], [schema["type"]]):
            yield f"{key} accepts the type {accepted}"
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{key} accepts {choice!r}"
    for alternative in schema.get("anyOf", ()):
        yield from setting_facts(alternative, definitions, key)
    for name, part in schema.get("properties", {}).items():
        yield from setting_facts(part, definitions, f"{key}.{name}")
    for word, suffix in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(word), dict):
            yield from setting_facts(schema[word], definitions, key + suffix)


def json_facts(value, path):
    """Each key in a JSON value, with its type unless it is null."""
    yield f"{path} exists"
    if value is not None:
        yield f"{path} is {_JSON_TYPES[type(value)]}"
    if isinstance(value, dict):
        for key, part in value.items():
            yield from json_facts(part, f"{path}.{key}")
    elif isinstance(value, list):
        for part in value:
            yield from json_facts(part, f"{path}[]")


def output_facts(command_lines):
    for line in command_lines:
        printed = json.loads(rimewatch(*line.split(), "--json"))
        yield from json_facts(printed, f"{line} --json: $")


def later_facts(command_names):
    """The outputs of commands that the first release lacked."""
    if "rimewatch preview" in command_names:
        yield from output_facts(["preview scada.csv"])


def written_facts(folder):
    """The files of `analyze --out`."""
    rimewatch("analyze", "scada.csv", "--out", folder)
    for path in folder.glob("*.csv"):
        for column in pd.read_csv(path, nrows=0):
            yield f"analyze --out: {path.name} has {column}"
    written = json.loads((folder / "analysis.json").read_text(encoding="utf-8"))
    yield from json_facts(written, "analyze --out: analysis.json: $")


def result_facts():
    from rimewatch import analyze

    result = analyze(pd.read_csv("scada.csv"), price_per_mwh=60)
    for name, part in vars(result).items():
        yield f"Result.{name} is a {type(part).__name__}"
        for column in getattr(part, "columns", ()):
            yield f"Result.{name} has {column}"


def report_facts(folder):
    """An empty site publishes every table, and needs no server for it."""
    from rimewatch.site import Site
    from warehouse.publish import publish
    from warehouse.store import open_warehouse

    rimewatch("init", folder)
    with open_warehouse(Site.open(folder)) as warehouse:
        publish(warehouse)
    query = "SELECT table_name, column_name, data_type FROM information_schema.columns"
    for row in json.loads(rimewatch("query", folder, query, "--json")):
        yield "reports.duckdb: {table_name}.{column_name} is {data_type}".format(**row)


def quick_interface(scratch):
    from typer.main import get_command

    from rimewatch.settings import SiteSettings
    from rimewatch_cli.main import app

    offered = dict(commands(get_command(app)))
    signatures = {name: command_signature(command) for name, command in offered.items()}
    schema = SiteSettings.model_json_schema()
    facts = {
        *setting_facts(schema, schema["$defs"]),
        *output_facts(QUICK_JSON),
        *written_facts(scratch / "out"),
        *result_facts(),
        *later_facts(signatures),
        *report_facts(scratch / "site"),
    }
    for name, command in offered.items():
        facts.update(command_facts(name, command))
    return {"commands": signatures, "facts": sorted(facts)}


def main(part, path=None):
    if part == "evaluations":
        return sorted(set(output_facts(SLOW_JSON)))
    if part == "tree":
        names = {
            name: python_names.describe(name) for name in python_names.public_names(Path(path))
        }
    else:
        names = surviving(json.loads(Path(path).read_text(encoding="utf-8")))
    with tempfile.TemporaryDirectory() as scratch:
        return {"names": names, **quick_interface(Path(scratch))}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
