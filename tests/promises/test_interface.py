"""Programs written against a release keep working. What it offered is asked of its own code."""

import json
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import pandas as pd
import pytest
from made_up import DAY, chill, scale_power, turbine
from promises.programs.annotated import as_json, in_words, keeps
from promises.programs.signatures import breaks, parameters_of
from promises.releases import Code, assert_none
from scipy.io import wavfile

from rimewatch.simulation.blade import Rig, simulate_recording
from rimewatch.simulation.forecasts import simulate_forecasts

#: One process runs them all, so that the libraries are imported once.
pytestmark = pytest.mark.xdist_group("promises")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The files that both a release and today's code are given."""
    folder = tmp_path_factory.mktemp("inputs")
    rows = chill(turbine(days=36), 20 * DAY, None).assign(ice_label=False)
    for day in range(21, 36, 3):
        scale_power(rows, day * DAY, (day + 1) * DAY, 0.4)
        rows.loc[day * DAY : (day + 1) * DAY - 1, "ice_label"] = True
    rows.loc[100, "power_kw"] = 1e6  # for the quarantine
    # Only recent alarms are sent.
    rows["timestamp"] += pd.Timestamp.now("UTC").floor("D") - rows["timestamp"].max().ceil("D")
    rows.to_csv(folder / "scada.csv", index=False)
    rows[["timestamp", "temperature_c"]].to_csv(folder / "weather.csv", index=False)
    simulate_forecasts(rows, 0, reach_h=36).to_csv(folder / "forecast.csv", index=False)
    start, end = rows["timestamp"][[10 * DAY, 10 * DAY + 6]]
    log = f"Turbine,Start,End,Code,Message\nA,{start},{end},25,Converter fault\n"
    (folder / "log.csv").write_text(log, encoding="utf-8")
    for name, seeds in {"healthy": range(12), "tested": range(12, 14)}.items():
        (folder / name).mkdir()
        for seed in seeds:
            recording = simulate_recording(Rig(1, 1000, 30), 0, 15, seed)
            wavfile.write(folder / name / f"{seed}.wav", 1000, recording.samples.T)
    return folder


@pytest.fixture(scope="module")
def old_interfaces(releases, inputs):
    return {
        version: code.ask("interface", "tree", code.root, cwd=inputs)
        for version, code in releases.items()
    }


@pytest.fixture(scope="module")
def new_interface(old_interfaces, today, inputs):
    names = sorted({name for old in old_interfaces.values() for name in old["names"]})
    (inputs / "names.json").write_text(json.dumps(names), encoding="utf-8")
    return today.ask("interface", "names", "names.json", cwd=inputs)


@pytest.fixture
def interfaces(old_interfaces, new_interface, format_version):
    return old_interfaces[format_version], new_interface


@pytest.fixture(scope="module")
def facts_of(inputs):
    """A program's facts. Today's code is asked once, for all releases."""

    @cache
    def facts(code, program, *arguments):
        with tempfile.TemporaryDirectory() as scratch:
            own = shutil.copytree(inputs, Path(scratch) / "inputs")
            return set(code.ask(program, *arguments, cwd=own))

    return facts


def parameters(interface):
    of_names = {name: own["parameters"] for name, own in interface["names"].items()}
    return of_names | interface["commands"]


@pytest.mark.slow
def test_names_commands_and_their_arguments_stay(interfaces):
    old, new = map(parameters, interfaces)
    assert {"rimewatch:analyze", "rimewatch.site:Site.open", "rimewatch models pin"} <= old.keys()
    assert_none(
        [
            f"{name}: {fault}"
            for name in old
            for fault in (breaks(old[name], new[name]) if name in new else ["is gone"])
        ]
    )


@pytest.mark.slow
def test_results_and_fields_keep_their_annotations(interfaces):
    old, new = (interface["names"] for interface in interfaces)
    assert in_words(old["warehouse.results:stored_intervals"]["gives"]) == "DataFrame"
    assert in_words(old["rimewatch:Result.notes"]["gives"]) == "list[str]"
    faults = []
    for name in sorted(old.keys() & new.keys()):
        before = old[name]
        after = new[name]
        if not keeps(before["gives"], after["gives"]):
            faults.append(f"{name} gave {in_words(before['gives'])}: {in_words(after['gives'])}")
        if before["places"] and before["places"] != after["places"]:
            faults.append(f"{name} unpacked as {before['places']}: {after['places']}")
    assert_none(faults)


