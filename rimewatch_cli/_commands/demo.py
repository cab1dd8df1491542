"""`rimewatch demo`: the real flows on a simulated farm, beside its known truth."""

import json
import shlex
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rimewatch.errors import InputError
from rimewatch_cli._commands.site import run_flow
from rimewatch_cli._console.display import number, progress_bars, say, show_table
from rimewatch_cli._console.options import Seed

if TYPE_CHECKING:
    from rimewatch.simulation.farm import Farm
    from rimewatch.site import Site

_MARKER = ".demo"


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="Where to make the site.")
    ] = Path("demo-site"),
    seed: Seed = 0,
) -> None:
    """Simulate six turbines for two winters, run every flow, and print the losses."""
    from flows._runs.demo import simulated_and_served

    _make_room(folder)
    say(f"Simulating six turbines and two winters in {folder}")
    with ExitStack() as stack:
        with progress_bars("Simulating"):
            farm = stack.enter_context(simulated_and_served(folder.resolve(), seed))
        site, _ = run_flow(folder, "nightly")
    _show_beside_truth(site, farm)
    _show_further_models(site)
    command, place = _command(), shlex.quote(str(folder))
    say("\nNext:", "bold")
    say(f"  Open {folder / 'reports' / 'index.html'} in a browser.")
    say(f"  {command} status {place}")
    say(f'  {command} query {place} "FROM icing_loss_monthly"')
    say(f"  Open {folder / 'reports.duckdb'} in any DuckDB client or BI tool.")
    say(f"  {command} analyze YOUR_SCADA.csv --rated-kw 2050")
    say("\nThen review the events in doubt, close a month and download its statement:", "bold")
    say(f"  {command} ui {place}")


def _make_room(folder: Path) -> None:
    """An earlier demo is replaced; a folder with anything else in it is left alone."""
    from rimewatch.simulation.demo_site import is_demo_input

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        inbox = [path for path in (folder / "inbox").rglob("*") if path.is_file()]
        if not (folder / _MARKER).is_file() or not all(map(is_demo_input, inbox)):
            raise InputError(f"{folder} holds files that are not a demo's. Name a new folder.")
        for name in "inbox reports waveforms kept journal queue .traces .climate".split():
            shutil.rmtree(folder / name, ignore_errors=True)
        derived = (".health.json", ".at-rest", ".heating.parquet", ".reports.json")
        for name in ("site.toml", "warehouse.duckdb", "reports.duckdb", *derived):
            (folder / name).unlink(missing_ok=True)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARKER).touch()


def _command() -> str:
    """How to call this program again, also from an environment that is not activated."""
    called = Path(sys.argv[0])
    on_path = shutil.which("rimewatch")
    same = on_path and Path(on_path).resolve() == called.resolve()
    return "rimewatch" if same else shlex.quote(str(called))


def _show_beside_truth(site: "Site", farm: "Farm") -> None:
    from warehouse._reports.published import loss_by_method

    table = loss_by_method(site)
    table["truth"] = farm.truth[farm.truth["recorded"]].groupby("turbine_id")["loss_kwh"].sum()
    table.loc["Farm"] = table.sum()
    methods = site.settings.detection.methods
    headers = [text for method in methods for text in (f"{method} MWh", "error")]
    rows = []
    for name, row in table.iterrows():
        cells = [name, number(row["truth"], 1, 1000)]
        for method in methods:
            cells += [number(row[method], 1, 1000), f"{row[method] / row['truth'] - 1:+.0%}"]
        rows.append(cells)
    title = "Energy lost to ice in two winters (simulated data)"
    show_table(title, ["Turbine", "Simulated truth MWh", *headers], rows)
    say("As on real farms, anemometers ice, curtailment is not marked, and nobody labels the ice.")


def _show_further_models(site: "Site") -> None:
    from warehouse._reports.published import alarm_counts, early_warnings, versions

    show_table("Alarms (simulated data)", ["Source", "Kind", "Raised"], alarm_counts(site), left=2)
    in_use = versions(site, turbine_id=None, latest=0)
    for figures in (json.loads(one["figures"]) for one in in_use if one["model"] == "tiger"):
        say(
            f"\nTIGER's icing probability: F1 {figures['f1']:.2f} on "
            f"{figures['held_out_events']:.0f} held-out spells, against the method's events."
        )
    say(early_warnings(site) or "")
