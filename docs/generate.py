"""Write the references from the code: `make docs`."""

import tempfile
from pathlib import Path

import tomlkit

from rimewatch._icing import causes
from rimewatch._icing.clues import CLUES
from rimewatch._icing.segments import Phase
from rimewatch._icing.weighing import CARRIED, PRIOR_WEIGHTS, fitted_weights
from rimewatch.fields import KEYS, MEASURED
from rimewatch.settings import SiteSettings
from rimewatch.settings._groups.links import SourceSettings
from rimewatch.settings.base import Settings
from rimewatch.site.create import create_site
from warehouse._db.declare import Table
from warehouse._db.reading import open_reports
from warehouse._db.store import open_warehouse
from warehouse._reports.publish import publish

NOTICE = "<!-- Written by docs/generate.py. Change the code, then run `make docs`. -->"


def table(headers: list[str], rows: list[list[str]]) -> list[str]:
    lines = [headers, ["---"] * len(headers), *rows]
    return ["", *("| " + " | ".join(line) + " |" for line in lines), ""]


def section(group: Settings, path: tuple[str, ...]) -> list[str]:
    rows, below = [], []
    for name, spec in type(group).model_fields.items():
        value = getattr(group, name)
        if isinstance(value, Settings):
            below += section(value, (*path, name))
        elif name == "sources":
            below += section(SourceSettings.model_construct(), ("sources", "NAME"))
        elif name != "turbines":
            default = "" if value in (None, {}) else f"`{tomlkit.item(value).as_string()}`"
            rows.append([f"`{name}`", default, " ".join((spec.description or "").split())])
    title = f"`[{'.'.join(path)}]`" if path else "Top level"
    title += " and `[turbines.NAME]`" if path == ("defaults",) else ""
    summary = (type(group).__doc__ or "").strip()
    return [f"## {title}", "", summary, *table(["Key", "Default", "Meaning"], rows), *below]


def settings_page() -> str:
    intro = "Every key of `site.toml`. An unknown key is an error."
    return "\n".join([NOTICE, "", "# Settings", "", intro, "", *section(SiteSettings(), ())])


def tables_page() -> str:
    lines = [NOTICE, "", "# Fields and tables", "", "## Input fields", ""]
    lines += ["A value outside its range is quarantined. `channel_<name>` adds a further channel."]
    lines += table(
        ["Field", "Unit", "Range", "Meaning"],
        [
            [
                f"`{f.name}`",
                f.unit,
                "" if f.low is None else f"{f.low:g} to {f.high:g}",
                f.description,
            ]
            for f in (*KEYS, *MEASURED)
        ],
    )
    lines += ["## reports.duckdb", "", "Times are plain timestamps in UTC. NULL means unknown.", ""]
    with tempfile.TemporaryDirectory() as folder:
        site = create_site(Path(folder), SiteSettings(), {})
        with open_warehouse(site) as warehouse:
            publish(warehouse)
        with open_reports(site) as reports:
            columns = reports.sql("FROM duckdb_columns() WHERE NOT internal").df()
            tables = reports.sql("SELECT table_name, comment FROM duckdb_tables() ORDER BY 1")
            for name, comment in tables.fetchall():
                own = columns[columns["table_name"] == name].sort_values("column_index")
                listed = ", ".join(f"`{column}`" for column in own["column_name"])
                lines += [f"### {name}", "", comment, "", listed, ""]
    distinct = columns.drop_duplicates("column_name").sort_values("column_name")
    lines += ["### Columns", "", "A name means the same in every table."]
    lines += table(
        ["Column", "Type", "Meaning"],
        [[f"`{c.column_name}`", c.data_type, c.comment] for c in distinct.itertuples()],
    )
    lines += ["## warehouse.duckdb", "", "Read it with `rimewatch query SITE SQL --warehouse`."]
    stored = sorted(Table.metadata.tables.items())
    lines += table(["Table", "Holds"], [[f"`{name}`", t.comment or ""] for name, t in stored])
    return "\n".join(lines)


def causes_page() -> str:
    lengths = [f"{hours:g} h" for hours in causes.LENGTHS_H]
    lines = [NOTICE, "", "# The model of causes", ""]
    lines += [
        "All of its weights. [Method](method.md#ice-or-another-cause) says how they are used."
    ]
    lines += [
        "`benchmarks/fit_weights.py` fits the factors on ice, from a prior set by judgement.",
        "All others are set by judgement.",
        "",
    ]
    weights = fitted_weights()

    def fitted(name: str) -> list[str]:
        return [f"{weights[name]:g}", f"{PRIOR_WEIGHTS[name]:g}"]

    lines += [
        "## Ice",
        "",
        "The share s of the onsets of ice, by shape and length.",
    ]
    rows = [[causes.SHAPE_WORDS[shape], *map(str, own)] for shape, own in causes.ICE_SHARES.items()]
    lines += table(["Shape", *lengths], rows)
    lines += ["## Rivals", "", "Onsets a year, before a turbine's warm weather has been seen."]
    rows = [
        [causes.CAUSE_WORDS[cause], causes.SHAPE_WORDS[shape], *map(str, rates)]
        for (cause, shape), rates in causes.RIVAL_RATES.items()
    ]
    lines += table(["Cause", "Shape", *lengths], rows)
    shares = ", ".join(map(str, causes.UNMARKED_SHARES))
    lines += [f"Where a status marks faults, those of unmarked stops are multiplied by {shares}."]
    lines += [f"A stop under the low-temperature limit has a rate of {causes.CUT_OUT_RATE:g}.", ""]
    lines += ["## Links", "", "The weight with which a cause carries on into the next segment."]
    rows = [
        [phase.name.lower(), *fitted(f"link {phase.name.lower()}"), f"{CARRIED[phase][1]:g}"]
        for phase in Phase
        if phase != Phase.REPORTED
    ]
    lines += table(["Next segment", "Ice", "Prior", "Any rival"], rows)
    rows = [
        [
            clue.words,
            clue.rests_on or "",
            *fitted(name),
            ", ".join(f"{causes.CAUSE_WORDS[c]} {factor:g}" for c, factor in clue.rivals.items()),
        ]
        for name, clue in CLUES.items()
    ]
    headings = ["Clue", "Signal", "Ice", "Prior", "Rivals"]
    return "\n".join([*lines, "## Clues", *table(headings, rows)])


PAGES = {"causes.md": causes_page, "settings.md": settings_page, "tables.md": tables_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