@pytest.mark.slow
def test_the_librarys_stages_return_the_same_kinds(released, today, facts_of):
    old, new = (facts_of(code, "library_calls") for code in (released, today))
    one_of_each_kind = {
        "read_scada()[].frame.timestamp holds times with a zone",
        "rimewatch.prepare:prepare() is a DataFrame",
        "rimewatch.series:hours() holds numbers in 1 dimensions",
        "path: rimewatch.scoring:summarise().events.loss_kwh holds numbers",
        "t19: Detector.detect() has ice",
    }
    assert one_of_each_kind <= old
    assert_none(sorted(old - new))


@pytest.mark.slow
def test_the_steps_and_the_warehouse_return_the_same_kinds(released, today, facts_of):
    old, new = (facts_of(code, "site_calls", "icing", "site") for code in (released, today))
    one_of_each_kind = {
        "Score.load().records.scada is a DataFrame",
        "Score.load().compute()[path].intervals is a DataFrame",
        "warehouse.versions:load_references()[*].bins is a DataFrame",
        "deliver() sends[][alarm_id] is a str",
        "task_runner()[1] is a int",
    }
    assert one_of_each_kind <= old
    assert_none(sorted(old - new))


@pytest.mark.slow
def test_flags_settings_json_keys_and_columns_stay(interfaces):
    old, new = (set(interface["facts"]) for interface in interfaces)
    one_of_each_kind = {
        "rimewatch analyze: --column can be repeated",
        "rimewatch export: --format accepts csv",
        "site.toml.turbines.*.rated_kw accepts the type number",
        "analyze scada.csv --price-per-mwh 60 --json: $.turbines[].events[].kind is text",
        "analyze --out: icing_events.csv has start_utc",
        "Result.monthly has loss_kwh",
        "reports.duckdb: icing_loss_monthly.loss_kwh is DOUBLE",
    }
    assert one_of_each_kind <= old
    assert_none(sorted(old - new))


@pytest.mark.long
def test_json_keys_of_the_evaluations_stay(released, today, facts_of):
    old, new = (facts_of(code, "interface", "evaluations") for code in (released, today))
    assert any(fact.endswith("$.results[].loss_error_pct is a number") for fact in old)
    assert any(fact.endswith("$.paper.diagnostic.tiger.f1 is a number") for fact in old)
    assert_none(sorted(old - new))


@pytest.mark.slow
def test_a_program_that_imports_other_code_than_asked_for_fails(today, tmp_path):
    (tmp_path / "pyproject.toml").write_bytes((today.root / "pyproject.toml").read_bytes())
    with pytest.raises(AssertionError, match="which is not in"):
        Code(tmp_path, today.launcher).run("command", "--version", cwd=tmp_path)


@pytest.mark.parametrize(
    ("today", "compatible"),
    [
        (lambda rows, /, site, days=1, *, seed=0: None, True),
        (lambda frame, site=None, days=2, more=0, seed=0, *, most=0: None, True),
        (lambda rows, /, days=1, site=None, *, seed=0: None, False),
        (lambda rows, /, farm, days=1, *, seed=0: None, False),
        (lambda rows, /, site, *, days=1, seed=0: None, False),
        (lambda rows, site, /, days=1, *, seed=0: None, False),
        (lambda rows, /, site, days, *, seed=0: None, False),
        (lambda rows, /, site, days=1: None, False),
        (lambda rows, /, site, days=1, *, seed=0, more: None, False),
    ],
)
def test_a_signature_may_only_widen(today, compatible):
    released = parameters_of(lambda rows, /, site, days=1, *, seed=0: None)
    assert (breaks(released, parameters_of(today)) == []) == compatible


@pytest.mark.parametrize(
    ("released", "today", "compatible"),
    [
        (pd.DataFrame, Annotated[pd.DataFrame, "rows"], True),
        (pd.DataFrame, "pd.DataFrame", True),
        (pd.DataFrame | None, pd.DataFrame, True),
        (pd.DataFrame, TypeVar("Rows", dict, pd.DataFrame), True),
        (pd.DataFrame, TypeVar("Rows", dict, list), False),
        (dict[str, Any], dict[str, bool], True),
        (list[int], list[bool], True),
        (str, Literal["ice"], True),
        (pd.DataFrame, pd.DataFrame | None, False),
        (pd.DataFrame, "Columns", False),
        (pd.DataFrame, Any, False),
        (dict[str, pd.DataFrame], dict[str, dict], False),
        (tuple[int, int], tuple[int, int, int], False),
        (Literal["ice"], Literal["ice", "fault"], False),
    ],
)
def test_a_result_may_only_narrow(released, today, compatible):
    assert keeps(as_json(released, {}), as_json(today, {})) == compatible
