"""Columns by their words and contents, table shapes, marks and units, on made-up files."""

import json
import shlex

import made_up
import numpy as np
import pandas as pd
import pytest
from made_up import DAY, RATED_KW

import rimewatch
from rimewatch.errors import InputError
from rimewatch.readers import read_scada
from rimewatch.readers._columns.known import Known
from rimewatch.settings.reading import InputSettings

PLAIN = ["timestamp", "wind_speed_ms", "power_kw", "temperature_c"]


def rows(days=6, seed=0):
    """Weibull wind, a cubic curve, and air that follows the day."""
    random = np.random.default_rng(seed)
    step = np.arange(days * DAY)
    wind = 8 * random.weibull(2, len(step))
    return pd.DataFrame(
        {
            "timestamp": pd.date_range("2024-01-13", periods=len(step), freq="10min"),
            "wind_speed_ms": wind.round(2),
            "power_kw": (RATED_KW * (wind / 12) ** 3 * (wind > 3)).clip(max=RATED_KW).round(1),
            "temperature_c": (4 + 3 * np.sin(step * 2 * np.pi / DAY) + step / 500).round(2),
        }
    )


@pytest.fixture
def opened(tmp_path):
    def read(frame, known=None, encoding="utf-8", above="", **settings):
        path = tmp_path / "T1.csv"
        text = frame if isinstance(frame, str) else frame.to_csv(index=False)
        path.write_bytes((above + text).encode(encoding))
        (reading,) = read_scada(path, InputSettings(**settings), known)
        return reading

    return read


def assert_same(reading, expected):
    found = reading.frame
    assert found["timestamp"].dt.tz_localize(None).tolist() == expected["timestamp"].tolist()
    np.testing.assert_allclose(found[PLAIN[1:]], expected[PLAIN[1:]], atol=1e-6)


@pytest.mark.parametrize(
    ("headers", "encoding"),
    [
        ("采集时间,平均风速,有功功率,环境温度", "gb18030"),
        ("日時,風速,有効電力,外気温度", "cp932"),
        ("일시,풍속,유효전력,외기온도", "cp949"),
        ("Czas,Prędkość wiatru,Moc czynna,Temperatura zewnętrzna", "cp1250"),
        ("Zaman,Rüzgar Hızı,Aktif Güç,Ortam Sıcaklığı", "cp1254"),
        ("Data e ora,Velocità del vento,Potenza attiva,Temperatura esterna", "cp1252"),
        ("Data hora,Velocidade do vento,Potência ativa,Temperatura ambiente", "utf-8"),
        ("Stored,XQ7_WindSpd_Avg,XQ7_ActivePwr_Avg,XQ7_AmbTemp_Avg", "utf-8"),
        ("When,Wind velocty,Active power out,Ambeint temperature", "utf-8"),
        ("c0,c1,c2,c3", "utf-8"),
    ],
)
def test_columns_are_found_by_words_or_contents_among_decoys(opened, headers, encoding):
    data = rows()
    frame = data.set_axis(headers.split(","), axis=1).assign(
        **{
            "Reactive power": data["power_kw"] / 9,
            "Wind speed max": data["wind_speed_ms"] * 1.4,
            "Gearbox temp": 40 + data["power_kw"] / 100,
        }
    )
    assert_same(opened(frame[frame.columns[::-1]], encoding=encoding), data)


def test_a_forecast_wind_yields_to_the_one_that_makes_the_curve(opened):
    data = rows()
    forecast = (data["wind_speed_ms"] + np.random.default_rng(1).normal(0, 3, len(data))).abs()
    frame = data.rename(columns={"wind_speed_ms": "ROUND(WS,1)"}).assign(WINDSPEED=forecast)
    assert opened(frame).mapping["wind_speed_ms"] == "ROUND(WS,1)"


def test_a_temperature_that_follows_the_load_is_not_the_air(opened):
    data = rows()
    frame = data[PLAIN[:3]].assign(Temp=25 + data["power_kw"] / 150)
    assert "temperature_c" not in opened(frame).mapping


def test_an_unclear_optional_column_is_left_out_with_a_note(opened):
    reading = opened(rows().assign(**{"Pitch x": 1.0, "Pitch y": 30.0}))
    assert "pitch_deg" not in reading.frame
    assert any("could each be pitch_deg" in note for note in reading.notes)


