import pytest

from rimewatch.errors import InputError

T0 = "2024-01-01 00:00"


def test_the_mean_active_outside_value_is_chosen(read):
    headers = "Power (max),Power [kVAr],Reactive power,ActivePowerMean,Gearbox temp,Outdoor temp"
    mapping = read(f"time,{headers},Heating [kW]", T0 + ",1" * 7).mapping
    assert mapping == {
        "timestamp": "time",
        "power_kw": "ActivePowerMean",
        "temperature_c": "Outdoor temp",
        "heating_kw": "Heating [kW]",
    }


def test_a_named_header_wins_and_an_absent_one_falls_back(read):
    columns = {"timestamp": "when", "power_kw": "X", "wind_speed_ms": "gone"}
    reading = read("when,power_kw,X,wind", f"{T0},1,2,3", columns=columns)
    assert reading.frame.loc[0, ["power_kw", "wind_speed_ms"]].tolist() == [2, 3]
    assert any("'gone'" in note for note in reading.notes)


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("header", "field", "expected"),
    [
        ("Power [MW]", "power_kw", 36_000),
        ("power_mw", "power_kw", 36_000),
        ("Power in MW", "power_kw", 36_000),
        ("PowerKW", "power_kw", 36),
        ("Power(kW)", "power_kw", 36),
        ("Power (W)", "power_kw", 0.036),
        ("Temperature °F", "temperature_c", 20 / 9),
        ("Temp (F) avg", "temperature_c", 20 / 9),
        ("AirTempK", "temperature_c", -237.15),
        ("Wind speed (km/h)", "wind_speed_ms", 10),
        ("Wind speed [kn]", "wind_speed_ms", 18.52),
        ("Pressure [kPa]", "pressure_hpa", 360),
    ],
)
def test_units_are_converted(read, header, field, expected, named):
    frame = read(f"time,{header}", f"{T0},36", columns={field: header} if named else {}).frame
    assert frame[field][0] == pytest.approx(expected)


@pytest.mark.parametrize("header", ["Power [kVA]", "Power (%)", "Wind speed [Bft]"])
def test_other_units_are_refused(read, header):
    with pytest.raises(InputError, match="is in"):
        read(f"time,{header}", f"{T0},36")
