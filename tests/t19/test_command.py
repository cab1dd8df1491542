"""`rimewatch t19` on a series whose answers can be worked out on paper.

Sixty warm rows give a flat curve of 1000 kW with P10 at 900. Then come, in the cold, four rows at
400 kW with 60 kW of heating, and six at standstill. The last step of an event counts half.
"""

import json
import random
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from rimewatch_cli.main import app

POWER_KW = [900, 1000, 1100] * 20 + [1000] * 3 + [400] * 4 + [1000] * 3 + [0] * 6 + [1000] * 3
REDUCED_KWH, STANDSTILL_KWH, HEATING_KWH = 3.5 * 600 / 6, 5.5 * 1000 / 6, 3.5 * 60 / 6
HEADER = ["time", "wind", "direction", "temperature", "power", "state", "heating", "heating kW"]
INI = {
    "Source file": {"id": "T1", "filename": "data.csv", "fault columns": "5,6"}
    | {"replace fault codes": "True"},
    "Output": {"result directory": "out", "plot": "False", "icing events": "True"}
    | {"alarm time series": "True", "filtered raw data": "True"},
    "Data Structure": {"timestamp index": 0, "wind speed index": 1, "wind direction index": 2}
    | {"temperature index": 3, "power index": 4, "rated power": 2000, "site elevation": 0}
    | {"state index": 5, "normal state": "OK"},
    "Filtering": {},
}
HEATED = {"heating": "True", "ips status index": 6, "ips status code": "ON"}


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(table())


def table(minutes=10, stamp="%Y-%m-%d %H:%M:%S"):
    return [
        [
            (datetime(2020, 1, 1) + timedelta(minutes=minutes * place)).strftime(stamp),
            *(8, 180, 15 if place < 60 else -5, power, "OK"),
            *(("ON", 60) if power == 400 else ("OFF", 0)),
        ]
        for place, power in enumerate(POWER_KW)
    ]


def save(rows, header=HEADER, delimiter=",", quote="", encoding="utf-8"):
    lines = (delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in [header, *rows])
    Path("data.csv").write_text("\n".join(lines), encoding=encoding)


def ini(name="a.ini", **changes):
    lines = []
    for section in dict.fromkeys([*INI, *(key.replace("_", " ") for key in changes)]):
        options = INI.get(section, {}) | changes.get(section.replace(" ", "_"), {})
        lines += [f"[{section}]", *(f"{k} = {v}" for k, v in options.items() if v is not None)]
    Path(name).write_text("\n".join(lines))
    return name


def run(*arguments, status=0):
    result = CliRunner().invoke(app, ["t19", *arguments, "--json"], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)["datasets"]


def summary(**changes):
    return run(ini(**changes))[0]["summary"]


def losses(found):
    return pytest.approx((found["reduced_loss_kwh"], found["standstill_loss_kwh"]))


def test_without_an_icing_section():
    assert losses(summary()) == (REDUCED_KWH, STANDSTILL_KWH)
    assert "IPS" not in Path("out/T1_summary.txt").read_text()
    alarms = pd.read_csv("out/T1_alarms.csv", sep=";")
    assert alarms["alarm status"].tolist() == [{400: 1, 0: 2}.get(kw, 0) for kw in POWER_KW]
    assert json.loads(Path("out/T1_faults.json").read_text()) == {"OK": 0, "OFF": 1, "ON": 2}
    months = pd.read_csv("out/T1_production_stats.txt", sep="\t", index_col="month")
    assert len(months) == 12
    # The monthly table sums only the steps between two flagged rows.
    january = months.loc["2020-01"]
    assert january["Theoretical production"] == pytest.approx(78 * 1000 / 6)
    assert january["Total icing losses"] == pytest.approx(3 * 100 + 5 * 1000 / 6)
    assert january["Relative icing production loss"] == pytest.approx(1 - 300 / 13000)


def test_heating_with_and_without_its_power():
    found = summary(Icing=HEATED)
    assert found["heating_loss_kwh"] == pytest.approx(REDUCED_KWH)
    assert "heating_kwh" not in found
    found = summary(Icing=HEATED | {"ips power consumption index": 7})
    assert found["heating_kwh"] == pytest.approx(HEATING_KWH)


@pytest.mark.parametrize(("kind", "code", "rows"), [(1, "ON", 4), (2, "OFF", 4), (0, "ON", 0)])
def test_stop_filter_types(kind, code, rows):
    status = {"status index": 6, "status code stop value": code}
    found = summary(Data_Structure=status, Filtering={"stop filter type": kind})
    assert found["status_stop_hours"] == pytest.approx(rows / 6)


@pytest.mark.parametrize(
    ("kind", "columns", "state", "rows"),
    [(1, "5,7", "OK,0", 75), (2, 6, "ON", 75), (3, 4, 400, 73), (4, 4, 1000, 59)],
)
def test_state_filter_types(kind, columns, state, rows):
    data = {"state index": columns, "normal state": state}
    assert summary(Data_Structure=data, Filtering={"statefilter type": kind})["normal_rows"] == rows


def test_start_and_stop_leave_the_reference_whole():
    found = summary(
        Filtering={"start time": "2020-01-01 10:00:00", "stop time": "2020-01-01 11:40:00"}
    )
    assert losses(found) == (REDUCED_KWH, 0)
    assert (found["reference_rows"], found["normal_rows"]) == (60, 10)
    assert found["data_availability_pct"] == pytest.approx(100)


