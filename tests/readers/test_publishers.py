"""Each weather service's layout, with made-up readings: -2.5 °C at noon UTC on 13 July."""

import pandas as pd
import pytest

from rimewatch.errors import InputError
from rimewatch.readers import read_weather
from rimewatch.settings.reading import InputSettings

FILES = {
    "smhi": "Stationsnamn;Nummer\nBy;1\n\nDatum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:\n"
    "2024-07-13;12:00:00;-2.5;G;;Text\n2024-07-13;13:00:00;1;G\n2024-07-13;14:00:00;1;G\n",
    "fmi": "Year,m,d,Time,Time zone,Air temperature (degC),Relative humidity (%),Wind speed (m/s)\n"
    "2024,7,13,12:00,UTC,-2.5,90,5\n",
    "met": "Navn;Tid(norsk normaltid);Lufttemperatur;Relativ luftfuktighet;Middelvind\n"
    "By;13.07.2024 13:00;-2,5;90;5,0\n",
    "dwd": "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n  44;2024071312;  3; -2.5; 90.0;eor\n",
    "isd": 'DATE,WND,TMP\n2024-07-13T12:00:00,"200,1,N,0050,1","-0025,1"\n',
    "canada": "Date/Time (LST),Year,Month,Day,Time (LST),Temp (°C),Temp Flag,Rel Hum (%),"
    "Wind Spd (km/h),Wind Spd Flag\n2024-07-13 07:00,2024,07,13,07:00,-2.5,,90,18,\n",
    "open-meteo": "latitude,utc_offset_seconds,timezone\n41,-25200,America/Denver\n\n"
    "time,temperature_2m (°C),relative_humidity_2m (%),wind_speed_100m (km/h)\n"
    "2024-07-13T05:00,-2.5,90,18\n2024-07-13T06:00,1,90,18\n\ntime,sunrise\n2024-07-13,x\n",
    "open-meteo json": '{"utc_offset_seconds":7200,"hourly_units":{"wind_speed_10m":"km/h"},'
    '"hourly":{"time":["2024-07-13T14:00"],"temperature_2m":[-2.5],"wind_speed_10m":[18]}}',
    "era5": "valid_time,t2m,u100,v100\n2024-07-13 12:00:00,270.65,3,-4\n",
    "toa5": '"TOA5","mast","CR1000"\n"TIMESTAMP","PTemp","AirTemp_Avg","WS_80m_Avg"\n'
    '"TS","Deg C","Deg C","m/s"\n"","Smp","Avg","Avg"\n"2024-07-13 07:00:00",9,-2.5,5\n',
    "nrg": "SymphoniePRO\nTime Zone:\tUTC-5:00\n\nData\nTimestamp\tCh2_Anem_85.00m_S_Avg_m/s\t"
    "Ch2_Anem_85.00m_S_SD_m/s\tCh13_Analog_40.00m_N_Avg_C\n2024-07-13 07:00:00\t5\t1\t-2.5\n",
}
MEASURED = {"fmi", "met", "isd", "canada", "toa5", "nrg"}
HUMID = {"fmi", "met", "dwd", "canada", "open-meteo"}


def read(tmp_path, text, **settings):
    (tmp_path / "w.csv").write_text(text, encoding="utf-8")
    return read_weather(tmp_path / "w.csv", InputSettings(**settings))


@pytest.mark.parametrize("name", FILES)
def test_the_zone_that_a_file_states_outranks_the_sites(tmp_path, name):
    zone = "America/Chicago" if name == "toa5" else "America/Toronto"
    reading = read(tmp_path, FILES[name], timezone=zone)
    first = reading.frame.iloc[0]
    assert first["timestamp"] == pd.Timestamp("2024-07-13 12:00", tz="UTC")
    assert first["temperature_c"] == pytest.approx(-2.5)
    assert first.get("humidity_pct") == (90 if name in HUMID else None)
    wind = "mast_wind_ms" if name in MEASURED else "reanalysis_wind_ms"
    assert first.get(wind) == (None if name in ("smhi", "dwd") else pytest.approx(5))
    assert reading.unreadable.empty


def test_isd_values_that_are_missing_or_suspect_are_left_out(tmp_path):
    cells = ("+9999,9", "+0300,3", "+0012,5")
    lines = [f'2024-07-13T0{n}:00:00,"999,9,9,9999,9","{cell}"\n' for n, cell in enumerate(cells)]
    frame = read(tmp_path, "DATE,WND,TMP\n" + "".join(lines)).frame
    assert frame["temperature_c"].dropna().tolist() == [1.2]


def test_daily_data_is_refused(tmp_path):
    with pytest.raises(InputError, match="daily"):
        read(tmp_path, "date,temp\n" + "".join(f"2024-01-{day},1\n" for day in range(13, 20)))
