import numpy as np
import pandas as pd
import pytest
from made_up import DAY, drop, iced_turbine, settings, table, turbine

from rimewatch.errors import InputError
from rimewatch.operating_state._logs.logbook import meaning, turbines_meant
from rimewatch.operating_state.status import State
from rimewatch.pipeline._steps.prepare import Records, prepare
from rimewatch.pipeline.analysis import analyze_inputs
from rimewatch.readers import read_log
from rimewatch.readers.inputs import read_inputs
from rimewatch.settings import StatusSettings
from rimewatch.settings.reading import InputSettings

STOP = "2024-02-03 12:00,2024-02-05 12:00"


@pytest.fixture
def marked(tmp_path):
    """The first two hours of a turbine that stands in the first, one letter a row."""

    def mark(*lines, inbox="events", **given):
        (tmp_path / "log.csv").write_text("\n".join(lines).replace("@", "2024-01-01 "))
        site = settings(**given)
        entries = read_log(tmp_path / "log.csv", site.input, inbox).frame
        rows = turbine(days=1)[:12].assign(interval_s=600, power_kw=[0] * 6 + [500] * 6)
        rows = prepare(Records(rows, entries=entries), site)
        if inbox == "labels":
            return "".join(rows["ice_label"].map({1: "1", 0: "0"}).fillna("."))
        return "".join(".CFMHIX"[state] for state in rows["state"])

    return mark


def test_overlapping_entries_mark_every_interval_that_they_touch(marked):
    lines = ["@00:05,@00:40,Pitch fault", "@00:20,@00:21,Service", "@01:30,@01:50,Curtailed"]
    assert marked("Start,End,Message", *lines) == "FFMF.....CC."


def test_starts_only(marked):
    lines = ["@00:10,Ice detected", "@00:30,Turbine in operation", "@01:40,Power limit"]
    assert marked("Time,Status text", *lines) == ".II.......CC"


def test_an_open_stop_ends_when_the_turbine_produces(marked):
    assert marked("From,To,Event", "@00:20,-,Grid fault") == "..FFFFF....."


def test_durations_and_zones(marked):
    lines = ["Start,Duration [min],Code", "@01:00,20,77"]
    given = {"input": {"timezone": "Europe/Oslo"}, "status": {"meanings": {"77": "heating"}}}
    assert marked(*lines, **given) == "HH.........."


def test_an_unknown_entry_is_a_fault_only_at_a_standstill(marked):
    assert marked("Start,End,Code", "@00:40,@01:30,4711") == "....FF......"


def test_labels_and_exclusions(marked):
    assert marked("start,end", "@00:10,@00:30", inbox="labels") == ".11........."
    assert (
        marked("time,ice_label", "@00:10,no", "@00:30,yes", "@01:00,no", inbox="labels")
        == ".00111000000"
    )
    assert (
        marked("start,end,reason", "@00:00,@00:20,Ice test", inbox="exclusions") == "XX.........."
    )


@pytest.mark.parametrize(
    ("texts", "state"),
    [
        (("6540", "Icing (anemometer)", "Out of Environmental Specification", "Stop"), State.ICING),
        (
            ("6542", "Reset of icing st. cd. possible", "Full Performance", "Informational"),
            State.NORMAL,
        ),
        (("10", "Wind < start wind", "Out of Environmental Specification", "Stop"), State.NORMAL),
        (("25", "Manual stop", "Scheduled Maintenance", "Stop"), State.MAINTENANCE),
        (("1", "Reduced", "Partial Performance", "Warning"), State.CURTAILMENT),
        (("", "Ice sensor fault", "", ""), State.FAULT),
        (("9 : 8", "Generator heating : Hygrostat", "", ""), None),
        (("2 : 1", "Lack of wind : Wind speed to low", "", ""), State.NORMAL),
    ],
)
def test_meanings(texts, state):
    assert meaning(*texts, StatusSettings()) == state