@pytest.mark.parametrize("minutes", [1, 15, 60])
def test_event_lengths_count_rows_at_any_interval(minutes):
    save(table(minutes))
    assert losses(summary()) == (REDUCED_KWH * minutes / 10, STANDSTILL_KWH * minutes / 10)
    assert losses(summary(Filtering={"icing time": 5, "stop time filter": 7})) == (0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_form_of_the_file_does_not_change_the_answer(seed):
    pick, plain = random.Random(seed), summary()
    delimiter, quote = pick.choice(",;\t|"), pick.choice(["", '"', "'"])
    stamp, extra = pick.choice(["%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p"]), pick.choice(["", "+02"])
    rows = table(stamp=stamp + extra)
    rows += pick.sample(rows, 5)
    pick.shuffle(rows)
    encoding = pick.choice(["utf-8-sig", "utf-16", "cp1252"])
    save(rows, [*HEADER[:-1], "°"], delimiter, quote, encoding)
    source = {"delimiter": delimiter.replace("\t", "TAB"), "quotechar": quote or "NONE"}
    source |= {"datetime format": stamp, "datetime extra char": len(extra), "skip columns": 7}
    assert summary(Source_file=source) == plain


def test_what_is_left_out_is_named():
    rows = table()
    rows[3][0], rows[5][4] = "noon", "n/a"
    save([*rows, rows[-1][:3]])
    warnings = "\n".join(run(ini(Filtering={"icing tme": 9}))[0]["warnings"])
    for text in ("time left out: 1, the first on line 5", "line 7", "line 81", "icing tme"):
        assert text in warnings


def test_decimal_commas_are_refused():
    rows = table()
    rows[9][1] = "8,5"
    save(rows, delimiter=";")
    assert "line 11: '8,5'" in run(ini(Source_file={"delimiter": ";"}), status=2)[0]["error"]


@pytest.mark.parametrize(
    ("section", "option", "value"),
    [
        ("Source_file", "id", "../T1"),
        ("Source_file", "id", "..\\T1"),
        ("Source_file", "filename", "absent.csv"),
        ("Source_file", "delimiter", ";"),
        ("Source_file", "datetime format", "%d.%m.%Y"),
        ("Source_file", "datetime format", "%d %d"),
        ("Source_file", "skip columns", 4),
        ("Data_Structure", "power index", 40),
        ("Data_Structure", "power index", 5),
        ("Data_Structure", "rated power", None),
        ("Data_Structure", "rated power", "nan"),
        ("Data_Structure", "normal state", "RUN"),
        ("Binning", "wind speed bin size", 0),
        ("Binning", "minimum wind speed", 25),
        ("Filtering", "statefilter type", 5),
        ("Filtering", "reference temperature", 30),
        ("Filtering", "start time", "2030-01-01 00:00:00"),
        ("Output", "summary", "perhaps"),
        ("Output", "result directory", "data.csv"),
    ],
)
def test_a_bad_option_is_named_and_the_next_ini_runs(section, option, value):
    good = ini("b.ini", Source_file={"id": "T2"})
    bad, good = run(ini(**{section: {option: value}}), good, status=2)
    assert option in bad["error"]
    assert "a.ini" in bad["error"]
    assert losses(good["summary"]) == (REDUCED_KWH, STANDSTILL_KWH)
    assert not list(Path().rglob("*T1*"))


def test_files_that_are_no_ini():
    absent, data = run("absent.ini", "data.csv", status=2)
    assert "Cannot read absent.ini" in absent["error"]
    assert "not a valid INI" in data["error"]


def test_nothing_of_the_same_run_is_overwritten():
    other = ini("b.ini", Output={"result directory": "other"}, Filtering={"icing time": 5})
    run(ini(), other)
    second = run("a.ini", other, "--out", "both", status=2)[1]
    assert "would overwrite a result of a.ini" in second["error"]
    assert len(pd.read_csv("both/T1_losses.csv", sep=";")) == 1
    again = ini(Source_file={"filename": "out/T1_filtered.csv", "delimiter": ";"})
    assert "would overwrite the data" in run(again, status=2)[0]["error"]


def test_the_working_directory_goes_before_the_folder_of_the_ini():
    Path("site").mkdir()
    Path("data.csv").rename("site/data.csv")
    assert run(ini("site/a.ini"))[0]["summary"]["rows"] == 79
    save(table()[:70])
    assert run("site/a.ini")[0]["summary"]["rows"] == 70
    assert Path("out/T1_summary.txt").exists()


def test_text_never_becomes_a_formula():
    rows = table()
    rows[0][6] = "=1+1"
    save(rows, ["@time", *HEADER[1:]])
    summary(Source_file={"id": "=T"})
    filtered = pd.read_csv("out/=T_filtered.csv", sep=";")
    assert (filtered.columns[0], filtered["heating"][0]) == ("'@time", "'=1+1")
    assert filtered["temperature"].min() == -5
    assert " '=T " in Path("out/=T_summary.txt").read_text()
    assert Path("out/=T_powercurve.txt").read_text().startswith("'=T")


@pytest.mark.slow
def test_table_and_plot_when_nothing_was_produced():
    window = {"start time": "2020-01-01 11:40:00", "stop time": "2020-01-01 12:40:00"}
    name = ini(Source_file={"id": "$T^$"}, Output={"plot": "True"}, Filtering=window)
    result = CliRunner().invoke(app, ["t19", name], catch_exceptions=False)
    assert result.exit_code == 0
    assert "unknown" in result.stdout
    assert Path("out/$T^$_pc.png").read_bytes().startswith(b"\x89PNG")
