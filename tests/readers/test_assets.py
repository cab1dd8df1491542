"""A table of turbines becomes their settings, and their positions choose the neighbours."""

import json

import numpy as np
import pandas as pd
import pytest
from made_up import rimewatch

from rimewatch import analyze
from rimewatch.errors import InputError
from rimewatch.readers._assets.applying import with_assets
from rimewatch.readers._assets.table import read_assets
from rimewatch.reference.neighbours import candidates
from rimewatch.settings import fingerprint, parse_settings
from rimewatch.settings._groups.positions import points_of
from rimewatch.site import Site


@pytest.fixture
def applied(tmp_path):
    def apply(*lines, turbines=("T1", "T2"), **given):
        path = tmp_path / "assets.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        site = parse_settings(given, "test")
        site, _, notes = with_assets(site, read_assets(path, site.input), turbines)
        return site, notes

    return apply


def stated(site, name):
    return site.turbines[name].model_dump(exclude_unset=True)


def test_semicolons_decimal_commas_units_and_other_spellings(applied):
    site, notes = applied(
        "Windpark;WEA;Breitengrad;Längengrad;Nabenhöhe [ft];Nennleistung (MW)",
        "Nord;t-01;54,1234;9,5678;300;2,05",
        "Nord;t-09;54,1334;9,5678;300;2,05",
    )
    expected = {"latitude": 54.1234, "longitude": 9.5678, "hub_height_m": 91.44, "rated_kw": 2050}
    assert stated(site, "T1") == expected
    assert "No SCADA data has 't-09'" in notes[0]
    assert "no row for 'T2'" in notes[1]


def test_a_row_of_units_and_projected_positions(applied):
    site, _ = applied("Name,Easting,Northing,Capacity", ",km,km,MW", "T1,500.25,7200.5,3", "T2,,,")
    assert stated(site, "T1") == {"x_m": 500_250, "y_m": 7_200_500, "rated_kw": 3000}
    assert stated(site, "T2") == {}


def test_what_is_given_outranks_the_file(applied):
    site, notes = applied(
        "turbine,rated_kw,elevation_m,hub_height_m",
        "T1,2.05,400,80",
        "T2,2.05,410,80",
        defaults={"rated_kw": 2000},
    )
    assert (site.turbine("T2").rated_kw, site.turbine("T2").elevation_m) == (2000, 410)
    assert notes == ["'rated_kw' is not used, since rated_kw is given."]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("id,lat,lon T1,125.1,45.1", "line 2.*look swapped"),
        ("id,lat,lon T1,48.45,5.58 T2,5.59,48.46 T3,48.44,5.57", "line 3.*look swapped"),
        ("id,lat,lon T1,5.58,48.45 T2,5.59,48.46", "look swapped.*Europe/Paris"),
        ("id,lat,lon T1,7200500,500250", "between -90 and 90.*'x_m'"),
        ("id,lat,lon T1,48°27'N,5.5", "line 2.*not a number.*decimal degrees"),
        ("id,lat,lon T1,0,0", "0, 0 is no position"),
        ("id,lat,lon T1,48.45,", "line 2: give both"),
        ("id,lat T1,48.45", "no column is longitude"),
        ("id,lat,lon T1,48.45,5.58 T2,48.45,5.58", "lines 2 and 3: two turbines stand 0 m"),
        ("id,x,y T1,5.58,48.45 T2,5.59,48.46", "If these are degrees"),
        ("id,lat,lon T1,48.45,5.58 t01,48.46,5.58", "lines 2 and 3: both are the turbine 'T1'"),
        ("id,rated_power T1,2.05", r"2.05 kW.*Rated power \(MW\)"),
        ("id,rated_power T1,2050000", "2,050,000 kW"),
        ("id,rated_power(MW) T1,2050", "2,050,000 kW"),
        ("id,rated_power(kWh) T1,2050", "not in a unit of rated power"),
        ("id,lat,lon A,48.45,5.58", "it names 'A', and the SCADA data has 'T1'"),
        ("id,lat,lon", "it names no turbine"),
        ("id,colour T1,white", "no position, height or rating"),
    ],
)
def test_refusals(applied, lines, message):
    with pytest.raises(InputError, match=message):
        applied(*lines.split(), turbines=("T1", "T2", "T3"), timezone="Europe/Paris")


@pytest.mark.parametrize(
    "given",
    [
        {"turbines": {"A": {"latitude": 60}}},
        {"defaults": {"x_m": 1, "y_m": 2}},
        {"turbines": {"A": {"x_m": 1, "y_m": 2}, "B": {"latitude": 60, "longitude": 20}}},
    ],
)
def test_positions_in_settings_are_whole_and_of_one_kind(given):
    with pytest.raises(InputError, match="position"):
        parse_settings(given, "site.toml")