def test_the_turbine_is_what_makes_the_stamps_unique(opened):
    farm = pd.concat([rows(seed=n).assign(Thing=name) for n, name in enumerate("AB")])
    assert opened(farm).frame["turbine_id"].value_counts().to_dict() == dict.fromkeys("AB", 6 * DAY)


def test_spellings_of_a_name_are_one_turbine_within_and_across_files(opened):
    known = Known()
    names = np.repeat(["Åsen 1", "Åsen 1", "A\u030asen  1", "ÅSEN1"], 6 * DAY // 4)
    assert set(opened(rows().assign(turbine=names), known).frame["turbine_id"]) == {"Åsen 1"}
    assert set(opened(rows().assign(turbine="åsen 1"), known).frame["turbine_id"]) == {"Åsen 1"}
    both = pd.concat([rows(seed=n).assign(turbine=name) for n, name in enumerate(["t1", "T1"])])
    assert opened(both).frame["turbine_id"].nunique() == 2


@pytest.mark.parametrize(("unit", "factor"), [("W", 1000), ("MW", 1e-3), ("kWh", 1 / 6)])
def test_contents_settle_units_and_later_files_follow(opened, unit, factor):
    data = rows()
    frame = data[PLAIN[:2]].assign(
        power=data["power_kw"] * factor, t2m=data["temperature_c"] + 273.15
    )
    known = Known(rated_kw=RATED_KW)
    reading = opened(frame, known)
    assert_same(reading, data)
    assert reading.inferred_units == {"power": unit, "t2m": "K"}
    assert_same(opened(frame[:2], known), data[:2])


def test_a_turbine_held_at_a_sixth_of_its_rating_is_not_in_kwh(opened):
    data = rows()
    frame = data[PLAIN[:2]].assign(power=data["power_kw"].clip(upper=RATED_KW / 6))
    assert opened(frame, Known(rated_kw=RATED_KW)).inferred_units == {}


def test_a_column_for_each_turbine_and_signal(opened):
    farm = {name: rows(seed=n).set_index("timestamp") for n, name in enumerate(["WTG07", "WTG11"])}
    two_rows = pd.concat(farm, axis=1)
    one_row = two_rows.set_axis(["_".join(key) for key in two_rows], axis=1)
    for text in (two_rows.to_csv(), one_row.to_csv()):
        found = opened(text).frame
        for name, own in farm.items():
            np.testing.assert_allclose(found[found["turbine_id"] == name][PLAIN[1:]], own)


def test_time_tag_and_value_with_stamps_of_their_own(opened):
    data = rows()
    long = data.melt("timestamp", var_name="Tag", value_name="Value")
    long["timestamp"] += pd.to_timedelta(long["Tag"].factorize()[0] * 7, "s")
    assert_same(opened(long.sort_values("timestamp")), data)


@pytest.mark.parametrize("layout", ["%d %m %Y %H:%M", "%Y年%m月%d日 %H:%M", "%Y:%m:%d:%H:%M"])
def test_dates_with_other_marks(opened, layout):
    data = rows()
    assert_same(opened(data.assign(timestamp=data["timestamp"].dt.strftime(layout))), data)


def test_dates_in_parts_under_a_long_preamble(opened):
    data = rows()
    parts = {
        name: getattr(data["timestamp"].dt, name)
        for name in ("year", "month", "day", "hour", "minute")
    }
    assert_same(opened(data[PLAIN[1:]].assign(**parts), above="Setting: x\n" * 900), data)


@pytest.mark.parametrize("seed", range(5))
def test_stamps_up_to_a_minute_off_return_to_the_grid(opened, seed):
    data = rows()
    off = pd.to_timedelta(np.random.default_rng(seed).integers(-60, 61, len(data)), "s")
    assert_same(opened(data.assign(timestamp=data["timestamp"] + off)), data)


def test_a_year_repeated_with_empty_rows(opened):
    data = rows()
    blank = data.assign(**dict.fromkeys(PLAIN[1:], np.nan))
    chunks = [pd.concat([blank[:at], data[at : at + 54]]) for at in range(0, len(data), 54)]
    assert_same(opened(pd.concat(chunks)), data)


def test_a_12_hour_clock_without_am_and_pm_is_refused(opened):
    data = rows()
    with pytest.raises(InputError, match="12-hour"):
        opened(data.assign(timestamp=data["timestamp"].dt.strftime("%Y-%m-%d %I:%M")))


@pytest.mark.parametrize("mark", [-99.99, 9999.9, 65535])
def test_a_repeated_impossible_number_is_missing(opened, mark):
    data = rows()
    data.loc[100:599, PLAIN[1:]] = mark
    assert opened(data).frame[PLAIN[1:]].isna().sum().tolist() == [500] * 3


def test_zeros_across_channels_are_a_gap_but_an_iced_stop_is_not(opened):
    data = rows()
    data.loc[100:149, PLAIN[1:]] = 0
    data.loc[300:349, PLAIN[1:3]] = 0
    assert np.flatnonzero(opened(data).frame["power_kw"].isna()).tolist() == list(range(100, 150))


def test_brackets_and_a_trailing_minus_are_negative(read):
    reading = read("time;temp", "2024-01-13 00:00;(12,5)", "2024-01-13 00:10;3,25-")
    assert reading.frame["temperature_c"].tolist() == [-12.5, -3.25]


def iced():
    data = made_up.chill(made_up.turbine().drop(columns="status"), 30 * DAY, 34 * DAY)
    return data, made_up.scale_power(data, 31 * DAY + 3, 32 * DAY + 3, 0)


def test_the_loss_is_unknown_when_most_cold_rows_are_set_aside():
    data, _ = iced()
    data.loc[30 * DAY : 34 * DAY - 20, "power_kw"] = np.nan
    result = rimewatch.analyze(data, rated_kw=RATED_KW)
    assert result.totals["loss_kwh"].isna().all()
    assert any("could not be judged" in note for note in result.notes)


def test_a_stop_with_no_temperature_is_unknown_and_not_free_of_loss():
    data, _ = iced()
    data.loc[30 * DAY : 34 * DAY, "temperature_c"] = np.nan
    assert rimewatch.analyze(data, rated_kw=RATED_KW).totals["loss_kwh"].isna().all()


def test_a_flag_of_curtailment_is_read_and_paths_are_accepted(tmp_path):
    data, lost_kwh = iced()
    data.to_csv(tmp_path / "plain.csv", index=False)
    data.assign(**{"power limited": data["power_kw"] == 0}).to_csv(
        tmp_path / "flag.csv", index=False
    )
    plain, flagged = (
        rimewatch.analyze(tmp_path / name, rated_kw=RATED_KW).totals["loss_kwh"][0]
        for name in ("plain.csv", "flag.csv")
    )
    assert plain == pytest.approx(lost_kwh, rel=0.03)
    assert flagged == 0


def test_a_turbine_that_does_not_start_in_light_wind_has_no_loss():
    data = made_up.chill(made_up.turbine().drop(columns="status"), 30 * DAY, 34 * DAY)
    calm = data.index[31 * DAY : 32 * DAY]
    data.loc[calm, "wind_speed_ms"] = 3.2 + 0.01 * (calm % 20)
    data.loc[calm, "power_kw"] = 0
    assert rimewatch.analyze(data, rated_kw=RATED_KW).totals["loss_kwh"][0] == 0


@pytest.mark.slow
def test_preview_and_analyze_print_one_command_that_settles_everything(tmp_path):
    data = rows(days=2)
    data["timestamp"] = (data["timestamp"] - pd.Timedelta(days=10)).dt.strftime("%d/%m/%Y %H:%M")
    data = data.rename(columns={"power_kw": "Power north"})
    data.assign(**{"Power south": data["Power north"] / 2}).to_csv(
        tmp_path / "a b.csv", index=False
    )
    path = str(tmp_path / "a b.csv")
    (shown,) = json.loads(made_up.rimewatch("preview", path, "--json").stdout)["files"]
    assert shown["missing"] == ["power_kw"]
    assert (shown["rows"], shown["first_utc"]) == (2 * DAY, "2024-01-03T00:00:00Z")
    refused = made_up.rimewatch("analyze", path, status=2)
    assert shown["command"] in refused.stderr
    assert "[input.columns] in site.toml" in refused.stderr
    answer = json.loads(made_up.rimewatch(*shlex.split(shown["command"])[1:], "--json").stdout)
    assert answer["turbines"][0]["rows"] == 2 * DAY
    assert [entry.name for entry in tmp_path.iterdir()] == ["a b.csv"]