def test_names_in_logs():
    farm = ["kelmarsh_02", "kelmarsh_20"]
    assert turbines_meant("Kelmarsh 2", False, "events", farm) == farm[:1]
    assert turbines_meant("status_Kelmarsh_20_dec", True, "events", farm) == farm[1:]
    assert turbines_meant("status", True, "events", farm) == []
    assert turbines_meant("status", True, "events", farm[:1]) == farm[:1]
    assert turbines_meant("Kelmarsh 3", False, "events", farm[:1]) == []


def test_bad_entries_are_listed_and_a_log_of_other_turbines_is_refused(tmp_path):
    lines = ["Turbine,Start,End,Message", f"B,{STOP},x", "B,2024-02-02,2024-02-01,x", "B,soon,,x"]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    assert sorted(read_log(tmp_path / "log.csv", InputSettings()).unreadable["line"]) == [3, 4]
    turbine(days=1).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="No SCADA data has the turbine 'B'"):
        read_inputs([tmp_path / "a.csv"], [], settings(), {"events": [tmp_path / "log.csv"]})


@pytest.mark.parametrize(("inbox", "column"), [("events", "downtime_kwh"), ("exclusions", None)])
def test_a_logged_or_excluded_stop_is_no_ice(tmp_path, inbox, column):
    rows, lost_kwh = iced_turbine()
    rows.to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "log.csv").write_text(f"Start,End,Message\n{STOP},Gearbox fault\n")
    inputs = read_inputs([tmp_path / "a.csv"], [], settings(), {inbox: [tmp_path / "log.csv"]})
    totals = analyze_inputs(inputs, settings()).totals().iloc[0]
    assert totals["loss_kwh"] == 0
    assert totals["coverage_pct"] == pytest.approx(100 if column else 95, abs=0.1)
    assert totals["downtime_kwh"] == pytest.approx(lost_kwh if column else 0, rel=0.02)


def test_public_logs(shared_data):
    enercon = read_log(shared_data / "exports" / "enercon_status.csv", InputSettings()).frame
    raw = pd.read_csv(shared_data / "exports" / "enercon_status.csv")
    assert (enercon["start_utc"] == pd.to_datetime(raw["Time"], dayfirst=True, utc=True)).all()
    assert enercon["until_next"].all()
    greenbyte = read_log(
        shared_data / "exports" / "greenbyte_status_head.csv", InputSettings()
    ).frame
    assert (len(greenbyte), set(greenbyte["turbine_id"])) == (6, {"Penmanshiel 01"})
    assert greenbyte["end_utc"][0] - greenbyte["start_utc"][0] == pd.Timedelta("90:19:20")


@pytest.mark.slow
def test_a_late_log_rescores_a_site(iced_site, steps):
    site = iced_site
    _, lost_kwh = iced_turbine()
    losses = []
    for name, entry in [
        ("1", None),
        ("2", "2024-02-03 12:00,"),
        ("3", "2024-02-03 12:00,2024-02-04 12:00"),
    ]:
        if entry:
            drop(site, f"log{name}.csv", f"Start,End,Message\n{entry},Gearbox fault\n", "events")
            steps.update(str(site.folder))
        losses.append(table(site, "SELECT sum(loss_kwh) AS kwh FROM icing_loss_daily")["kwh"][0])
    second_day_kwh = (
        np.clip((turbine()["wind_speed_ms"] - 3) * 200, 0, 2000)[
            34 * DAY + 72 : 35 * DAY + 72
        ].sum()
        / 6
    )
    assert losses[:2] == pytest.approx([lost_kwh, 0], rel=0.02)
    assert losses[2] == pytest.approx(second_day_kwh, rel=0.2)


def test_an_alarm_that_a_log_raised_says_so(tmp_path):
    iced_turbine()[0].to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "log.csv").write_text(f"Start,End,Message\n{STOP},Icing stop\n")
    inputs = read_inputs([tmp_path / "a.csv"], [], settings(), {"events": [tmp_path / "log.csv"]})
    (alarm,) = analyze_inputs(inputs, settings()).table("alarms").itertuples()
    assert "log reports icing" in alarm.reason
    assert f"{alarm.raised_utc:%d %H:%M}" == "03 12:10"