def test_the_public_tables(shared_data):
    site = parse_settings({"timezone": "Europe/London"}, "test")
    assets = read_assets(shared_data / "kelmarsh" / "Kelmarsh_WT_Static.xlsx", site.input)
    kelmarsh, mapping, _ = with_assets(site, assets, ["kelmarsh_02", "kelmarsh_06"])
    assert mapping["turbine_id"] == "Title"
    assert stated(kelmarsh, "kelmarsh_06") == {
        "latitude": 52.400687,
        "longitude": -0.936093,
        "elevation_m": 135.039,
        "hub_height_m": 68.5,
        "rotor_diameter_m": 92,
        "rated_kw": 2050,
    }
    assets = read_assets(shared_data / "la_haute_borne" / "assets.csv", site.input)
    farm = with_assets(site, assets, ())[0]
    assert candidates(farm, farm.turbines)["R80711"] == ["R80790", "R80721", "R80736"]


def in_a_row(**east_m):
    turbines = {name: {"x_m": x, "y_m": 0} for name, x in east_m.items()}
    return {"turbines": turbines}


def test_neighbours_are_the_nearest_within_reach():
    given = in_a_row(A=0, B=5000, C=400, D=900, E=-300, F=1500, G=15_100)
    given["turbines"]["F"]["neighbours"] = ["G"]
    near = candidates(parse_settings(given, "test"), "ABCDEFG")
    assert (near["A"], near["F"], near["G"]) == (list("ECDF"), ["G"], [])


def test_turbines_with_no_position_go_by_name():
    near = candidates(parse_settings(in_a_row(A=0, B=20_000, D=500), "test"), "ABCD")
    assert (near["A"], near["C"]) == (list("DC"), list("ABD"))


def test_a_degree_of_longitude_is_half_as_long_at_60_north_even_across_the_date_line():
    turbines = {"A": {"latitude": 60, "longitude": 179.99}}
    turbines["B"] = {"latitude": 60, "longitude": -179.99}
    points = points_of(parse_settings({"turbines": turbines}, "test"))
    assert np.linalg.norm(points["A"] - points["B"]) == pytest.approx(0.02 * 111_195 / 2, rel=1e-4)


def test_only_positions_make_a_reference_due():
    from tasks._icing.refresh import reference_key

    def key(given):
        return reference_key(parse_settings(given, "test"), "A")

    plain = parse_settings({}, "test")
    assert key({}) == fingerprint(plain.reference, plain.status, plain.defaults)
    assert key({"turbines": {"A": {"hub_height_m": 80, "rotor_diameter_m": 82}}}) == key({})
    assert len({key({}), key(in_a_row(A=0, B=500)), key(in_a_row(A=0, B=900))}) == 3


def scada_in_watts(rated_kw):
    """Three days of two turbines, under a header with no unit."""
    wind = 8 + 6 * np.sin(np.arange(432) / 9)
    rows = pd.DataFrame(
        {
            "time": pd.date_range("2024-06-01", periods=432, freq="10min"),
            "wind_speed": wind,
            "temperature": 12 + np.cos(np.arange(432) / 23),
        }
    )
    share = np.clip((wind / 12) ** 3, 0, 1)
    parts = [rows.assign(turbine=name, power=1000 * kw * share) for name, kw in rated_kw.items()]
    return pd.concat(parts, ignore_index=True)


def test_the_commands_take_the_table(tmp_path):
    scada_in_watts({"T01": 2000, "T02": 3000}).to_csv(tmp_path / "scada.csv", index=False)
    path = tmp_path / "assets.csv"
    path.write_text("Name,Lat,Lon,Rated power\nT 1,65.2,21.1,2000\nT 2,65.21,21.1,3000\n")
    rimewatch("init", tmp_path / "site", tmp_path / "scada.csv", "--assets", path)
    site = Site.open(tmp_path / "site").settings
    assert stated(site, "T01") == {"latitude": 65.2, "longitude": 21.1, "rated_kw": 2000}
    assert site.defaults.rated_kw is None
    rimewatch("init", tmp_path / "empty", "--assets", path)
    assert Site.open(tmp_path / "empty").settings.turbine("T 2").rated_kw == 3000
    shown = rimewatch("preview", tmp_path / "scada.csv", "--assets", path, "--json")
    assert json.loads(shown.stdout)["assets"]["columns"]["turbine_id"] == "Name"


def test_a_frame_of_ratings_settles_the_unit_of_power():
    assets = pd.DataFrame({"rated_kw": [2000, 2000]}, index=pd.Index(["T1", "T7"], name="turbine"))
    result = analyze(scada_in_watts({"T01": 2000}), assets=assets)
    assert result.intervals["power_kw"].max() == pytest.approx(2000)
    assert any("No SCADA data has 'T7'" in note for note in result.notes)
